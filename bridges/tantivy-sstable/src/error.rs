//! The error for a dictionary whose bytes make no sense.

use std::io;

#[cold]
pub(crate) fn corrupt(check: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("corrupt term dictionary: {check}"))
}
