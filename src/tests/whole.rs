//! Tests of `StringDictionary`, with each combination of options, and of `MonotoneHash`: their
//! answers against a `BTreeSet`, their input checks, and their detection of corruption.

use super::corruption::each_change;
use super::model::probes;
use super::*;
use crate::whole::{DictionaryOptions, MonotoneHash, Paths, StringDictionary};
use crate::{Error, MAX_KEY_LEN};

fn variants() -> [DictionaryOptions; 4] {
    let (lexicographic, centroid) = (Paths::Lexicographic, Paths::Centroid);
    [(lexicographic, true), (lexicographic, false), (centroid, true), (centroid, false)]
        .map(|(paths, compress)| DictionaryOptions::default().paths(paths).compress(compress))
}

/// The length of the common prefix of two keys in the hollow trie's bit encoding, where each byte
/// is a one followed by its eight bits, and a key ends with a zero.
fn shared_bits(left: &[u8], right: &[u8]) -> usize {
    let shared = left.iter().zip(right).take_while(|(left, right)| left == right).count();
    9 * shared
        + match (left.get(shared), right.get(shared)) {
            (Some(left), Some(right)) => 1 + (left ^ right).leading_zeros() as usize,
            (None, None) => 1,
            _ => 0,
        }
}

/// Builds each structure from `keys`, and checks its height and its answers for `keys` and
/// `probes`. The hash must map a probe to a key that shares the most leading bits with it.
fn check(keys: &BTreeSet<Key>, probes: &[Key]) {
    let sorted = Vec::from_iter(keys.iter().cloned());
    let max_height = (keys.len().max(1) as f64).log2();
    for (variant, options) in variants().into_iter().enumerate() {
        let paths = if variant < 2 { Paths::Lexicographic } else { Paths::Centroid };
        let built = StringDictionary::build(keys, options).unwrap();
        assert!(paths != Paths::Centroid || built.average_height() <= max_height);
        for cpu in Cpu::all() {
            let dictionary =
                StringDictionary::from_bytes(built.as_bytes().to_vec()).unwrap().on(cpu);
            assert_eq!((dictionary.len(), dictionary.paths()), (keys.len() as u64, paths));
            let by_id = Vec::from_iter((0..).map_while(|id| dictionary.key(id).unwrap()));
            assert!(by_id.len() == keys.len() && BTreeSet::from_iter(&by_id).into_iter().eq(keys));
            assert!(paths == Paths::Centroid || by_id == sorted);
            for probe in probes.iter().chain(keys) {
                assert!(
                    dictionary.id(probe).unwrap().map(|id| &by_id[id as usize]) == keys.get(probe)
                );
            }
        }
    }
    for hash in Cpu::all().into_iter().map(|cpu| MonotoneHash::build(keys).unwrap().on(cpu)) {
        assert!(hash.average_height() <= max_height);
        for probe in probes.iter().chain(keys) {
            let Ok(rank) = hash.hash(probe) else { return assert!(keys.is_empty()) };
            let place = sorted.partition_point(|key| key < probe);
            let neighbours = sorted.iter().skip(place.saturating_sub(1)).take(2);
            assert_eq!(
                Some(shared_bits(&sorted[rank as usize], probe)),
                neighbours.map(|key| shared_bits(key, probe)).max()
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn whole_sets_agree_with_the_model(keys in any_keys(1500), others in prop::collection::vec(any_key(), 50)) {
        check(&keys, &probes(&keys, others));
    }
}

#[test]
fn whole_sets_hold_the_edge_keys() {
    let mut random = fastrand::Rng::with_seed(8);
    let low_byte_keys: Vec<Key> =
        (0..30_000).map(|_| (0..random.usize(..12)).map(|_| random.u8(..4)).collect()).collect();
    let sets: [Vec<Key>; 7] = [
        Vec::new(),
        vec![Vec::new()],
        ["", "\0", "\0\0", "x", "x\0", "x\0y"].map(Key::from).to_vec(),
        (0..=255).map(|byte| vec![b'p', byte]).chain([vec![b'p']]).collect(),
        (0..300).flat_map(|len| [0, 1, 0xff].map(|byte| vec![byte; len])).collect(),
        (0..20_000_u64).map(|n| n.to_be_bytes().to_vec()).collect(),
        low_byte_keys,
    ];
    for keys in sets.map(BTreeSet::from_iter) {
        check(&keys, &probes(&keys, vec![Vec::new()]));
    }
    let long = [32_767, 32_768, 65_535, 65_536, 1 << 20].map(|len| vec![b'k'; len]);
    check(&long.into_iter().chain([vec![0; MAX_KEY_LEN]]).collect(), &[vec![0; MAX_KEY_LEN + 1]]);
}

#[test]
fn whole_sets_of_deeply_nested_keys_need_little_stack() {
    let job = || {
        for tail in ["", "b"] {
            let key = |len| [&vec![b'a'; len], tail.as_bytes()].concat();
            let keys = BTreeSet::from_iter((0..20_000).map(key));
            let hash = MonotoneHash::build(&keys).unwrap();
            for options in variants() {
                let dictionary = StringDictionary::build(&keys, options).unwrap();
                for (rank, key) in keys.iter().enumerate().step_by(2857) {
                    assert!(
                        dictionary.key(dictionary.id(key).unwrap().unwrap()).unwrap().as_ref()
                            == Some(key)
                    );
                    assert_eq!(hash.hash(key).unwrap(), rank as u64);
                }
            }
        }
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(job).unwrap().join().unwrap();
}

#[test]
fn whole_sets_refuse_bad_keys_and_round_trip_through_files() {
    for keys in [["9", "10"], ["9", "9"]] {
        assert!(matches!(MonotoneHash::build(keys), Err(Error::OutOfOrder { .. })));
    }
    let too_long =
        StringDictionary::build([vec![0; MAX_KEY_LEN + 1]], DictionaryOptions::default());
    assert!(matches!(too_long, Err(Error::KeyTooLong { .. })));
    let directory = tempfile::tempdir().unwrap();
    let [words, hash] = ["words", "hash"].map(|name| directory.path().join(name));
    StringDictionary::build(["a", "b"], DictionaryOptions::default())
        .unwrap()
        .save(&words)
        .unwrap();
    MonotoneHash::build(["a", "b"]).unwrap().save(&hash).unwrap();
    assert_eq!(StringDictionary::open(&words).unwrap().id("b").unwrap(), Some(1));
    assert_eq!(MonotoneHash::open(&hash).unwrap().hash("b").unwrap(), 1);
    assert!(matches!(MonotoneHash::open(&words), Err(Error::WrongKind { .. })));
}

/// The serialized bytes of the four dictionary variants of `keys`, followed by those of their hash.
pub(super) fn files(keys: &BTreeSet<Key>) -> Vec<Vec<u8>> {
    let files = variants()
        .map(|options| StringDictionary::build(keys, options).unwrap().as_bytes().to_vec());
    files.into_iter().chain([MonotoneHash::build(keys).unwrap().as_bytes().to_vec()]).collect()
}

#[test]
fn every_change_to_a_whole_set_is_caught_on_loading() {
    let others = files(&sample_keys(99));
    for (variant, intact) in files(&sample_keys(100)).iter().enumerate() {
        each_change(intact, &others[variant], |bytes| {
            let error = match variant {
                ..4 => StringDictionary::from_bytes(bytes).err(),
                _ => MonotoneHash::from_bytes(bytes).err(),
            };
            assert!(matches!(error, Some(Error::Damaged { .. })));
        });
    }
}
