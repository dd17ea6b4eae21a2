//! Identifies a stream by its first bytes, without consuming them.

use std::io::{self, Cursor, Read};

use super::lines::read_some;

pub type Input<'a> = Box<dyn Read + 'a>;

/// Returns the value of the longest signature that `input` starts with, and a reader of all of
/// `input`.
///
/// It reads only while a signature could still match, so it never blocks on a pipe's second line.
pub fn detect<'a, T: Copy>(
    mut input: Input<'a>,
    signatures: &[(impl AsRef<[u8]>, T)],
) -> io::Result<(Option<T>, Input<'a>)> {
    let signatures = || signatures.iter().map(|(bytes, value)| (bytes.as_ref(), *value));
    let (mut start, mut byte) = (Vec::new(), [0]);
    let mut is_exhausted = false;
    while signatures().any(|(bytes, _)| bytes.len() > start.len() && bytes.starts_with(&start)) {
        is_exhausted = read_some(&mut input, &mut byte)? == 0;
        if is_exhausted {
            break;
        }
        start.extend(byte);
    }
    let matches = signatures().filter(|(bytes, _)| start.starts_with(bytes));
    // Input that ends partway through a signature, and is not text, is a truncated file of that
    // type.
    let is_truncated = is_exhausted && start.len() > 1 && str::from_utf8(&start).is_err();
    let truncated = || signatures().find(|(bytes, _)| is_truncated && bytes.starts_with(&start));
    let found =
        matches.max_by_key(|(bytes, _)| bytes.len()).or_else(truncated).map(|(_, value)| value);
    // Do not read again after end of file: a terminal would wait for more input.
    let rest: Input = if is_exhausted { Box::new(io::empty()) } else { input };
    Ok((found, Box::new(Cursor::new(start).chain(rest))))
}
