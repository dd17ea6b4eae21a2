//! Support that the tests share with the fuzz targets: a simulated disk, options with tiny blocks,
//! the choice of CPU kernel, and the body of each fuzz target. Ordinary builds do not contain it.
//!
//! A target's body accepts arbitrary bytes, runs on every kernel, and reports a failure by
//! panicking.

#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    clippy::panic,
    reason = "a check fails by panicking"
)]

pub(crate) mod checksums;
pub(crate) mod disk;
pub(crate) mod forged;
mod model;
pub(crate) mod reader;
mod scratch;

pub use forged::{manifest, segment, table_index, whole};
pub use model::model;
pub use scratch::scratch;

use std::path::{Path, PathBuf};

use trieseg_storage::FileFormat;

use crate::automata::Automaton;
use crate::cpu::Cpu;
use crate::segment::SizeLimits;
use crate::values::UseWords;
use crate::{Options, Result, Segment};
use disk::{DIRECTORY, Disk};

pub(crate) type Key = Vec<u8>;

/// Options with tiny blocks and partitions, so that a few keys cross every kind of boundary. A
/// block has at most `block_keys` keys, in several tries, but 256 stands for the usual limits.
pub(crate) fn with_limits(block_keys: usize, partition_symbols: usize) -> Options {
    let trie_keys = if block_keys < 256 { block_keys / 3 } else { block_keys };
    let limits = SizeLimits {
        stride_keys: block_keys,
        stride_symbols: 600,
        trie_keys: trie_keys.clamp(1, 255),
        block_tries: if block_keys < 256 { block_keys / trie_keys.max(1) } else { 16 },
        partition_symbols,
        partition_keys: partition_symbols / 8,
        partition_value_bytes: 16 * partition_symbols,
        value_words: UseWords::IfSmall,
    };
    Options { limits: Some(limits), ..Options::default().threads(1) }
}

/// `options` from [`with_limits`], with words for byte values however few those are.
pub(crate) fn with_value_words(options: Options) -> Options {
    let limits = SizeLimits { value_words: UseWords::Always, ..options.limits.unwrap() };
    Options { limits: Some(limits), ..options }
}

/// `options` for writing the format `version`. Users can write only the latest.
pub(crate) fn in_version(version: u16, options: Options) -> Options {
    Options { format: FileFormat { version, ..options.format }, ..options }
}

/// The segment in `bytes`: in memory once for each kernel, and then read by ranges, pinned and cached.
pub(crate) fn opened_every_way(bytes: &[u8]) -> Result<Vec<Segment>> {
    let open = |cpu| {
        let mut segment = Segment::from_bytes(bytes.to_vec())?;
        segment.cpu = cpu;
        Ok(segment)
    };
    let pinned = Segment::from_reader_pinned(reader::MemoryReader(bytes.to_vec()));
    Cpu::all().into_iter().map(open).chain([pinned, reader::by_ranges(bytes)]).collect()
}

/// `key` itself, and six near misses that are probably absent.
pub(crate) fn near(key: &[u8]) -> [Key; 7] {
    let (all_but_last, last) = key.split_at(key.len().saturating_sub(1));
    let changed = |by: u8| {
        all_but_last.iter().copied().chain(last.iter().map(|b| b.wrapping_add(by))).collect()
    };
    let longer = |tail: &[u8]| [key, tail].concat();
    let half = key[..key.len() / 2].to_vec();
    [
        key.to_vec(),
        all_but_last.to_vec(),
        half,
        changed(1),
        changed(255),
        longer(b"\0"),
        longer(b"\xff"),
    ]
}

/// The path of a golden file, whose `name` begins with the directory of its format: `1/urls.seg`.
pub(crate) fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name)
}

/// The file that `write` makes on `disk`.
fn written_on(
    disk: &Disk,
    options: Options,
    write: impl FnOnce(&Path, Options) -> Result<crate::Summary>,
) -> Result<Vec<u8>> {
    let path = Path::new(DIRECTORY).join("out");
    write(&path, disk.options(options))?;
    Ok(disk.files().remove(&path).unwrap())
}

/// An automaton that matches the keys that have an even length and do not contain this byte.
struct Without(u8);

impl Automaton for Without {
    type State = bool;

    fn start(&self) -> bool {
        true
    }

    fn step(&self, is_even: &bool, byte: u8) -> Option<bool> {
        (byte != self.0).then_some(!is_even)
    }

    fn is_match(&self, is_even: &bool) -> bool {
        *is_even
    }
}
