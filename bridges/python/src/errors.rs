//! Turns trieseg's errors into Python's exceptions.

use std::io::{self, ErrorKind};
use std::path::Path;

use pyo3::exceptions::{PyException, PyOSError, PyValueError};
use pyo3::prelude::*;
use trieseg::Error;

pyo3::create_exception!(
    trieseg,
    CorruptionError,
    PyException,
    "A file is corrupt: a checksum does not match, or its structure is invalid."
);

pub fn to_python(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Io { path, action, source, .. } => {
            let cause = source.to_string();
            let cause = cause.split(" (os error").next().unwrap_or_default();
            os_error(&source, format!("cannot {action}: {cause}"), Some(&path))
        }
        Error::Locked { .. } => os_error(&ErrorKind::WouldBlock.into(), message, None),
        Error::NeedsReopening { .. } => os_error(&ErrorKind::Other.into(), message, None),
        Error::Damaged { .. } => CorruptionError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// `OSError` picks its subclass by the error number. A server's answer has none, so it gets that of
/// its kind.
pub fn os_error(source: &io::Error, message: String, path: Option<&Path>) -> PyErr {
    let name = match source.kind() {
        ErrorKind::NotFound => "ENOENT",
        ErrorKind::PermissionDenied => "EACCES",
        ErrorKind::AlreadyExists => "EEXIST",
        ErrorKind::IsADirectory => "EISDIR",
        ErrorKind::NotADirectory => "ENOTDIR",
        ErrorKind::WouldBlock => "EAGAIN",
        ErrorKind::TimedOut => "ETIMEDOUT",
        ErrorKind::ConnectionRefused => "ECONNREFUSED",
        ErrorKind::ConnectionReset => "ECONNRESET",
        ErrorKind::StaleNetworkFileHandle => "ESTALE",
        ErrorKind::InvalidInput => "EINVAL",
        _ => "EIO",
    };
    let by_name = || Python::attach(|py| py.import("errno")?.getattr(name)?.extract::<i32>());
    // Windows has numbers of its own.
    let number = source.raw_os_error().filter(|_| cfg!(unix)).map_or_else(by_name, Ok);
    match (number, path) {
        (Ok(number), Some(path)) => {
            PyOSError::new_err((number, message, path.as_os_str().to_owned()))
        }
        (Ok(number), None) => PyOSError::new_err((number, message)),
        (Err(error), _) => error,
    }
}

pub trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for trieseg::Result<T> {
    #[inline]
    fn or_raise(self) -> PyResult<T> {
        self.map_err(to_python)
    }
}
