//! Reads at any offset that are safe without a branch.
//!
//! A query makes hundreds of small reads at offsets that come from the file. Checking each would
//! double its instructions. Instead, an offset past the end is pulled back to the end: good bytes
//! never have one, and bad bytes get a wrong value, which later checks must expect anyway.

#![expect(unsafe_code, reason = "reads that are clamped instead of checked")]

/// The widest read, and so the bytes that must follow whatever is read. Its readers ignore them.
pub(crate) const SLACK: usize = 32;

/// The bits of a [`Bytes::window`] that always come from the bytes.
pub(crate) const WINDOW_BITS: usize = 56;

/// Some content from an offset on, and then `SLACK` more bytes.
///
/// All the structures of a query share one `whole`, which so takes only two registers.
#[derive(Clone, Copy)]
pub(crate) struct Bytes<'a> {
    /// Never shorter than `SLACK`.
    whole: &'a [u8],
    start: usize,
}

impl<'a> Bytes<'a> {
    /// All of `bytes` but the last `SLACK` are content.
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { whole: if bytes.len() >= SLACK { bytes } else { &[0; SLACK] }, start: 0 }
    }

    /// Where the content ends in the whole.
    #[inline(always)]
    pub(crate) fn end(self) -> usize {
        self.whole.len().wrapping_sub(SLACK)
    }

    /// How many bytes have been skipped.
    #[inline(always)]
    pub(crate) fn start(self) -> usize {
        self.start
    }

    /// The whole. Using it also tells the compiler that there is no offset to add.
    #[inline(always)]
    pub(crate) fn rewound(self) -> Self {
        Self { start: 0, ..self }
    }

    /// What follows the first `count` bytes.
    #[inline(always)]
    pub(crate) fn skip(self, count: usize) -> Self {
        Self { start: self.start.wrapping_add(count), ..self }
    }

    /// The content from here on, with its slack.
    #[inline(always)]
    pub(crate) fn as_slice(self) -> &'a [u8] {
        // SAFETY: the end of the content lies within `whole`.
        unsafe { self.whole.get_unchecked(self.start.min(self.end())..) }
    }

    /// An address that is good only for a prefetch.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub(super) fn address(self, at: usize) -> *const u8 {
        self.whole.as_ptr().wrapping_add(self.skip(at).start)
    }

    #[inline(always)]
    pub(crate) fn array<const N: usize>(self, at: usize) -> &'a [u8; N] {
        const { assert!(N <= SLACK) };
        // SAFETY: the slice has at least `SLACK` bytes, and arrays of bytes need no alignment.
        unsafe { &*self.skip(at).as_slice().as_ptr().cast() }
    }

    #[inline(always)]
    pub(crate) fn u32(self, at: usize) -> u32 {
        u32::from_le_bytes(*self.array(at))
    }

    #[inline(always)]
    pub(crate) fn u64(self, at: usize) -> u64 {
        u64::from_le_bytes(*self.array(at))
    }

    /// At least `WINDOW_BITS` bits from bit `position` on, the first in the lowest place. Each bit
    /// above those comes from the bytes too, or is zero.
    #[inline(always)]
    pub(crate) fn window(self, position: usize) -> u64 {
        self.u64(position / 8) >> (position % 8)
    }

    /// Moves past `count` bits, rounded up to bytes, and returns the bytes as they were.
    #[inline(always)]
    pub(crate) fn take_bits(&mut self, count: usize) -> Self {
        std::mem::replace(self, self.skip(count.wrapping_add(7) / 8))
    }

    /// Takes a varint off the front, fastest if it has two bytes, as nearly every block's first has.
    #[inline(always)]
    pub(crate) fn take_varint(&mut self) -> Option<usize> {
        let [low @ 0x80..=0xff, high @ 0..0x80] = *self.array(0) else {
            return self.take_long_varint()?.try_into().ok();
        };
        *self = self.skip(2);
        Some(usize::from(low & 0x7f) | usize::from(high) << 7)
    }

    #[inline(always)]
    pub(crate) fn take_long_varint(&mut self) -> Option<u64> {
        let (all, mut rest) = (self.as_slice(), self.as_slice());
        let value = trieseg_storage::varint::read(&mut rest)?;
        *self = self.skip(all.len() - rest.len());
        Some(value)
    }
}

/// The lowest `count` bits of `word`. `count` is under 64.
#[inline(always)]
pub(crate) fn low_bits(word: u64, count: usize) -> u64 {
    word & !u64::MAX.wrapping_shl(count as u32)
}

/// The `N` bytes at `at`, for offsets that the compiler can see to be in range.
#[inline(always)]
pub(crate) fn part<const N: usize>(bytes: &[u8], at: usize) -> &[u8; N] {
    bytes.get(at..).and_then(<[u8]>::first_chunk).unwrap_or(&[0; N])
}

#[test]
fn reads_past_the_end_stay_within_the_slice() {
    let stored: Vec<u8> = (0..40).collect();
    let bytes = Bytes::new(&stored);
    assert_eq!((bytes.end(), bytes.array(8)), (8, &[8, 9]));
    assert_eq!(bytes.array::<SLACK>(usize::MAX), &stored[8..]);
    assert_eq!(bytes.skip(100).skip(1).array::<SLACK>(1), &stored[8..]);
    assert_eq!(Bytes::new(&stored[..SLACK - 1]).array(0), &[0; SLACK]);
}
