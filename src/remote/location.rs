//! What a URL names.

use std::path::PathBuf;

use url::Url;

use crate::error::{Error, IoContext, Result, quoted, shown_path};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Service {
    S3,
    Google,
    Azure,
    Http,
    Folder(PathBuf),
}

#[derive(Clone, Debug)]
pub(super) struct Location {
    /// It holds no secret, so messages may show it.
    pub url: Url,
    pub service: Service,
}

impl Location {
    /// Text without a scheme is a folder's path.
    pub fn parse(text: &str) -> Result<Self> {
        let bad = |problem: &str| Error::invalid(format!("the URL {problem}"));
        if !text.contains("://") && !text.starts_with("file:") {
            if text
                .split_once(":/")
                .is_some_and(|(scheme, _)| scheme.len() > 1 && !scheme.contains('/'))
            {
                return Err(bad("needs two slashes after its colon, as in s3://bucket/path"));
            }
            let folder = std::path::absolute(text).context("open", text.as_ref())?;
            let url = Url::from_file_path(folder).map_err(|()| bad("is no path"))?;
            return Self::parse(url.as_str());
        }
        let url = Url::parse(text).map_err(|cause| bad(&format!("is malformed: {cause}")))?;
        let service = match url.scheme() {
            "s3" | "s3a" => Service::S3,
            "gs" => Service::Google,
            "az" | "abfs" | "abfss" => Service::Azure,
            "http" | "https" => Service::Http,
            "file" => Service::Folder(url.to_file_path().map_err(|()| {
                bad("names a host; a folder's has three slashes, as in file:///srv/graphs")
            })?),
            other => {
                let (other, known) = (quoted(other.as_bytes()), "s3, gs, az, file, http or https");
                return Err(bad(&format!("starts with {other}, and not with {known}")));
            }
        };
        // In Azure's, the container stands where a user would.
        let has_user = !url.username().is_empty() && service != Service::Azure;
        if has_user || url.password().or(url.query()).or(url.fragment()).is_some() {
            return Err(bad(
                "takes no user, password, ? or #; credentials come from the environment",
            ));
        }
        match &service {
            Service::Folder(folder) if folder.join("catalog.redb").exists() => {
                Err(Error::invalid(format!("{} is a store, and not a remote", shown_path(folder))))
            }
            Service::Folder(file) if file.is_file() => Err(Error::invalid(format!(
                "{} is a file, and not a remote; `Store::import` takes a pack",
                shown_path(file)
            ))),
            Service::Folder(_) => Ok(Self { url, service }),
            _ if url.host_str().is_none_or(str::is_empty) => Err(bad("names no bucket")),
            _ => Ok(Self { url, service }),
        }
    }

    /// How messages name a file of the remote.
    pub fn shown(&self, file: &str) -> PathBuf {
        format!("{}/{file}", self.url.as_str().trim_end_matches('/')).into()
    }
}
