//! Decompresses a list. The format is detected from its magic bytes, not from the file name.

use std::io::{self, ErrorKind, Read};
use std::sync::LazyLock;

use super::gzip::GzipReader;
use super::signature::{Input, detect};

#[derive(Clone, Copy)]
enum Format {
    Gzip,
    Zstd,
    /// A recognized format that is not a list, or that is not supported. Holds the error message.
    Refused(&'static str),
}

const REFUSED: &[(&[u8], &str)] = &[
    (
        b"\x89trieseg",
        "it is a segment or another trieseg file, not a list; `trieseg merge` and `add` take a segment by its path",
    ),
    (&[0; 16], "it begins with a run of zero bytes, as a corrupt file does"),
    (b"\xfd7zXZ\0", "it is compressed with xz; pipe it in through `xz -dc`"),
    (b"\x04\x22\x4d\x18", "it is compressed with lz4; pipe it in through `lz4 -dc`"),
    (b"\x1f\x9d", "it is compressed with compress (.Z); pipe it in through `gzip -dc`"),
    (b"LZIP\x01", "it is compressed with lzip; pipe it in through `lzip -dc`"),
    (b"PK\x03\x04", "it is a zip archive or a spreadsheet, not a list"),
    (b"7z\xbc\xaf\x27\x1c", "it is a 7z archive, not a list"),
];

static SIGNATURES: LazyLock<Vec<(Vec<u8>, Format)>> = LazyLock::new(|| {
    let mut all =
        vec![(b"\x1f\x8b\x08".into(), Format::Gzip), (b"\x28\xb5\x2f\xfd".into(), Format::Zstd)];
    // zstd's skippable frames. pzstd starts its output with one.
    all.extend((0x50..=0x5f).map(|kind| (vec![kind, 0x2a, 0x4d, 0x18], Format::Zstd)));
    let bzip2 = Format::Refused("it is compressed with bzip2; pipe it in through `bzip2 -dc`");
    all.extend((1..=9).map(|level| (format!("BZh{level}1AY&SY").into(), bzip2)));
    all.extend(REFUSED.iter().map(|&(bytes, reason)| (bytes.into(), Format::Refused(reason))));
    all
});

/// The most nested layers of compression. Compressing twice is a common mistake, but this many is
/// not.
const MAX_NESTING: usize = 4;

impl Format {
    /// Wraps `input` in a decoder. A refused format is returned unchanged.
    fn decompress(self, input: Input) -> io::Result<Input> {
        Ok(match self {
            Self::Gzip => Box::new(NamedDecoder("gzip", GzipReader::new(input))),
            Self::Zstd => Box::new(NamedDecoder("zstd", zstd::Decoder::new(input)?)),
            Self::Refused(_) => input,
        })
    }
}

/// Removes every layer of compression, and fails on a refused format.
pub fn decompress_all(mut input: Input) -> io::Result<Input> {
    for _ in 0..=MAX_NESTING {
        input = match detect(input, &SIGNATURES)? {
            (None, input) => return Ok(input),
            (Some(Format::Refused(reason)), _) => {
                return Err(io::Error::new(ErrorKind::InvalidData, reason));
            }
            (Some(format), input) => format.decompress(input)?,
        };
    }
    Err(io::Error::new(ErrorKind::InvalidData, "it has too many nested layers of compression"))
}

/// Removes at most one layer of compression. This is for `--raw` and `-z`, where the first key can
/// start with any bytes. Also returns a warning if the result does not look like a list.
pub fn decompress_once(input: Input) -> io::Result<(Input, Option<&'static str>)> {
    let (format, input) = match detect(input, &SIGNATURES)? {
        (Some(format), input) => detect(format.decompress(input)?, &SIGNATURES)?,
        plain => plain,
    };
    let warning = format.map(|format| match format {
        Format::Refused(reason) => reason,
        Format::Gzip | Format::Zstd => "it is compressed twice",
    });
    Ok((input, warning))
}

/// A decoder whose error messages name its format.
struct NamedDecoder<R>(&'static str, R);

impl<R: Read> Read for NamedDecoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            kind @ ErrorKind::UnexpectedEof => {
                io::Error::new(kind, format!("its {} data is cut short", self.0))
            }
            kind if error.to_string().contains("too much memory") => io::Error::new(
                kind,
                "its zstd window is over 128 MiB; pipe it in through `zstd -dc --long=31`",
            ),
            kind => io::Error::new(
                kind,
                format!("its {} data cannot be decompressed ({error})", self.0),
            ),
        })
    }
}
