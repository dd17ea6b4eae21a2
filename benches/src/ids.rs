//! The `ids` benchmark: trieseg's size on generated ids of the kinds that real tables hold, and on a
//! tiny segment. Some of the keys are binary, so they cannot come from a key file.

use std::collections::BTreeSet;

use anyhow::Result;
use fastrand::Rng;
use trieseg::{Options, Segment};

use crate::contenders::Scratch;
use crate::table;

const KEYS: usize = 1_000_000;

type Generator = fn(&mut Rng) -> Vec<u8>;

const SETS: [(&str, Generator); 4] = [
    ("16 random bytes", |random| random.u128(..).to_be_bytes().into()),
    ("`user:N:` and a UUID", |random| {
        [format!("user:{}:", random.u32(..100_000)).into_bytes(), uuid(random)].concat()
    }),
    ("UUIDs", uuid),
    ("UUIDs, 1% cut short or with a suffix", irregular_uuid),
];

/// A random (version 4) UUID in its usual text form.
fn uuid(random: &mut Rng) -> Vec<u8> {
    let (a, b, c) = (random.u32(..), random.u16(..), random.u16(..0x1000));
    let (d, e) = (random.u16(0x8000..0xc000), random.u64(..1 << 48));
    format!("{a:08x}-{b:04x}-4{c:03x}-{d:04x}-{e:012x}").into_bytes()
}

fn irregular_uuid(random: &mut Rng) -> Vec<u8> {
    let mut key = uuid(random);
    match random.u8(..200) {
        0 => key.truncate(random.usize(8..key.len())),
        1 => key.extend(format!(":v{}", random.u8(..)).bytes()),
        _ => {}
    }
    key
}

pub fn run() -> Result<()> {
    let mut rows = vec![table::row("bytes a key", ["trieseg", "with hash"])];
    for (name, generate) in SETS {
        let mut random = Rng::with_seed(1);
        let keys = BTreeSet::from_iter((0..KEYS).map(|_| generate(&mut random)));
        let sizes = file_sizes(&keys)?.map(|bytes| Some(bytes as f64 / keys.len() as f64));
        rows.push(table::row(name, sizes.map(|size| table::cell(size, 2))));
    }
    table::print(&rows);
    let words = "ant bee cat dog eel fox gnu hen owl yak".split(' ').map(Vec::from);
    let tiny = table::row("ten short keys", file_sizes(&words.collect())?);
    table::print(&[table::row("bytes of the file", ["trieseg", "with hash"]), tiny]);
    Ok(())
}

/// The length of a segment of `keys`, without the hash and with it. Every key is looked up in both.
fn file_sizes(keys: &BTreeSet<Vec<u8>>) -> Result<[u64; 2]> {
    let size = |hash| -> Result<u64> {
        let segment = Segment::open(Scratch::write(keys, Options::default().hash(hash)).0)?;
        assert!(segment.rank_many(keys)?.into_iter().eq((0..keys.len() as u64).map(Some)));
        Ok(segment.sizes()?.file)
    };
    Ok([size(false)?, size(true)?])
}
