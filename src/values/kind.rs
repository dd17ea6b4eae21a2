//! The kinds of value that a segment can store, and their encoding in a file.

use std::fmt;

/// The longest value, in bytes: 512 MiB.
pub const MAX_VALUE_LEN: usize = 512 << 20;

/// What a segment holds for each key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueKind {
    /// Nothing: the segment is a set. Each value reads as empty.
    #[default]
    None,
    /// Any bytes, up to [`MAX_VALUE_LEN`], compressed with a dictionary of words or with zstd.
    Bytes,
    /// This many `u64`s, bit-packed and read in place.
    Columns(u8),
}

impl ValueKind {
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        [Self::None, Self::Bytes].into_iter().chain((0..=u8::MAX).map(Self::Columns))
    }

    pub(crate) fn to_bytes(self) -> Option<[u8; 2]> {
        match self {
            Self::None => None,
            Self::Bytes => Some([1, 0]),
            Self::Columns(count) => Some([2, count]),
        }
    }

    /// Parses what `to_bytes` wrote. `None` for an unknown kind, which a later release may have
    /// added.
    pub(crate) fn from_bytes(stored: &[u8]) -> Option<Self> {
        match *stored {
            [] => Some(Self::None),
            [1, 0] => Some(Self::Bytes),
            [2, count] => Some(Self::Columns(count)),
            _ => None,
        }
    }

    /// Whether a segment of this kind accepts a value of `len` bytes that is given as the kind
    /// `offered`. Columns can be given as bytes, so that any value that was read can be written
    /// back.
    #[inline]
    pub(crate) fn accepts(self, offered: Self, len: usize) -> bool {
        match self {
            Self::Columns(count) => {
                [self, Self::Bytes].contains(&offered) && len == 8 * usize::from(count)
            }
            _ => self == offered,
        }
    }
}

impl fmt::Display for ValueKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("no values"),
            Self::Bytes => f.write_str("byte values"),
            Self::Columns(1) => f.write_str("one integer column"),
            Self::Columns(count) => write!(f, "{count} integer columns"),
        }
    }
}
