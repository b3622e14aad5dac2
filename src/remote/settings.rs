//! Makes a client from its cloud's usual settings, and keeps their secrets out of messages.

use std::env;
use std::path::PathBuf;
use std::time::Duration;

use ini::{Ini, Properties};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as S3Key};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::local::LocalFileSystem;
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};

use super::location::{Location, Service};

/// A request carries one part, but may share a slow link with dozens.
const REQUEST_TIMEOUT: &str = "5m";
const RETRY_TIMEOUT: Duration = Duration::from_secs(15 * 60);
/// A web server sends a file of any size in one answer, so only its silence is limited.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) fn client(location: &Location) -> object_store::Result<Box<dyn ObjectStore>> {
    let retry = RetryConfig { retry_timeout: RETRY_TIMEOUT, ..RetryConfig::default() };
    let (url, timeout) = (location.url.as_str(), ClientConfigKey::Timeout);
    Ok(match location.service {
        Service::S3 => Box::new(s3()?.with_url(url).with_retry(retry).build()?),
        Service::Google => {
            let google = GoogleCloudStorageBuilder::from_env().with_url(url).with_retry(retry);
            Box::new(google.with_config(GoogleConfigKey::Client(timeout), REQUEST_TIMEOUT).build()?)
        }
        Service::Azure => {
            let azure = MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retry);
            Box::new(azure.with_config(AzureConfigKey::Client(timeout), REQUEST_TIMEOUT).build()?)
        }
        Service::Http => {
            let options = ClientOptions::new().with_allow_http(true).with_timeout_disabled();
            let http = HttpBuilder::new().with_url(location.url.origin().ascii_serialization());
            let http = http.with_client_options(options.with_read_timeout(SILENCE_TIMEOUT));
            Box::new(http.with_retry(retry).build()?)
        }
        Service::Folder(_) => Box::new(LocalFileSystem::new().with_fsync(true)),
    })
}

/// The environment's settings, and for what it leaves open, those that `aws configure` wrote.
fn s3() -> object_store::Result<AmazonS3Builder> {
    let (mut s3, profile) = (AmazonS3Builder::from_env(), aws_profile());
    let is_set = |s3: &AmazonS3Builder, key| s3.get_config_value(&key).is_some();
    let has_identity = is_set(&s3, S3Key::AccessKeyId) || is_set(&s3, S3Key::WebIdentityTokenFile);
    let mut names = vec!["region", "endpoint_url"];
    if !has_identity {
        names.extend(["aws_access_key_id", "aws_secret_access_key", "aws_session_token"]);
    }
    for name in names {
        if let (key, Some(value)) = (name.parse()?, profile.get(name))
            && !is_set(&s3, key)
        {
            s3 = s3.with_config(key, value);
        }
    }
    if !has_identity && !is_set(&s3, S3Key::AccessKeyId) && env::var_os("AWS_PROFILE").is_some() {
        let problem = "AWS_PROFILE names no profile with keys; \
                       `aws configure export-credentials` gives those of a role or a login";
        return Err(object_store::Error::Generic { store: "S3", source: problem.into() });
    }
    let is_plain = |key| s3.get_config_value(&key).is_some_and(|url| url.starts_with("http://"));
    if is_plain(S3Key::Endpoint) || is_plain(S3Key::S3Endpoint) {
        s3 = s3.with_allow_http(true);
    }
    Ok(s3.with_config(S3Key::Client(ClientConfigKey::Timeout), REQUEST_TIMEOUT))
}

fn aws_profile() -> Properties {
    let name = env::var("AWS_PROFILE").unwrap_or_else(|_| "default".to_owned());
    let mut profile = Properties::new();
    for (variable, file) in
        [("AWS_CONFIG_FILE", "config"), ("AWS_SHARED_CREDENTIALS_FILE", "credentials")]
    {
        let usual = || Some(env::home_dir()?.join(".aws").join(file));
        let path = env::var_os(variable).map(PathBuf::from).or_else(usual);
        let Some(Ok(file)) = path.map(Ini::load_from_file_noescape) else { continue };
        let sections =
            [name.clone(), format!("profile {name}")].map(|name| file.section(Some(name)));
        for (key, value) in sections.into_iter().flatten().flat_map(Properties::iter) {
            profile.insert(key, value);
        }
    }
    profile
}

/// A client's message, without what may hold a credential: a server's answer but for its code, the
/// query and the user of any URL, and the values of secret settings.
pub(super) fn without_secrets(message: &str) -> String {
    const SHORTEST_SECRET: usize = 6;
    let (own, answer) = message.split_at(message.find(['<', '{']).unwrap_or(message.len()));
    let code = answer.split_once("<Code>").and_then(|(_, rest)| rest.split_once('<'));
    let word = |word: &str| {
        let word = word.split('?').next().unwrap_or(word);
        match word.split_once("://").zip(word.rsplit_once('@')) {
            Some(((scheme, _), (_, host))) => format!("{scheme}://{host}"),
            None => word.to_owned(),
        }
    };
    let words: Vec<_> = own.split_whitespace().chain(code.map(|code| code.0)).map(word).collect();

    let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
    let profile = aws_profile().into_iter().map(|(name, value)| (name.to_uppercase(), value));
    let settings = env::vars_os().map(|(name, value)| (text(name), text(value))).chain(profile);
    let is_secret = |(name, value): &(String, String)| {
        ["AWS_", "AZURE_", "GOOGLE_"].iter().any(|cloud| name.starts_with(cloud))
            && ["KEY", "SECRET", "TOKEN"].iter().any(|word| name.contains(word))
            && value.len() >= SHORTEST_SECRET
    };
    let message = words.join(" ").trim_end_matches(':').to_owned();
    settings.filter(is_secret).fold(message, |message, (_, secret)| message.replace(&secret, "***"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_keeps_the_cause_and_loses_queries_users_and_the_answer() {
        let message = "GET https://me:pw@host/a?sig=abc failed: 403: \
                       <Error><Code>Denied</Code><AWSAccessKeyId>AKIA</AWSAccessKeyId></Error>";
        assert_eq!(without_secrets(message), "GET https://host/a failed: 403: Denied");
    }
}
