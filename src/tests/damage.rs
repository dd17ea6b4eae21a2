//! A changed file gives the right answer or an error, and never a panic.

use super::seals::Seals;
use super::*;
use crate::automata::Regex;
use crate::merge::{Merge, Operation};
use crate::{Error, ValueKind};

fn fixture() -> (Vec<Key>, Vec<u8>) {
    let keys = Vec::from_iter(sample_keys(150));
    let bytes = bytes_of(&keys, cut(16, 1500));
    let sizes = Segment::from_bytes(bytes.clone()).unwrap().sizes().unwrap();
    assert!(sizes.partition_count > 1 && sizes.dictionaries > 0);
    (keys, bytes)
}

/// The value of each key is made from its rank.
fn table(keys: &[Key], kind: ValueKind, options: Options) -> Vec<u8> {
    written(|path| {
        let mut writer =
            SegmentWriter::create(path, options.values(kind).filter(true).metadata("ours"))?;
        keys.iter()
            .zip(0..)
            .try_for_each(|(key, rank)| writer.insert(key, value_of(kind, rank)))?;
        writer.finish().map(drop)
    })
}

fn value_of(kind: ValueKind, rank: u64) -> Vec<u8> {
    match kind {
        ValueKind::None => Vec::new(),
        ValueKind::Bytes => format!("the value of the key of rank {rank}").into_bytes(),
        _ => [rank * rank, (rank % 61 / 60) * 500, rank % 3].map(u64::to_le_bytes).concat(),
    }
}

const KINDS: [ValueKind; 2] = [ValueKind::Bytes, ValueKind::Columns(3)];

#[track_caller]
fn right_or_damaged<T: PartialEq + std::fmt::Debug>(answer: Result<T>, right: T) {
    match answer {
        Ok(answer) => assert_eq!(answer, right),
        Err(error) => assert!(matches!(error, Error::Damaged { .. }), "{error}"),
    }
}

fn assert_caught(keys: &[Key], bytes: Vec<u8>) {
    let segment = match Segment::from_bytes(bytes) {
        Ok(segment) => segment,
        Err(error) => return assert!(matches!(error, Error::Damaged { .. }), "{error}"),
    };
    for (key, rank) in keys.iter().zip(0..).step_by(5) {
        right_or_damaged(segment.rank(key), Some(rank));
        right_or_damaged(segment.rank([key, &b"x"[..]].concat()), None);
        right_or_damaged(segment.hash(key), rank);
        let value = segment.get(key).map(|value| value.map(|value| value.to_vec()));
        right_or_damaged(value, Some(value_of(segment.value_kind(), rank)));
        right_or_damaged(segment.key(rank), Some(key.clone()));
    }
    right_or_damaged(segment.rank_many(keys), (0..keys.len() as u64).map(Some).collect());
    right_or_damaged(keys_of(segment.cursor()), keys.to_vec());
    right_or_damaged(keys_of(segment.cursor().reverse()), keys.iter().rev().cloned().collect());
    assert!(matches!(segment.verify(), Err(Error::Damaged { .. })));
}

/// `intact` with each bit flipped, cut at each length, with a stretch zeroed, and with bytes appended.
pub(super) fn changes_to(intact: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let changed = |change: &dyn Fn(&mut [u8])| {
        let mut bytes = intact.to_vec();
        change(&mut bytes);
        bytes
    };
    let flipped =
        (0..8 * intact.len()).map(move |bit| changed(&|bytes| bytes[bit / 8] ^= 1 << (bit % 8)));
    let cut = (1..intact.len()).map(|len| intact[..len].to_vec());
    // From the header on, a file that is zeros to its end is no longer known as ours.
    let zeroed = (12..intact.len()).step_by(16).flat_map(|at| [(at, 64), (at, 4096)]);
    let zeroed = zeroed.map(move |(at, len)| {
        changed(&|bytes| bytes[at..].iter_mut().take(len).for_each(|byte| *byte = 0))
    });
    let tails = [&[0][..], &[0; 4096], intact, &intact[intact.len() - 12..]];
    let appended = tails.into_iter().map(move |tail| [intact, tail].concat());
    flipped.chain(cut).chain(zeroed).chain(appended).filter(move |bytes| bytes != intact)
}

#[test]
fn every_change_to_a_segment_is_caught() {
    let (keys, set) = fixture();
    let tables = KINDS.map(|kind| (&keys[..40], table(&keys[..40], kind, cut(16, 1500))));
    for (keys, bytes) in tables.into_iter().chain([(&keys[..], set)]) {
        let tried = changes_to(&bytes).map(|changed| assert_caught(keys, changed)).count();
        println!("{tried} damaged files");
    }
}

