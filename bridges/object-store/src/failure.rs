//! Explains why a request failed.
//!
//! The errors of `object_store` quote the request's URL and the response's body. The first can be
//! signed, and S3 repeats the request's credentials in the second. So they are never passed on.

use std::error::Error;
use std::io::{self, ErrorKind};

use object_store::client::{HttpError, HttpErrorKind};

use crate::redact;

const IGNORES_RANGES: &str = "the server ignores range requests, and answers with the whole \
                              object; serve it from one that supports ranges, or download it";

/// The error for an object that is no longer the one that was opened.
pub(crate) fn replaced() -> io::Error {
    let message = "the object was replaced while it was open; open it again";
    io::Error::new(ErrorKind::StaleNetworkFileHandle, message)
}

/// Whether the client refused a range from the end of an object without asking, as Azure's does.
pub(crate) fn lacks_suffix_ranges(error: &object_store::Error) -> bool {
    matches!(error, object_store::Error::NotSupported { source }
        if source.to_string().contains("suffix range"))
}

/// The error of a failed request, with none of `secrets` in its message. Its kind is `Unsupported`
/// if the server cannot serve the range.
pub(crate) fn explain(error: &object_store::Error, secrets: &[String]) -> io::Error {
    let text = error.to_string();
    let (kind, message) = match (error, status_in(&text)) {
        (object_store::Error::Precondition { .. }, _) => return replaced(),
        (_, Some((status, answer))) => (kind_of(status), format!("the server answered {answer}")),
        (object_store::Error::NotFound { .. }, _) => {
            (ErrorKind::NotFound, "there is no such object".to_owned())
        }
        (object_store::Error::NotSupported { .. }, _) => {
            (ErrorKind::Unsupported, IGNORES_RANGES.to_owned())
        }
        _ if text.contains("non-partial response") => {
            (ErrorKind::Unsupported, IGNORES_RANGES.to_owned())
        }
        _ => network_failure(error).unwrap_or((ErrorKind::Other, text)),
    };
    io::Error::new(kind, redact::text(&message, secrets))
}

/// The HTTP status in an error's `text`, which is the only place where `object_store` gives it. The
/// answer is that status with its name, and with the error code of an XML body.
fn status_in(text: &str) -> Option<(u16, String)> {
    let (status, body) = text.split_once("non-2xx status code: ")?.1.split_once(':')?;
    let code = body.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>"));
    let answer = match code {
        Some((code, _)) if code.bytes().all(|byte| byte.is_ascii_alphabetic()) => {
            format!("{status} ({code})")
        }
        _ => status.to_owned(),
    };
    Some((status.get(..3)?.parse().ok()?, answer))
}

fn kind_of(status: u16) -> ErrorKind {
    match status {
        401 | 403 => ErrorKind::PermissionDenied,
        404 | 405 | 410 => ErrorKind::NotFound,
        408 | 504 => ErrorKind::TimedOut,
        416 | 501 => ErrorKind::Unsupported,
        _ => ErrorKind::Other,
    }
}

/// The root cause of a request that got no whole answer, such as a refused connection.
fn network_failure(error: &(dyn Error + 'static)) -> Option<(ErrorKind, String)> {
    let causes = || std::iter::successors(Some(error), |&error| error.source());
    let failure: &HttpError = causes().find_map(|cause| cause.downcast_ref())?;
    let (kind, what) = match failure.kind() {
        HttpErrorKind::Timeout => (ErrorKind::TimedOut, "the request timed out"),
        HttpErrorKind::Connect => (ErrorKind::NotConnected, "cannot connect"),
        _ => (ErrorKind::ConnectionAborted, "the request failed"),
    };
    // A request for credentials goes to another server than the one that the user named.
    let text = error.to_string();
    let server = text
        .split_whitespace()
        .find_map(|word| url::Url::parse(word).ok().filter(url::Url::has_host));
    let server = server.map(|url| format!("{}: ", url.origin().ascii_serialization()));
    Some((kind, format!("{}{what}: {}", server.unwrap_or_default(), causes().last()?)))
}
