//! Memory-safe reads at untrusted offsets, without a bounds-check branch.
//!
//! A query makes hundreds of small reads at offsets that come from the file. A bounds check on each
//! would double its instruction count. Instead, an offset past the end is clamped to the end, and
//! the buffer has enough padding for the widest read from there. A valid file never has such an
//! offset. A corrupt one yields a wrong value, which the callers have to cope with anyway.

#![expect(unsafe_code, reason = "reads that are clamped instead of checked")]

/// The bytes of padding that must follow the content, equal to the widest single read. Readers
/// ignore their values.
pub(crate) const SLACK: usize = 32;

/// The number of bits of a [`Bytes::window`] that are valid at any bit position.
pub(crate) const WINDOW_BITS: usize = 56;

/// A position in a buffer, which holds the content followed by `SLACK` bytes of padding.
///
/// All the structures that a query reads refer to the same buffer and differ only in their offsets,
/// so the buffer's pointer and length take just two registers in all.
#[derive(Clone, Copy)]
pub(crate) struct Bytes<'a> {
    /// Never shorter than `SLACK`.
    buffer: &'a [u8],
    start: usize,
}

impl<'a> Bytes<'a> {
    /// Treats the last `SLACK` bytes of `bytes` as padding. A shorter slice has no content.
    #[inline(always)]
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { buffer: if bytes.len() >= SLACK { bytes } else { &[0; SLACK] }, start: 0 }
    }

    /// The offset in the buffer at which the content ends.
    #[inline(always)]
    pub(crate) fn end(self) -> usize {
        self.buffer.len().wrapping_sub(SLACK)
    }

    /// The current offset in the buffer.
    #[inline(always)]
    pub(crate) fn start(self) -> usize {
        self.start
    }

    /// The same buffer at offset zero. This also tells the compiler that reads have no base offset
    /// to add.
    #[inline(always)]
    pub(crate) fn rewound(self) -> Self {
        Self { start: 0, ..self }
    }

    /// A buffer that begins at the current offset. Reads then have no base offset to add.
    #[inline(always)]
    pub(crate) fn rebased(self) -> Self {
        Self { buffer: self.as_slice(), start: 0 }
    }

    /// The same buffer, `count` bytes further on.
    #[inline(always)]
    pub(crate) fn skip(self, count: usize) -> Self {
        Self { start: self.start.wrapping_add(count), ..self }
    }

    /// The rest of the content, including the padding.
    #[inline(always)]
    pub(crate) fn as_slice(self) -> &'a [u8] {
        // SAFETY: the start is clamped to `end()`, which lies within `buffer`.
        unsafe { self.buffer.get_unchecked(self.start.min(self.end())..) }
    }

    /// The address of byte `at`. It may be out of bounds, so use it only to prefetch.
    #[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little")))]
    #[inline(always)]
    pub(super) fn address(self, at: usize) -> *const u8 {
        self.buffer.as_ptr().wrapping_add(self.skip(at).start)
    }

    /// The `N` bytes at offset `at`, which is clamped to the end of the content.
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

    /// The bits from bit `position` on, least significant first. At least `WINDOW_BITS` are valid.
    /// Each higher bit is either the right one or zero.
    #[inline(always)]
    pub(crate) fn window(self, position: usize) -> u64 {
        self.u64(position / 8) >> (position % 8)
    }

    /// Returns the current position, and advances by `count` bits, rounded up to whole bytes.
    #[inline(always)]
    pub(crate) fn take_bits(&mut self, count: usize) -> Self {
        std::mem::replace(self, self.skip(count.wrapping_add(7) / 8))
    }

    /// Reads a varint and advances past it. The fast path is for two-byte varints, because nearly
    /// every block starts with one.
    #[inline(always)]
    pub(crate) fn take_varint(&mut self) -> Option<usize> {
        let [low @ 0x80..=0xff, high @ 0..0x80] = *self.array(0) else {
            return self.take_long_varint()?.try_into().ok();
        };
        *self = self.skip(2);
        Some(usize::from(low & 0x7f) | usize::from(high) << 7)
    }

    /// The same with a fast path for one byte. It keeps only the low 32 bits.
    #[inline(always)]
    pub(crate) fn take_short_varint(&mut self) -> Option<usize> {
        let [short @ 0..0x80] = *self.array(0) else {
            return Some(self.take_long_varint()? as u32 as usize);
        };
        *self = self.skip(1);
        Some(short.into())
    }

    #[inline(always)]
    pub(crate) fn take_long_varint(&mut self) -> Option<u64> {
        // Up to eight bytes are read without a branch for each.
        let word = self.u64(0);
        let stops = !word & 0x8080_8080_8080_8080;
        if stops != 0 {
            let pairs = word & (stops ^ (stops - 1));
            let pairs = pairs & 0x007f_007f_007f_007f | pairs >> 1 & 0x3f80_3f80_3f80_3f80;
            let quads = pairs & 0x0000_3fff_0000_3fff | pairs >> 2 & 0x0fff_c000_0fff_c000;
            *self = self.skip(stops.trailing_zeros() as usize / 8 + 1);
            return Some(quads & 0x0fff_ffff | quads >> 4 & 0x00ff_ffff_f000_0000);
        }
        let (all, mut rest) = (self.as_slice(), self.as_slice());
        let value = trieseg_storage::varint::read(&mut rest)?;
        *self = self.skip(all.len() - rest.len());
        Some(value)
    }
}

/// The lowest `count` bits of `word`. `count` must be less than 64.
#[inline(always)]
pub(crate) fn low_bits(word: u64, count: usize) -> u64 {
    word & !u64::MAX.wrapping_shl(count as u32)
}

/// The `N` bytes at `at`, or zeros if they are out of range. Meant for offsets that the compiler
/// can prove to be in range, so that the check is optimized away.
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

#[test]
fn varints_of_every_length_are_read_back() {
    for number in (0..64).flat_map(|bits| [1 << bits, u64::MAX >> bits]) {
        let mut stored = Vec::new();
        trieseg_storage::varint::write(&mut stored, number);
        let len = stored.len();
        stored.extend([0xff; SLACK]);
        let mut bytes = Bytes::new(&stored);
        assert_eq!((bytes.take_long_varint(), bytes.start()), (Some(number), len));
    }
}
