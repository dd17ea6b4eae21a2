//! The first 16 bytes of each separator of a small index, as integers in memory. They settle most
//! searches in a quarter of the index's instructions, with no branch that depends on the key.

use super::index;

const LEN: usize = size_of::<u128>();
/// A larger index is not decoded, so that opening a segment stays cheap.
const MAX_SEPARATORS: usize = 1024;

/// The separators' bytes, padded with zeros and read as big-endian. `None` if there are too many,
/// or if the index is malformed.
#[derive(Clone)]
pub(crate) struct Fences(Option<Box<[u128]>>);

impl Fences {
    pub(crate) fn of(index: crate::cpu::Bytes, separators: usize) -> Self {
        let starts = (separators <= MAX_SEPARATORS).then(|| index::starts(index, separators, LEN));
        Self(starts.flatten().map(|starts| starts.iter().map(|start| start_of(start)).collect()))
    }

    /// How many separators are at most `key`, unless it takes more bytes to tell.
    #[inline(always)]
    pub(crate) fn locate(&self, key: &[u8]) -> Option<usize> {
        self.locate_start(start_of(key))
    }

    /// [`locate`](Self::locate) for the first bytes of a key that is padded with zeros.
    #[inline(always)]
    pub(crate) fn locate_padded(&self, start: &[u8; LEN]) -> Option<usize> {
        self.locate_start(u128::from_be_bytes(*start))
    }

    #[inline(always)]
    fn locate_start(&self, start: u128) -> Option<usize> {
        let fences = self.0.as_deref()?;
        let less = fences.partition_point(|&fence| fence < start);
        (fences.get(less) != Some(&start)).then_some(less)
    }
}

/// The first 16 bytes of `key`, padded with zeros, as a big-endian number.
#[inline(always)]
fn start_of(key: &[u8]) -> u128 {
    if let Some(start) = key.first_chunk() {
        return u128::from_be_bytes(*start);
    }
    // Two loads that may overlap are faster than a copy.
    let spare = 8 * (LEN - key.len());
    if let (Some(first), Some(last)) = (key.first_chunk(), key.last_chunk()) {
        let [first, last] = [first, last].map(|bytes| u128::from(u64::from_be_bytes(*bytes)));
        return first << 64 | last << spare;
    }
    if let (Some(first), Some(last)) = (key.first_chunk(), key.last_chunk()) {
        let [first, last] = [first, last].map(|bytes| u128::from(u32::from_be_bytes(*bytes)));
        return first << 96 | last << spare;
    }
    key.iter().zip([120, 112, 104]).fold(0, |start, (&byte, at)| start | u128::from(byte) << at)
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
        let fences = Fences::of(crate::cpu::Bytes::new(&index), separators.len());
        assert!(fences.0.is_some());
        for key in (0..100).map(|_| key()) {
            let Some(found) = fences.locate(&key) else { continue };
            assert_eq!(found, separators.partition_point(|separator| *separator <= key));
            settled += 1;
        }
    }
    assert!(settled > 5000);
}
