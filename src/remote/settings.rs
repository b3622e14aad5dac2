//! Makes a client from its cloud's usual settings, and keeps their secrets out of messages.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ini::{Ini, Properties};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as S3Key};
use object_store::azure::{AzureConfigKey as AzureKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::http::HttpBuilder;
use object_store::local::LocalFileSystem;
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};
use url::Url;

use super::location::{Location, Service};

/// A request carries one part, but may share a slow link with dozens.
const REQUEST_TIMEOUT: &str = "5m";
const RETRY_TIMEOUT: Duration = Duration::from_secs(15 * 60);
/// A web server sends a file of any size in one answer, so only its silence is limited.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(60);

/// The settings by which an AWS profile gets its keys from elsewhere. `object_store` follows none.
const AWS_LOGINS: [&str; 5] =
    ["sso_session", "sso_start_url", "login_session", "role_arn", "credential_process"];

pub(super) fn client(location: &Location) -> object_store::Result<Box<dyn ObjectStore>> {
    let retry = RetryConfig { retry_timeout: RETRY_TIMEOUT, ..RetryConfig::default() };
    let (url, timeout) = (location.url.as_str(), ClientConfigKey::Timeout);
    Ok(match location.service {
        Service::S3 => Box::new(s3()?.with_url(url).with_retry(retry).build()?),
        Service::Google => {
            let google = google().with_url(url).with_retry(retry);
            let google = google.with_config(GoogleConfigKey::Client(timeout), REQUEST_TIMEOUT);
            Box::new(google.build().map_err(with_google_advice)?)
        }
        Service::Azure => {
            let azure = azure(&location.url)?.with_url(url).with_retry(retry);
            Box::new(azure.with_config(AzureKey::Client(timeout), REQUEST_TIMEOUT).build()?)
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

fn refusal(store: &'static str, problem: impl Into<String>) -> object_store::Error {
    object_store::Error::Generic { store, source: problem.into().into() }
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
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
    let is_unsigned =
        s3.get_config_value(&S3Key::SkipSignature).is_some_and(|skips| is_true(&skips));
    if !has_identity && !is_set(&s3, S3Key::AccessKeyId) && !is_unsigned {
        const ADVICE: &str = "`aws configure export-credentials` gives those of a role or a login";
        if env::var_os("AWS_PROFILE").is_some() {
            return Err(refusal("S3", format!("AWS_PROFILE names no profile with keys; {ADVICE}")));
        }
        let in_container = is_set(&s3, S3Key::ContainerCredentialsRelativeUri)
            || is_set(&s3, S3Key::ContainerCredentialsFullUri);
        if let Some(name) =
            AWS_LOGINS.iter().find(|name| profile.contains_key(name) && !in_container)
        {
            let problem = format!("the default AWS profile has {name}, and no keys; {ADVICE}");
            return Err(refusal("S3", problem));
        }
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

/// As `object_store` reads a switch.
fn is_true(value: &str) -> bool {
    ["1", "true", "on", "yes", "y"].iter().any(|word| value.eq_ignore_ascii_case(word))
}

/// `object_store` looks for `gcloud`'s credentials only in the usual folder.
fn google() -> GoogleCloudStorageBuilder {
    let google = GoogleCloudStorageBuilder::from_env();
    let moved = variable("CLOUDSDK_CONFIG")
        .map(|folder| format!("{folder}/application_default_credentials.json"))
        .filter(|path| Path::new(path).exists());
    match (google.get_config_value(&GoogleConfigKey::ApplicationCredentials), moved) {
        (None, Some(path)) => google.with_application_credentials(path),
        _ => google,
    }
}

fn with_google_advice(error: object_store::Error) -> object_store::Error {
    let problem = "the credentials are neither a service account's key nor a user's login, and \
                   federation and impersonation are not supported; set GOOGLE_BEARER_TOKEN to what \
                   `gcloud auth application-default print-access-token` gives";
    if error.to_string().contains("unknown variant") { refusal("GCS", problem) } else { error }
}

/// The settings that `object_store` reads, and for what they leave open, those of Azure's own tools.
fn azure(url: &Url) -> object_store::Result<MicrosoftAzureBuilder> {
    use AzureKey::*;
    let (mut azure, mut fields) = (MicrosoftAzureBuilder::from_env(), azure_connection());
    let first_label = |url: &Url| Some(url.host_str()?.split('.').next()?.to_owned());
    let endpoint = fields.remove("blobendpoint");
    let account =
        fields.remove("accountname").or_else(|| first_label(&endpoint.as_ref()?.parse().ok()?));
    let account = account.or_else(|| variable("AZURE_STORAGE_ACCOUNT"));
    let in_url = first_label(url).filter(|_| !url.username().is_empty());
    let named = in_url.or_else(|| azure.get_config_value(&AccountName));
    let is_on = |key| azure.get_config_value(&key).is_some_and(|value| is_true(&value));
    // One account's key must not be used for another.
    if is_on(UseEmulator) || named.as_ref().zip(account.as_ref()).is_some_and(|(a, b)| a != b) {
        return Ok(azure);
    }
    let Some(account) = named.or(account) else {
        return match fields.get("usedevelopmentstorage").is_some_and(|value| is_true(value)) {
            true => Ok(azure.with_use_emulator(true)),
            false => Err(refusal(
                "Azure",
                "no account is named; set AZURE_STORAGE_ACCOUNT, or an \
                 AZURE_STORAGE_CONNECTION_STRING that has an AccountName",
            )),
        };
    };
    let is_set = |key| azure.get_config_value(&key).is_some();
    let has_identity = is_on(UseAzureCli)
        || [AccessKey, SasKey, Token, ClientSecret, FederatedTokenFile].into_iter().any(is_set);
    let endpoint = endpoint.or_else(|| {
        let scheme = fields.get("defaultendpointsprotocol").map_or("https", String::as_str);
        Some(format!("{scheme}://{account}.blob.{}", fields.get("endpointsuffix")?))
    });
    let endpoint = endpoint.filter(|_| !is_set(Endpoint));
    for (key, field) in [(AccessKey, "accountkey"), (SasKey, "sharedaccesssignature")] {
        if let Some(secret) = fields.get(field).filter(|_| !has_identity) {
            azure = azure.with_config(key, secret);
        }
    }
    if let Some(endpoint) = endpoint {
        azure = azure.with_allow_http(endpoint.starts_with("http://")).with_endpoint(endpoint);
    }
    Ok(azure.with_account(account))
}

/// The fields of the connection string, by their names in lower case. Without one, the key alone.
fn azure_connection() -> BTreeMap<String, String> {
    let key = || Some(format!("AccountKey={}", variable("AZURE_STORAGE_KEY")?));
    let text = variable("AZURE_STORAGE_CONNECTION_STRING").or_else(key).unwrap_or_default();
    let fields = text.split(';').filter_map(|field| field.split_once('='));
    fields.map(|(name, value)| (name.trim().to_lowercase(), value.trim().to_owned())).collect()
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
    let connection = azure_connection().into_iter();
    let connection =
        connection.map(|(name, value)| (format!("AZURE_{}", name.to_uppercase()), value));
    let settings = env::vars_os().map(|(name, value)| (text(name), text(value)));
    let settings = settings.chain(profile).chain(connection);
    let is_secret = |(name, value): &(String, String)| {
        ["AWS_", "AZURE_", "GOOGLE_"].iter().any(|cloud| name.starts_with(cloud))
            && ["KEY", "SECRET", "TOKEN", "ACCESSSIGNATURE"].iter().any(|word| name.contains(word))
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