#[test]
fn intact_blocks_in_the_wrong_place_are_caught() {
    // Without a dictionary, the blocks of these keys are of one length.
    let keys = |last: u8| Vec::from_iter((0..4).map(|first| vec![first, 200 - first, last]));
    let [ours, theirs] = [7, 9].map(|last| bytes_of(&keys(last), cut(1, 1000)));
    let block = Segment::from_bytes(ours.clone()).unwrap().sizes().unwrap().keys as usize / 4;
    let mut swapped = ours.clone();
    swapped[12..12 + 2 * block].rotate_left(block);
    assert_caught(&keys(7), swapped);
    assert_caught(&keys(7), [&theirs[..12 + block], &ours[12 + block..]].concat());
}

#[test]
fn a_merge_gives_damage_no_fresh_checksum() {
    let (_, bytes) = fixture();
    let folder = tempfile::tempdir().unwrap();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        let merged = Segment::from_bytes(changed).and_then(|segment| {
            Merge::new([&segment]).write(folder.path().join("out"), cut(16, 1500))
        });
        assert!(matches!(merged, Err(Error::Damaged { .. })), "byte {at}");
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn an_error_names_the_block_and_its_checksums() {
    let (keys, mut bytes) = fixture();
    let Err(Error::Damaged { offset, .. }) = (12..)
        .find_map(|at| {
            let mut changed = bytes.clone();
            changed[at] ^= 1;
            let answer = Segment::from_bytes(changed).unwrap().rank(&keys[0]);
            answer
                .as_ref()
                .is_err_and(|error| error.to_string().contains("key block"))
                .then_some(answer)
        })
        .unwrap()
    else {
        panic!("not damage")
    };
    bytes[offset as usize + 5] ^= 1;
    let message = Segment::from_bytes(bytes).unwrap().verify().unwrap_err().to_string();
    let start = format!(
        "(bytes in memory): key block 0 of partition 0 at byte {offset} is damaged (checksum "
    );
    assert!(message.starts_with(&start), "{message}");
}

/// Checksums guard against accidents only. Safety must hold on bytes that have the right ones.
#[test]
fn no_query_panics_on_bytes_that_pass_their_checksums() {
    let mut random = fastrand::Rng::with_seed(11);
    let keys = Vec::from_iter(sample_keys(1000));
    let files = [cut(256, 1 << 20), cut(5, 3000)].map(|options| bytes_of(&keys, options));
    let tables = KINDS.map(|kind| {
        table(&keys, kind, cut(if kind == ValueKind::Bytes { 20 } else { 256 }, 1 << 20))
    });
    let files =
        Vec::from_iter(files.into_iter().chain(tables).map(|bytes| (Seals::find(&bytes), bytes)));
    let (regex, intact) =
        (Regex::new(".*/[27]1?/.*").unwrap(), Segment::from_bytes(files[0].1.clone()).unwrap());
    let mut answered = 0;
    for (seals, bytes) in files.iter().cycle().take(4000) {
        let changed = seals.scramble(bytes, &mut random);
        for segment in on_every_kernel(&changed).unwrap_or_default() {
            for (key, rank) in keys.iter().zip(0..).skip(random.usize(..40)).step_by(40) {
                answered += usize::from(segment.rank(key).is_ok());
                let _ = (segment.lower_bound(&key[..20]), segment.hash(key), segment.key(rank));
                let _ = (segment.value(rank), segment.prefixes_of(key));
            }
            for cursor in [segment.cursor(), segment.cursor().reverse()] {
                let mut search = cursor.search(&regex);
                while let Ok(Some(_)) = search.next_entry() {}
            }
            let operation = random
                .choice([Operation::Union, Operation::Intersection, Operation::Difference])
                .unwrap();
            let inputs = if random.bool() { [&segment, &intact] } else { [&intact, &segment] };
            if let Ok(cursor) = Merge::new(inputs).operation(operation).cursor() {
                let mut cursor = if random.bool() { cursor } else { cursor.reverse() };
                while let Ok(Some(_)) = cursor.next_entry() {}
            }
            let _ = (keys_of(segment.cursor()), segment.sizes(), segment.rank_many(&keys[..30]));
            if random.u8(..) < 16 {
                let _ = segment.verify();
            }
        }
    }
    assert!(answered > 50_000, "the changed bytes were hardly read: {answered}");
}
