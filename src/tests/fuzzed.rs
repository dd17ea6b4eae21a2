//! Runs the fuzz targets as ordinary tests: on their seeds, on random mutations of the seeds, and
//! on every saved input that once made a target fail.

use super::corruption::samples;
use super::*;
use crate::harness::forged::GOLDEN_STORES;
use crate::harness::{self, checksums::with_valid_checksums, golden};

fn read(names: &[&str]) -> Vec<Vec<u8>> {
    names.iter().map(|name| std::fs::read(golden(name)).unwrap()).collect()
}

fn seeds(target: &str) -> Vec<Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(10);
    let mut noise = |len| Vec::from_iter((0..len).map(|_| random.u8(..)));
    match target {
        "segment" => {
            let large = [(1000, with_limits(256, 1 << 20)), (300, with_limits(5, 3000))]
                .map(|(len, options)| bytes_of(&sample_keys(len), options));
            let in_format_1 =
                bytes_of(&sample_keys(1000), in_version(1, with_limits(256, 1 << 20)));
            let with_tails =
                [0, 2].map(|kind| bytes_of(&ids(kind, 300, 30, 1), Options::default()));
            let blobs = (0..4).map(|n| [b"https://1.example/".to_vec(), noise(40 * n)].concat());
            let with_runs = bytes_of(
                &sample_keys(600).into_iter().chain(blobs).collect::<BTreeSet<_>>(),
                Options::default(),
            );
            let golden = read(&["1/empty.seg", "1/plain.seg", "1/columns.seg", "2/columns.seg"]);
            let small = samples().into_iter().map(|sample| sample.file);
            let small = small.chain([super::values::with_sparse_values()]);
            small
                .chain(large)
                .chain(with_tails)
                .chain(golden)
                .chain([in_format_1, with_runs, super::corruption::with_value_dictionary()])
                .collect()
        }
        "whole" => {
            let golden = read(&[
                "1/lexicographic.dict",
                "1/centroid.dict",
                "1/centroid-plain.dict",
                "1/words.hash",
            ]);
            [30, 400]
                .into_iter()
                .flat_map(|len| whole::files(&sample_keys(len)))
                .chain(golden)
                .collect()
        }
        "table_index" => {
            let small = super::corruption::table_indexes().map(|(file, _)| file);
            read(&["1/table.idx", "2/table.idx"]).into_iter().chain(small).collect()
        }
        "manifest" => {
            let manifest = |store| std::fs::read(golden(store).join("trieseg.manifest")).unwrap();
            GOLDEN_STORES.map(manifest).into()
        }
        "scratch" => (0..40).map(|n| noise(1 + n / 4 * 4)).collect(),
        _ => (0..60).map(|n| noise(3 + 3 * n)).collect(),
    }
}

/// `intact` with some bytes changed.
fn mutated(intact: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut changed = intact.to_vec();
    for _ in 0..1 << random.u8(..6) {
        let at = random.usize(12..intact.len() - 12);
        changed[at] =
            [0, 0xff, random.u8(..), changed[at] ^ 1 << random.u8(..8)][random.usize(..4)];
    }
    changed
}

/// Runs `body` on the seeds of `target`, and on its saved failing inputs. Returns the number of
/// saved inputs.
fn replay<T>(target: &str, body: fn(&[u8]) -> T) -> usize {
    seeds(target).iter().for_each(|seed| drop(body(seed)));
    let found = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzzed").join(target);
    let files = Vec::from_iter(found.read_dir().into_iter().flatten().map(|f| f.unwrap().path()));
    for file in &files {
        println!("{}", file.display());
        body(&std::fs::read(file).unwrap());
    }
    files.len()
}

/// Replays `target`, and then runs `body` on `count` mutated seeds. More than `min_answered`
/// queries must get an answer, which shows that the mutations get past the checksums.
#[track_caller]
fn run_on_mutations(target: &str, body: fn(&[u8]) -> usize, count: usize, min_answered: usize) {
    replay(target, body);
    let (seeds, mut random) = (seeds(target), fastrand::Rng::with_seed(11));
    assert!(seeds.iter().all(|seed| with_valid_checksums(seed) == *seed));
    let changed = seeds.iter().cycle().take(count).map(|seed| mutated(seed, &mut random));
    let answered: usize = changed.map(|changed| body(&changed)).sum();
    assert!(answered > min_answered, "the changed bytes were hardly read: {answered}");
}

#[test]
fn no_query_of_a_segment_panics_on_bytes_that_pass_their_checksums() {
    run_on_mutations("segment", harness::segment, 9000, 110_000);
}

#[test]
fn no_query_of_a_whole_set_panics_on_bytes_that_pass_their_checksums() {
    run_on_mutations("whole", harness::whole, 3000, 50_000);
}

#[test]
fn no_query_of_a_table_index_panics_on_bytes_that_pass_their_checksums() {
    run_on_mutations("table_index", harness::table_index, 2000, 20_000);
}

#[test]
fn no_query_of_a_store_panics_on_a_manifest_that_passes_its_checksums() {
    run_on_mutations("manifest", harness::manifest, 2000, 500);
}

#[test]
fn a_corrupt_scratch_file_never_yields_an_invalid_segment() {
    assert!(replay("scratch", harness::scratch) > 0);
}

#[test]
fn generated_entries_agree_with_the_model() {
    replay("model", harness::model);
}

#[test]
#[ignore = "is a step of fuzz/run.sh"]
fn write_seeds() {
    for target in ["segment", "whole", "table_index", "manifest", "scratch", "model"] {
        let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz/corpus").join(target);
        std::fs::create_dir_all(&directory).unwrap();
        for (number, seed) in seeds(target).iter().enumerate() {
            std::fs::write(directory.join(format!("seed-{number}")), seed).unwrap();
        }
    }
}
