//! Tests of segments and stores that need private hooks: tiny blocks, a chosen CPU kernel, or a
//! simulated file system that fails. This file has their shared generators and helpers.

mod batches;
mod corruption;
mod cursors;
mod faults;
mod formats;
mod fuzzed;
mod locality;
mod model;
mod reads;
mod repair;
mod scratch;
mod store;
mod values;
mod whole;

use std::collections::BTreeSet;
use std::ops::Bound;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::cpu::Cpu;
use crate::harness::reader::{MemoryReader, by_ranges};
use crate::harness::{Key, disk, in_version, near, opened_every_way, with_limits};
use crate::{Cursor, Options, Result, Segment, SegmentWriter};

/// An emulator is some ten times slower, so `scripts/arm.sh` divides the number of cases.
fn seeded(cases: u32) -> Config {
    let divisor = std::env::var("TRIESEG_CASES_DIVISOR").map_or(1, |it| it.parse().unwrap());
    Config {
        cases: cases.div_ceil(divisor),
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        max_shrink_iters: 100,
        ..Config::default()
    }
}

fn any_options() -> impl Strategy<Value = Options> {
    use crate::Effort;
    let block_keys = prop::sample::select(vec![1, 2, 3, 7, 64, 256]);
    let symbols = prop::sample::select(vec![400, 3000, 1 << 20]);
    let effort = prop::sample::select(vec![Effort::Fast, Effort::Default, Effort::Best]);
    (block_keys, symbols, effort, 1..3_usize, any::<[bool; 2]>(), 1..=2_u16).prop_map(
        |(block_keys, symbols, effort, threads, [filter, fast_hash], version)| {
            let options = with_limits(block_keys, symbols).effort(effort).threads(threads);
            in_version(version, options.filter(filter).fast_hash(fast_hash))
        },
    )
}

/// Keys made of a few pieces, so that they share prefixes, are prefixes of one another, and repeat
/// enough for the writer to use a dictionary.
fn any_key() -> impl Strategy<Value = Key> {
    let long = b"a piece that is longer than two vectors, and comes often".to_vec();
    let pieces = [&b"\0"[..], b"\xff", b"a", b"b", b"\0\0\0\0\0\0\0\0\0", b"/index.html", &long];
    let piece = prop_oneof![
        12 => prop::sample::select(pieces.map(<[u8]>::to_vec).to_vec()),
        2 => prop::collection::vec(any::<u8>(), 1),
        1 => prop::collection::vec(any::<u8>(), 2..40),
    ];
    prop::collection::vec(piece, 0..7).prop_map(|pieces| pieces.concat())
}

fn any_bound() -> impl Strategy<Value = Bound<Key>> {
    prop_oneof![3 => Just(Bound::Unbounded), 1 => any_key().prop_map(Bound::Included), 1 => any_key().prop_map(Bound::Excluded)]
}

fn any_keys(max_len: usize) -> impl Strategy<Value = BTreeSet<Key>> {
    let keys = |max_len| prop::collection::vec(any_key(), 0..max_len).prop_map(BTreeSet::from_iter);
    let shape = (0..ID_KINDS, 0..max_len, prop::sample::select(vec![0, 12, 50]), any::<u64>());
    let with_ids = (shape, keys(20)).prop_map(|((kind, count, odd_one_in, seed), others)| {
        ids(kind, count, odd_one_in, seed).into_iter().chain(others).collect()
    });
    prop_oneof![1 => keys(4), 4 => keys(max_len), 2 => with_ids]
}

fn write<'a>(path: &Path, keys: impl IntoIterator<Item = &'a Key>, options: Options) -> Result<()> {
    let mut writer = SegmentWriter::create(path, options)?;
    keys.into_iter().try_for_each(|key| writer.add(key))?;
    writer.finish().map(drop)
}

/// The file that `write` makes.
fn written(write: impl FnOnce(&Path) -> Result<()>) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    write(&directory.path().join("test.seg")).unwrap();
    std::fs::read(directory.path().join("test.seg")).unwrap()
}

fn bytes_of<'a>(keys: impl IntoIterator<Item = &'a Key>, options: Options) -> Vec<u8> {
    written(|path| write(path, keys, options))
}

fn keys_of(mut cursor: Cursor) -> Result<Vec<Key>> {
    let mut keys = Vec::new();
    while let Some(entry) = cursor.next_entry()? {
        keys.push(entry.key().to_vec());
    }
    Ok(keys)
}

const ID_KINDS: usize = 5;

/// Random ids, which get tails: UUIDs, 16 bytes, `user:N:` and a UUID, twelve digits, or SHA-256 in
/// hexadecimal. One in `odd_one_in`, unless that is zero, is cut short, extended or has a foreign byte.
fn ids(kind: usize, count: usize, odd_one_in: usize, seed: u64) -> BTreeSet<Key> {
    let mut random = fastrand::Rng::with_seed(seed);
    let id = |_| {
        let (a, b) = (random.u128(..), random.u128(..));
        let hex = format!("{a:032x}");
        let variant = ["8", "9", "a", "b"][b as usize % 4];
        let uuid = format!(
            "{}-{}-4{}-{variant}{}-{}",
            &hex[..8],
            &hex[8..12],
            &hex[12..15],
            &hex[15..18],
            &hex[18..30]
        );
        let mut key: Key = match kind {
            0 => uuid.into(),
            1 => a.to_be_bytes().into(),
            2 => format!("user:{}:{uuid}", random.usize(..=count / 10)).into(),
            3 => format!("order:{:012}", a % 10_u128.pow(12)).into(),
            _ => format!("{hex}{b:032x}").into(),
        };
        let at = random.usize(..key.len());
        match random.usize(..3 * odd_one_in.max(1)) {
            _ if odd_one_in == 0 => {}
            0 => key.truncate(at),
            1 => key.extend_from_within(at..),
            2 => key[at] = random.u8(..),
            _ => {}
        }
        key
    };
    (0..count).map(id).collect()
}

/// Up to `count` similar URLs, which under tiny size limits fill several partitions with
/// dictionaries.
fn sample_keys(count: usize) -> BTreeSet<Key> {
    let key = |n: usize| format!("https://{}.example/news/{}/index.html", n % 3, n * 37 % 1009);
    (0..count).map(|n| key(n).into_bytes()).collect()
}
