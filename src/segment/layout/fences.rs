//! The first 16 bytes of each separator of a small index, as integers in memory. They settle most
//! searches in a quarter of the index's instructions, with no branch that depends on the key.

use super::index;
use crate::cpu::Bytes;

const LEN: usize = size_of::<u128>();
/// A larger index is not decoded, so that opening a segment stays cheap.
const MAX_SEPARATORS: usize = 1024;

/// The separators' bytes, padded with zeros and read as big-endian. The greatest number follows them,
/// up to a length that is a power of two.
#[derive(Clone, Default)]
pub(crate) struct Fences {
    /// `None` if there are too many, or if the index is malformed.
    starts: Option<Box<[u128]>>,
    /// Their upper halves. `None` also if two are equal, since a tie is then likely.
    highs: Option<Box<[u64]>>,
}

impl Fences {
    pub(crate) fn of(index: Bytes, separators: usize) -> Self {
        let starts = (separators <= MAX_SEPARATORS).then(|| index::starts(index, separators, LEN));
        let Some(starts) = starts.flatten() else { return Self::default() };
        let mut starts = Vec::from_iter(starts.iter().map(|start| start_of(start)));
        let high = |start: &u128| (start >> 64) as u64;
        let are_distinct = starts.is_sorted_by(|a, b| high(a) < high(b));
        starts.resize((separators + 1).next_power_of_two(), u128::MAX);
        let highs = are_distinct.then(|| starts.iter().map(high).collect());
        Self { starts: Some(starts.into()), highs }
    }

    /// How many separators are at most `key`, unless it takes more bytes to tell.
    #[inline(always)]
    pub(crate) fn locate(&self, key: &[u8]) -> Option<usize> {
        let high = key.first_chunk().map_or_else(|| short_start(key), |it| u64::from_be_bytes(*it));
        self.locate_by_high(high).or_else(|| self.locate_start(start_of(key)))
    }

    /// [`locate`](Self::locate) for the first bytes of a key that is padded with zeros.
    #[inline(always)]
    pub(crate) fn locate_padded(&self, start: &[u8; LEN]) -> Option<usize> {
        let start = u128::from_be_bytes(*start);
        self.locate_by_high((start >> 64) as u64).or_else(|| self.locate_start(start))
    }

    /// The first eight bytes are faster to compare, and for most kinds of keys they are enough.
    #[inline(always)]
    fn locate_by_high(&self, high: u64) -> Option<usize> {
        lesser(self.highs.as_deref()?, high)
    }

    #[inline(always)]
    fn locate_start(&self, start: u128) -> Option<usize> {
        lesser(self.starts.as_deref()?, start)
    }
}

/// How many of `fences` are less than `wanted`, unless one equals it. The last must not be less.
#[inline(always)]
fn lesser<T: Copy + Ord>(fences: &[T], wanted: T) -> Option<usize> {
    let (mut less, mut step) = (0, fences.len() / 2);
    while step > 0 {
        let is_less = *fences.get(less + step - 1)? < wanted;
        (less, step) = (std::hint::select_unpredictable(is_less, less + step, less), step / 2);
    }
    (*fences.get(less)? != wanted).then_some(less)
}

/// The first 16 bytes of `key`, padded with zeros, as a big-endian number.
#[inline(always)]
fn start_of(key: &[u8]) -> u128 {
    if let Some(start) = key.first_chunk() {
        return u128::from_be_bytes(*start);
    }
    match key.split_first_chunk() {
        Some((high, low)) => {
            u128::from(u64::from_be_bytes(*high)) << 64 | u128::from(short_start(low))
        }
        None => u128::from(short_start(key)) << 64,
    }
}

/// Fewer than eight `bytes`, padded with zeros, as a big-endian number.
#[inline(always)]
fn short_start(bytes: &[u8]) -> u64 {
    // Two loads that may overlap are faster than a copy.
    if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        let [first, last] = [first, last].map(|bytes| u64::from(u32::from_be_bytes(*bytes)));
        return first << 32 | last << (64 - 8 * bytes.len());
    }
    bytes.iter().zip([56, 48, 40]).fold(0, |start, (&byte, at)| start | u64::from(byte) << at)
}

#[test]
fn fences_agree_with_the_separators() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut key = || {
        let start = b"aaaaaaaaaaaaaaaaaaaa".iter().copied().take(random.usize(..20));
        let end = Vec::from_iter((0..random.usize(..9)).map(|_| random.choice([0, 1, b'a', 255])));
        Vec::from_iter(start.chain(end.into_iter().flatten()))
    };
    let mut settled = 0;
    for count in 0..100 {
        let mut separators = Vec::from_iter((0..count).map(|_| key()));
        separators.sort();
        separators.dedup();
        let index = [index::write(&separators).unwrap(), vec![0; crate::cpu::SLACK]].concat();
        let fences = Fences::of(Bytes::new(&index), separators.len());
        assert!(fences.starts.is_some());
        for key in (0..100).map(|_| key()) {
            let Some(found) = fences.locate(&key) else { continue };
            assert_eq!(found, separators.partition_point(|separator| *separator <= key));
            settled += 1;
        }
    }
    assert!(settled > 5000);
}
