//! Runs the fuzz target `term_dictionary` as a test: on mutations of its seeds, and on every saved input
//! that once made it fail.

use std::path::Path;

use super::*;

/// Dictionaries without values, from both writers, with one block and with several groups of them.
fn seeds() -> Vec<Vec<u8>> {
    macro_rules! written {
        ($writer:expr, $count:expr, $block_len:expr) => {{
            let mut writer = $writer;
            writer.set_block_len($block_len);
            (0..$count).for_each(|n| writer.insert(format!("term {:04}", 7 * n), &()).unwrap());
            writer.finish().unwrap()
        }};
    }
    let stock = |(count, block_len)| {
        written!(<stock::VoidSSTable as stock::SSTable>::writer(Vec::new()), count, block_len)
    };
    let mut seeds = Vec::from([(0, 9), (5, 4000), (40, 20), (300, 1), (1400, 2100)].map(stock));
    seeds.push(written!(tantivy_sstable::VoidSSTable::writer(Vec::new()), 40, 0));
    seeds.push(include_bytes!("stock-version-2.sstable").into());
    seeds
}

#[test]
fn no_query_panics_on_a_changed_dictionary() {
    let (mut random, mut terms) = (fastrand::Rng::with_seed(3), 0);
    for mut bytes in seeds().into_iter().cycle().take(3000) {
        for _ in 0..1 << random.u8(..3) {
            let at = random.usize(..bytes.len());
            bytes[at] = [0, 0xff, random.u8(..), bytes[at] ^ 1][random.usize(..4)];
        }
        terms += any_bytes::query(&bytes);
    }
    assert!(terms > 100_000, "the changed bytes were hardly read: {terms}");
    let saved = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fuzzed/term_dictionary");
    for file in saved.read_dir().into_iter().flatten() {
        any_bytes::query(&std::fs::read(file.unwrap().path()).unwrap());
    }
}

#[test]
#[ignore = "is a step of fuzz/run.sh"]
fn write_seeds() {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fuzz/corpus/term_dictionary");
    std::fs::create_dir_all(&directory).unwrap();
    for (number, seed) in seeds().iter().enumerate() {
        std::fs::write(directory.join(format!("seed-{number}")), seed).unwrap();
    }
}
