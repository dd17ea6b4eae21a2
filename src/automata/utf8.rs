//! Validates UTF-8 one byte at a time, with the same rules as `str::from_utf8`.

/// What the next bytes must be for the text to remain valid.
#[derive(Clone, Copy, Debug)]
pub(super) struct Utf8State {
    /// The continuation bytes that the current character still needs.
    remaining: u8,
    /// The inclusive range of the next continuation byte.
    min: u8,
    max: u8,
}

impl Utf8State {
    /// The state between characters.
    pub(super) const BOUNDARY: Self = Self { remaining: 0, min: 0, max: 0 };

    #[inline]
    pub(super) fn is_boundary(self) -> bool {
        self.remaining == 0
    }

    /// The state after `byte`, or `None` if valid UTF-8 cannot continue with it.
    #[inline]
    pub(super) fn step(self, byte: u8) -> Option<Self> {
        let (remaining, min, max) = match (self.remaining, byte) {
            (0, 0x00..=0x7f) => return Some(Self::BOUNDARY),
            (0, 0xc2..=0xdf) => (1, 0x80, 0xbf),
            (0, 0xe0) => (2, 0xa0, 0xbf), // Lower bytes would be overlong.
            (0, 0xed) => (2, 0x80, 0x9f), // Higher bytes would be surrogates.
            (0, 0xe1..=0xef) => (2, 0x80, 0xbf),
            (0, 0xf0) => (3, 0x90, 0xbf), // Lower bytes would be overlong.
            (0, 0xf1..=0xf3) => (3, 0x80, 0xbf),
            (0, 0xf4) => (3, 0x80, 0x8f), // Higher bytes would be above U+10FFFF.
            (1.., _) if (self.min..=self.max).contains(&byte) => (self.remaining - 1, 0x80, 0xbf),
            _ => return None,
        };
        Some(Self { remaining, min, max })
    }
}
