//! Tells by its first bytes how a list is packed, whatever its name.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::LazyLock;

use super::gzip::GzipReader;
use super::lines::read_some;

pub type Input<'a> = Box<dyn Read + 'a>;

#[derive(Clone, Copy)]
enum Packing {
    Gzip,
    Zstd,
    Refused(&'static str),
}

const REFUSED: &[(&[u8], &str)] = &[
    (
        b"\x89trieseg",
        "it is a segment or another file of trieseg's, not a list; `trieseg merge` and `add` take a segment by its path",
    ),
    (&[0; 16], "it begins with a run of zero bytes, as a damaged file does"),
    (b"\xfd7zXZ\0", "it is packed with xz; pipe it in through `xz -dc`"),
    (b"\x04\x22\x4d\x18", "it is packed with lz4; pipe it in through `lz4 -dc`"),
    (b"\x1f\x9d", "it is packed with compress (.Z); pipe it in through `gzip -dc`"),
    (b"LZIP\x01", "it is packed with lzip; pipe it in through `lzip -dc`"),
    (b"PK\x03\x04", "it is a zip archive or a spreadsheet, not a list"),
    (b"7z\xbc\xaf\x27\x1c", "it is a 7z archive, not a list"),
];

static SIGNATURES: LazyLock<Vec<(Vec<u8>, Packing)>> = LazyLock::new(|| {
    let mut all =
        vec![(b"\x1f\x8b\x08".into(), Packing::Gzip), (b"\x28\xb5\x2f\xfd".into(), Packing::Zstd)];
    // The skippable frames, with one of which pzstd begins.
    all.extend((0x50..=0x5f).map(|kind| (vec![kind, 0x2a, 0x4d, 0x18], Packing::Zstd)));
    let bzip2 = Packing::Refused("it is packed with bzip2; pipe it in through `bzip2 -dc`");
    all.extend((1..=9).map(|level| (format!("BZh{level}1AY&SY").into(), bzip2)));
    all.extend(REFUSED.iter().map(|&(bytes, why)| (bytes.into(), Packing::Refused(why))));
    all
});

/// A list that was packed twice is a common slip; one packed this often is something else.
const MAX_PACKINGS: usize = 4;

impl Packing {
    /// What is packed in `input`, or `input` itself if that is not for us to unpack.
    fn unpack(self, input: Input) -> io::Result<Input> {
        Ok(match self {
            Self::Gzip => Box::new(Named("gzip", GzipReader::new(input))),
            Self::Zstd => Box::new(Named("zstd", zstd::Decoder::new(input)?)),
            Self::Refused(_) => input,
        })
    }
}

pub fn fully(mut input: Input) -> io::Result<Input> {
    for _ in 0..=MAX_PACKINGS {
        input = match recognise(input, &SIGNATURES)? {
            (None, input) => return Ok(input),
            (Some(Packing::Refused(why)), _) => {
                return Err(io::Error::new(ErrorKind::InvalidData, why));
            }
            (Some(packing), input) => packing.unpack(input)?,
        };
    }
    Err(io::Error::new(ErrorKind::InvalidData, "it is packed over and over"))
}

/// For a list that is taken exactly, whose first key can begin with anything. Also returns what
/// speaks against its being a list.
pub fn once(input: Input) -> io::Result<(Input, Option<&'static str>)> {
    let (packing, input) = match recognise(input, &SIGNATURES)? {
        (Some(packing), input) => recognise(packing.unpack(input)?, &SIGNATURES)?,
        plain => plain,
    };
    let objection = packing.map(|packing| match packing {
        Packing::Refused(why) => why,
        Packing::Gzip | Packing::Zstd => "it is packed twice",
    });
    Ok((input, objection))
}

/// The meaning of the longest of `signatures` with which `input` begins, and all of `input`. It
/// reads only while a signature could still match, so it never waits for a second line of a pipe.
pub fn recognise<'a, T: Copy>(
    mut input: Input<'a>,
    signatures: &[(impl AsRef<[u8]>, T)],
) -> io::Result<(Option<T>, Input<'a>)> {
    let signatures = || signatures.iter().map(|(bytes, meaning)| (bytes.as_ref(), *meaning));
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
    // A few bytes that end within a signature, and are no text, are what is left of such a file.
    let is_cut = is_exhausted && start.len() > 1 && str::from_utf8(&start).is_err();
    let cut = || signatures().find(|(bytes, _)| is_cut && bytes.starts_with(&start));
    let found =
        matches.max_by_key(|(bytes, _)| bytes.len()).or_else(cut).map(|(_, meaning)| meaning);
    // A terminal would be asked for more after its end.
    let rest: Input = if is_exhausted { Box::new(io::empty()) } else { input };
    Ok((found, Box::new(Cursor::new(start).chain(rest))))
}

/// A decoder whose errors say what it was decoding.
struct Named<R>(&'static str, R);

impl<R: Read> Read for Named<R> {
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
            kind => {
                io::Error::new(kind, format!("its {} data cannot be unpacked ({error})", self.0))
            }
        })
    }
}
