//! Compares the batch lookups with the sorted keys, in every order, and checks the fast hash's size.

use super::corruption::{value_of, with_values};
use super::model::probes;
use super::*;
use crate::{Error, Value, ValueKind};

fn assert_batch_agrees(segment: &Segment, keys: &[Key], batch: &[&Key]) {
    let rank_of = |key: &&Key| keys.binary_search(key).ok().map(|rank| rank as u64);
    let ranks = Vec::from_iter(batch.iter().map(rank_of));
    assert_eq!(segment.rank_many(batch).unwrap(), ranks);
    let value = |rank| Value::from(value_of(segment.value_kind(), rank));
    let values = ranks.iter().map(|rank| rank.map(value));
    assert_eq!(segment.get_many(batch).unwrap(), Vec::from_iter(values));
    let found = segment.key_many(ranks.iter().map(|rank| rank.unwrap_or(segment.len()))).unwrap();
    assert!(
        found.iter().map(Option::as_ref).eq(ranks.iter().zip(batch).map(|(r, &k)| r.and(Some(k))))
    );
    match segment.hash_many(batch) {
        Ok(hashes) => {
            assert!(hashes.iter().copied().eq(batch.iter().map(|key| segment.hash(key).unwrap())));
            let is_right = |(&hash, rank): (&u64, Option<u64>)| rank.is_none_or(|it| it == hash);
            assert!(hashes.iter().all(|&hash| hash < segment.len()));
            assert!(hashes.iter().zip(ranks).all(is_right));
        }
        Err(error) => assert!(matches!(error, Error::NoHash { .. }) && keys.is_empty()),
    }
}

/// Asks for `probes` in a random order, and in ascending order with more and more of them left out.
fn assert_batches_agree(file: &[u8], keys: &[Key], probes: &[Key]) {
    let (mut random, mut shuffled) = (fastrand::Rng::with_seed(1), Vec::from_iter(probes));
    random.shuffle(&mut shuffled);
    for segment in opened_every_way(file).unwrap() {
        assert_batch_agrees(&segment, keys, &shuffled[..shuffled.len() / 8]);
        for divisor in [1, 6, 40] {
            let mut ascending = shuffled[..shuffled.len() / divisor].to_vec();
            ascending.sort();
            assert_batch_agrees(&segment, keys, &ascending);
        }
    }
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn batches_agree_with_the_model(
        keys in any_keys(700),
        others in prop::collection::vec(any_key(), 50),
        kind in prop::sample::select(vec![ValueKind::None, ValueKind::Bytes, ValueKind::Columns(3)]),
        options in any_options(),
    ) {
        let sorted = Vec::from_iter(keys.iter().cloned());
        assert_batches_agree(&with_values(&sorted, kind, options), &sorted, &probes(&keys, others));
    }
}

#[test]
fn ascending_keys_resume_along_paths_of_any_length() {
    let mut random = fastrand::Rng::with_seed(2);
    let spine = Vec::from_iter((0..600).map(|_| random.u8(..3)));
    let branch = |_| [&spine[..random.usize(..600)], &[random.u8(..4), random.u8(..2)]].concat();
    let (deep, dense) = ((0..1500).map(branch), (0..3000).map(|n| format!("{n:o}").into_bytes()));
    for keys in [BTreeSet::from_iter(deep), BTreeSet::from_iter(dense)] {
        let sorted = Vec::from_iter(keys.iter().cloned());
        let file = bytes_of(&keys, Options::default());
        assert_batches_agree(&file, &sorted, &probes(&keys, Vec::new()));
    }
}

#[test]
fn the_fast_hash_of_full_partitions_takes_under_22_bits_a_key() {
    let keys = Vec::from_iter((0..1_u32 << 19).map(|n| n.to_be_bytes().to_vec()));
    let options = Options::default().fast_hash(true).effort(crate::Effort::Fast);
    let segment = Segment::from_bytes(bytes_of(&keys, options)).unwrap();
    assert!(segment.has_fast_hash());
    assert!(
        (19 * segment.len()..22 * segment.len()).contains(&(8 * segment.sizes().unwrap().hash))
    );
    assert!(segment.hash_many(&keys).unwrap().into_iter().eq(0..segment.len()));
}

#[test]
fn keys_with_equal_hashes_get_the_hollow_trie() {
    // XXH3 multiplies the halves of each 16 bytes, after it has mixed in its secret. A first half that
    // equals the secret hides the second.
    let secret = b"\xb8\xfe\x6c\x39\x23\xa4\x4b\xbe";
    let colliding = [1, 2].map(|byte| [&secret[..], &[byte; 8], &[0; 16]].concat());
    assert_eq!(
        xxhash_rust::xxh3::xxh3_64(&colliding[0]),
        xxhash_rust::xxh3::xxh3_64(&colliding[1])
    );
    let keys = BTreeSet::from_iter(sample_keys(500).into_iter().chain(colliding));
    let file = bytes_of(&keys, with_limits(16, 1500).fast_hash(true));
    super::model::assert_agrees(&file, &keys, Vec::new());
    let sorted = Vec::from_iter(keys);
    assert_batches_agree(&file, &sorted, &sorted);
}
