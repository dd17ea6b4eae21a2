//! The string dictionary and the monotone hash.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use trieseg::whole::{DictionaryOptions, MonotoneHash, Paths, StringDictionary};

use super::arguments::{OnlyOwner, borrow_bytes, bytes, items, path};
use super::{WORDS, directory, ok, typed};

fn check_dictionary(dictionary: &StringDictionary, paths: Paths) {
    assert!(typed::<u64>(dictionary.len()) == 6 && !typed::<bool>(dictionary.is_empty()));
    assert_eq!(typed::<Paths>(dictionary.paths()), paths);
    assert!((0.5..6.0).contains(&typed::<f64>(dictionary.average_height())));
    let mut buffer = b"old".to_vec();
    for (rank, word) in (0..).zip(WORDS) {
        let id = ok::<Option<u64>>(dictionary.id(bytes!(word))).unwrap();
        assert!(id < 6 && (id == rank || paths == Paths::Centroid));
        assert_eq!(ok::<Option<Vec<u8>>>(dictionary.key(id)).unwrap(), word.as_bytes());
        assert!(ok::<bool>(dictionary.key_into(id, &mut buffer)) && buffer == word.as_bytes());
    }
    assert_eq!((ok(dictionary.id("wal")), ok(dictionary.key(6))), (None, None));
    assert!(!ok(dictionary.key_into(6, &mut buffer)) && buffer.is_empty());
}

#[test]
fn a_string_dictionary_maps_keys_to_ids_and_back() {
    let (directory, owned) = (directory(), WORDS.map(String::from));
    let default = ok(StringDictionary::build(&owned, DictionaryOptions::default()));
    check_dictionary(&default, Paths::Lexicographic);
    assert!(ok(StringDictionary::build([""; 0], DictionaryOptions::default())).is_empty());

    for paths in [Paths::Lexicographic, Paths::Centroid] {
        for compress in [false, true] {
            let options: DictionaryOptions =
                DictionaryOptions::default().paths(paths).compress(compress);
            let keys = items(owned.iter().map(|key| borrow_bytes(key)));
            let built = ok::<StringDictionary>(StringDictionary::build(keys, options.clone()));
            let file = directory.path().join(format!("{paths:?}-{compress}"));
            ok::<()>(built.save(path(&file)));
            let stored = OnlyOwner(typed::<&[u8]>(built.as_bytes()).to_vec());
            assert_eq!(std::fs::read(&file).unwrap(), stored.0);
            check_dictionary(&built.clone(), paths);
            check_dictionary(&ok(StringDictionary::open(path(&file))), paths);
            check_dictionary(&ok(StringDictionary::from_bytes(stored)), paths);
        }
    }
}

#[test]
fn a_monotone_hash_maps_keys_to_ranks() {
    let (directory, owned) = (directory(), WORDS.map(String::from));
    let keys = items(owned.iter().map(|key| borrow_bytes(key)));
    let built = ok::<MonotoneHash>(MonotoneHash::build(keys));
    let file = directory.path().join("hash");
    ok::<()>(built.save(path(&file)));
    let stored = OnlyOwner(typed::<&[u8]>(built.as_bytes()).to_vec());
    assert_eq!(std::fs::read(&file).unwrap(), stored.0);

    for hash in
        [built.clone(), ok(MonotoneHash::open(path(&file))), ok(MonotoneHash::from_bytes(stored))]
    {
        assert!(typed::<u64>(hash.len()) == 6 && !typed::<bool>(hash.is_empty()));
        assert!((0.5..6.0).contains(&typed::<f64>(hash.average_height())));
        assert_eq!(WORDS.map(|word| ok::<u64>(hash.hash(bytes!(word)))), [0, 1, 2, 3, 4, 5]);
        // An absent key gets the rank of the key with which it shares the most leading bits.
        assert_eq!(ok(hash.hash("walls")), 5);
    }
    assert!(ok(MonotoneHash::build(Vec::<Vec<u8>>::new())).is_empty());
}
