//! Makes the `object_store` client for a URL.

use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use object_store::aws::AmazonS3Builder;
use object_store::azure::MicrosoftAzureBuilder;
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::http::HttpBuilder;
use object_store::path::Path;
use object_store::{ClientOptions, HeaderMap, HeaderValue, ObjectStore, RetryConfig};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::redact;

const MAX_RETRIES: usize = 3;
/// An attempt that has been silent for this long is retried.
const READ_TIMEOUT: Duration = Duration::from_secs(10);
/// A setting with one of these in its name has a value that must not be shown.
const SECRET_NAMES: [&str; 4] = ["key", "secret", "token", "sas"];

/// Where the configuration of a client comes from.
pub(crate) enum Settings {
    Environment,
    Given(Vec<(String, String)>),
}

impl Settings {
    /// The settings, with their names in lower case. Those of the environment begin with `prefix`.
    fn with_prefix(&self, prefix: &str) -> Vec<(String, String)> {
        let named = |(name, value): (&str, &str)| (name.to_ascii_lowercase(), value.to_owned());
        match self {
            Self::Given(given) => given.iter().map(|(name, value)| named((name, value))).collect(),
            Self::Environment => std::env::vars_os()
                .filter_map(|(name, value)| Some(named((name.to_str()?, value.to_str()?))))
                .filter(|(name, _)| !prefix.is_empty() && name.starts_with(prefix))
                .collect(),
        }
    }
}

/// A client, the path of an object in it, and what its errors must not show.
pub(crate) struct Connection {
    pub store: Arc<dyn ObjectStore>,
    pub path: Path,
    pub secrets: Vec<String>,
}

fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, message.into())
}

pub(crate) fn connect(url: &str, source: &Settings) -> io::Result<Connection> {
    let mut url = Url::parse(url).map_err(|error| invalid(format!("invalid URL: {error}")))?;
    let prefix = match url.scheme() {
        "http" | "https" => "",
        "s3" | "s3a" => "aws_",
        "gs" => "google_",
        "az" | "azure" | "abfs" | "abfss" | "adl" => "azure_",
        _ => return Err(invalid("a URL must begin with http://, https://, s3://, gs:// or az://")),
    };
    let settings = source.with_prefix(prefix);
    let secrets = secrets_in(&settings);
    let hide = |error: &dyn std::error::Error| invalid(redact::text(&error.to_string(), &secrets));
    let is_plain = |url: &str| url.starts_with("http://");
    let allows_http = is_plain(url.as_str()) || settings.iter().any(|(_, value)| is_plain(value));
    // A long answer on a slow line is no failure, so only silence times out.
    let client = ClientOptions::new().with_timeout_disabled().with_read_timeout(READ_TIMEOUT);
    let mut client = client.with_allow_http(allows_http);

    let mut path = Path::default();
    if prefix.is_empty() {
        // The client keeps the whole URL as it was given, so that its signature stays valid.
        client = client.with_default_headers(take_credentials(&mut url)?);
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.pop_if_empty();
        }
    } else if url.password().is_some() || url.query().is_some() || url.fragment().is_some() {
        return Err(invalid(
            "such a URL has no password, query or fragment; give credentials as settings or in the \
             environment, and write ? and # in a name as %3F and %23",
        ));
    } else {
        path = Path::from_url_path(url.path()).map_err(|error| hide(&error))?;
    }

    // The builders have the same methods, and no trait.
    macro_rules! build {
        ($builder:expr) => {{
            let retry = RetryConfig { max_retries: MAX_RETRIES, ..RetryConfig::default() };
            let mut builder = $builder.with_url(url).with_retry(retry).with_client_options(client);
            for (name, value) in &settings {
                match (name.parse(), source) {
                    (Ok(key), _) => builder = builder.with_config(key, checked(name, value)?),
                    (Err(_), Settings::Environment) => {}
                    (Err(_), _) => return Err(invalid(format!("unknown setting {name:?}"))),
                }
            }
            Arc::new(builder.build().map_err(|error| hide(&error))?) as Arc<dyn ObjectStore>
        }};
    }
    let store = match (prefix, source) {
        ("aws_", _) => build!(AmazonS3Builder::new()),
        ("google_", _) => build!(GoogleCloudStorageBuilder::new()),
        // It also finds the endpoint of a managed identity, whose variable has no prefix.
        ("azure_", Settings::Environment) => build!(MicrosoftAzureBuilder::from_env()),
        ("azure_", _) => build!(MicrosoftAzureBuilder::new()),
        _ => build!(HttpBuilder::new()),
    };
    Ok(Connection { store, path, secrets })
}

/// The `value` of a setting, unless it cannot be put into a request. The client would panic on that.
fn checked<'a>(name: &str, value: &'a str) -> io::Result<&'a str> {
    let is_word =
        value.bytes().all(|byte| byte.is_ascii_graphic() && !b"\"<>\\^`{|}".contains(&byte));
    let is_url = || {
        is_word
            && ["http://", "https://"].iter().any(|it| value.starts_with(it))
            && Url::parse(value).is_ok()
    };
    let is_document = name.contains("service_account_key") || name.contains("certificate");
    let fault = if name.contains("endpoint") && !name.contains("use_") && !is_url() {
        "must be a URL that begins with http:// or https://, and has no spaces"
    } else if name.contains("region")
        && !value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte))
    {
        "must be the name of a region"
    } else if !is_document && value.contains(char::is_control) {
        "has a line break or another control character in it"
    } else {
        return Ok(value);
    };
    Err(invalid(format!("the setting {} {fault}", name.to_ascii_uppercase())))
}

fn secrets_in(settings: &[(String, String)]) -> Vec<String> {
    // Hiding a value as short as "test" would garble the words of a message.
    const MIN_LEN: usize = 8;
    let is_secret = |(name, value): &&(String, String)| {
        value.len() >= MIN_LEN && SECRET_NAMES.iter().any(|part| name.contains(part))
    };
    settings.iter().filter(is_secret).map(|(_, value)| value.clone()).collect()
}

/// Moves the user name and the password of `url` into the header of basic authentication.
fn take_credentials(url: &mut Url) -> io::Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    if !url.username().is_empty() || url.password().is_some() {
        let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        let encoded = BASE64_STANDARD.encode(Vec::from_iter(percent_decode_str(&pair)));
        let mut value =
            HeaderValue::from_str(&format!("Basic {encoded}")).map_err(io::Error::other)?;
        value.set_sensitive(true);
        headers.insert("authorization", value);
        url.set_username("").and(url.set_password(None)).map_err(|()| invalid("it has no host"))?;
    }
    Ok(headers)
}
