//! Reads a gzip file of one or more members, and treats what follows them as `gzip -d` does.
//!
//! Zero bytes after the last member are padding, which tape and block tools add. Anything else is
//! an error, since it may hold keys. That includes a member after padding, which `gzip` does not
//! read.

use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::bufread::GzDecoder;

const FIRST_MAGIC_BYTE: u8 = 0x1f;
const BUFFER_LEN: usize = 32 << 10;

pub struct GzipReader<R> {
    /// The decoder of the current member, or `None` after the last.
    member: Option<GzDecoder<BufReader<R>>>,
}

impl<R: Read> GzipReader<R> {
    pub fn new(input: R) -> Self {
        Self { member: Some(GzDecoder::new(BufReader::with_capacity(BUFFER_LEN, input))) }
    }
}

impl<R: Read> Read for GzipReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.member {
            let len = member.read(buffer)?;
            if len > 0 || buffer.is_empty() {
                return Ok(len);
            }
            let input = member.get_mut();
            self.member = match input.fill_buf()?.first() {
                None => None,
                Some(&FIRST_MAGIC_BYTE) => {
                    self.member.take().map(|member| GzDecoder::new(member.into_inner()))
                }
                Some(_) => skip_padding(input).map(|()| None)?,
            };
        }
        Ok(0)
    }
}

/// Reads to the end of `input`, and fails unless every byte is zero.
fn skip_padding(input: &mut impl BufRead) -> io::Result<()> {
    match input.bytes().find(|byte| !matches!(byte, Ok(0))).transpose()? {
        None => Ok(()),
        Some(_) => Err(io::Error::new(
            ErrorKind::InvalidData,
            "trailing garbage after the last member; to ignore it, pipe the file through `gzip -dc`",
        )),
    }
}
