//! The trade-off between the time that a writer takes and the size of the segment.

/// How much time a writer spends on making a segment small. All efforts write the same format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// Up to twice as fast as the default on text, and usually up to a sixth larger.
    Fast,
    /// The balance that suits most uses.
    #[default]
    Default,
    /// Two to four times slower than the default, and smaller.
    Best,
}

impl Effort {
    /// The number that a partition stores for its effort. A higher one means better compression.
    pub(super) fn level(self) -> u64 {
        match self {
            Self::Fast => 10,
            Self::Default => 20,
            Self::Best => 30,
        }
    }

    /// The words of byte values are trained on one in this many.
    pub(super) fn value_sample_divisor(self) -> usize {
        match self {
            Self::Fast => 128,
            Self::Default => 48,
            Self::Best => 8,
        }
    }

    pub(super) fn zstd_level(self) -> i32 {
        match self {
            Self::Fast => 1,
            Self::Default => 5,
            Self::Best => 15,
        }
    }
}
