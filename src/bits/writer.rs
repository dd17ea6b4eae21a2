//! An append-only bit buffer, in which the succinct structures are built before they are
//! serialized.

#[derive(Default)]
pub(crate) struct BitWriter {
    full: Vec<u64>,
    last: u64,
    len: usize,
}

impl BitWriter {
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Appends the `width` bits of `value`, least significant first. `value` must fit in `width`
    /// bits, and `width` must be less than 64.
    #[inline]
    pub(crate) fn push(&mut self, value: u64, width: usize) {
        debug_assert!(value >> width == 0);
        let used = self.len % 64;
        self.last |= value << used;
        if used + width >= 64 {
            self.full.push(self.last);
            self.last = value >> (64 - used);
        }
        self.len += width;
    }

    /// Appends `count` in unary: `count` copies of `bit`, then the opposite bit as a terminator.
    #[inline]
    pub(crate) fn push_run(&mut self, bit: bool, mut count: usize) {
        while count >= 63 {
            self.push(if bit { u64::MAX >> 1 } else { 0 }, 63);
            count -= 63;
        }
        self.push((1 << count) - u64::from(bit), count + 1);
    }

    /// The bits as 64-bit words, the last one padded with zeros.
    pub(super) fn words(&self) -> impl Iterator<Item = u64> {
        self.full.iter().copied().chain([self.last]).take(self.len.div_ceil(64))
    }

    /// Appends the bits to `out`, padded with zeros to whole bytes.
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        let end = out.len() + self.len.div_ceil(8);
        self.words().for_each(|word| out.extend_from_slice(&word.to_le_bytes()));
        out.truncate(end);
    }
}
