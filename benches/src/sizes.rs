//! The `sizes` benchmark: trieseg's size against each peer in its most compact configuration.
//!
//! Nothing is timed here. `compare` times the peers in the configurations that suit lookups.

use std::path::PathBuf;

use anyhow::Result;
use trieseg::Options;

use crate::contenders::{Dictionary, Digest, Fcsd, Fst, Lexindex, Marisa, Sstable, Trieseg};
use crate::key_files::{self, KeyFile};
use crate::table;

/// The largest block that lexindex allows. fcsd, which has no limit, gets the same.
const LARGE_BLOCK_KEYS: usize = 1024;
/// With blocks this large, every lookup in tantivy-sstable decompresses 16 times its default. Its
/// size is shown for scale, and does not count as the smallest peer's.
const LARGE_SSTABLE_BLOCK: usize = 64 << 10;
/// fst stores a counter in a few hundred bytes, however long it is. Below this many bytes a key, a
/// ratio to the peer means nothing, and would swamp the mean.
const NEGLIGIBLE_SIZE: f64 = 0.01;
const CHECKED_LOOKUPS: usize = 1000;

pub fn run(files: &[PathBuf]) -> Result<()> {
    let headings =
        "trieseg,with hash,fst,lexindex,rsmarisa,sstable,fcsd,ratio,with hash,sstable 64 KiB";
    let (mut rows, mut ratios) = (vec![table::row("bytes a key", headings.split(','))], Vec::new());
    for path in files {
        let file = KeyFile::read(path)?;
        let keys = file.keys();
        let per_key = |bytes: usize| bytes as f64 / keys.len() as f64;
        let trieseg = Trieseg::build(&keys, Options::default());
        let ours = [0, trieseg.hash_bytes()].map(|hash| per_key(trieseg.bytes() + hash));
        check(&trieseg, &keys);
        let peers = smallest_of_each_peer(&keys).map(per_key);
        let smallest = peers.into_iter().fold(f64::MAX, f64::min);
        let ratio = (smallest >= NEGLIGIBLE_SIZE).then(|| ours.map(|size| size / smallest));
        ratios.extend(ratio);
        let large_blocks =
            checked_bytes(Sstable::with_block_len(&keys, LARGE_SSTABLE_BLOCK), &keys);
        let sizes = ours.into_iter().chain(peers).map(Some);
        let ratio = [0, 1].map(|column| ratio.map(|ratio| ratio[column]));
        let cells = sizes.chain(ratio).chain([Some(per_key(large_blocks))]);
        rows.push(table::row(&file.name, cells.map(|figure| table::cell(figure, 2))));
    }
    let mean = |column: usize| table::geometric_mean(ratios.iter().map(|ratio| ratio[column]));
    let cells = [None; 7].into_iter().chain([mean(0), mean(1), None]);
    rows.push(table::row("geometric mean", cells.map(|figure| table::cell(figure, 2))));
    table::print(&rows);
    Ok(())
}

/// The bytes that fst, lexindex, rsmarisa, tantivy-sstable and fcsd take.
fn smallest_of_each_peer(keys: &[&str]) -> [usize; 5] {
    // A set gives no ranks, which makes it smaller than the map that `compare` times.
    let set = Fst::build_set(keys);
    assert!(set.len() == keys.len() && keys.iter().all(|key| set.contains(key)));
    // More levels of tries usually help, but not on every set.
    let marisa = [1, 3, 8, 32].map(|tries| checked_bytes(Marisa::compact(keys, tries), keys));
    [
        set.as_fst().size(),
        checked_bytes(Lexindex::with_block(keys, LARGE_BLOCK_KEYS), keys),
        marisa.into_iter().fold(usize::MAX, usize::min),
        checked_bytes(Sstable::build(keys), keys),
        checked_bytes(Fcsd::with_bucket(keys, LARGE_BLOCK_KEYS), keys),
    ]
}

fn checked_bytes(dictionary: impl Dictionary, keys: &[&str]) -> usize {
    check(&dictionary, keys);
    dictionary.bytes()
}

/// Panics unless `dictionary` lists exactly `keys`, and answers a sample of lookups correctly.
fn check(dictionary: &impl Dictionary, keys: &[&str]) {
    let mut random = fastrand::Rng::with_seed(1);
    assert_eq!(dictionary.scan(Some(keys)), Digest::of(keys));
    dictionary.rank(&key_files::present(keys, CHECKED_LOOKUPS, &mut random));
    dictionary.rank(&key_files::absent(keys, CHECKED_LOOKUPS, &mut random));
}
