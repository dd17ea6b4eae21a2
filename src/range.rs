//! [`KeyRange`]: every form of bounds, normalised to an inclusive start and an exclusive end.

use std::ops::{Bound, Range, RangeFrom, RangeFull, RangeInclusive, RangeTo, RangeToInclusive};

use smallvec::SmallVec;

use crate::error::Result;

type Key = SmallVec<[u8; 32]>;

/// The keys between two bounds, in bytewise order.
///
/// Methods that take one also take any of Rust's ranges of keys, or a pair of [`Bound`]s.
///
/// ```
/// use trieseg::KeyRange;
///
/// let range = KeyRange::prefix("wal").intersect("walk"..);
/// assert!(range.contains("walked") && !range.contains("wale") && !range.contains("war"));
/// ```
#[derive(Clone, Debug, Default)]
pub struct KeyRange {
    start: Key,
    end: Option<Key>,
}

impl KeyRange {
    /// The keys that begin with `prefix`.
    pub fn prefix(prefix: impl AsRef<[u8]>) -> Self {
        let prefix = prefix.as_ref();
        Self { start: Key::from_slice(prefix), end: end_of_prefix(prefix) }
    }

    /// The keys that begin with `prefix`, and all before them.
    pub(crate) fn through_prefix(prefix: &[u8]) -> Self {
        Self { start: Key::new(), end: end_of_prefix(prefix) }
    }

    /// The keys that are in both ranges.
    #[must_use]
    pub fn intersect(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self {
            start: self.start.max(other.start),
            end: self.end.into_iter().chain(other.end).min(),
        }
    }

    /// Whether `key` is in the range.
    pub fn contains(&self, key: impl AsRef<[u8]>) -> bool {
        self.start() <= key.as_ref() && self.end().is_none_or(|end| key.as_ref() < end)
    }

    /// The ranks of this range in a set of `len` keys. `lower_bound` counts the keys less than its
    /// argument.
    pub(crate) fn ranks(
        &self,
        len: u64,
        lower_bound: impl Fn(&[u8]) -> Result<u64>,
    ) -> Result<Range<u64>> {
        let start = if self.start.is_empty() { 0 } else { lower_bound(&self.start)? };
        Ok(start..self.end().map_or(Ok(len), lower_bound)?.max(start))
    }

    /// The inclusive lower bound.
    pub(crate) fn start(&self) -> &[u8] {
        &self.start
    }

    /// The exclusive upper bound, if there is one.
    pub(crate) fn end(&self) -> Option<&[u8]> {
        self.end.as_deref()
    }
}

/// The smallest key greater than every key that begins with `prefix`. `None` if `prefix` is all
/// 0xff.
fn end_of_prefix(prefix: &[u8]) -> Option<Key> {
    let last = prefix.iter().rposition(|&byte| byte != u8::MAX)?;
    let mut end = Key::from_slice(prefix.get(..=last)?);
    *end.last_mut()? += 1;
    Some(end)
}

impl<K: AsRef<[u8]>> From<(Bound<K>, Bound<K>)> for KeyRange {
    fn from((start, end): (Bound<K>, Bound<K>)) -> Self {
        let at = |key: K| Key::from_slice(key.as_ref());
        let after = |key: K| key.as_ref().iter().copied().chain([0]).collect();
        Self {
            start: match start {
                Bound::Included(key) => at(key),
                Bound::Excluded(key) => after(key),
                Bound::Unbounded => Key::new(),
            },
            end: match end {
                Bound::Included(key) => Some(after(key)),
                Bound::Excluded(key) => Some(at(key)),
                Bound::Unbounded => None,
            },
        }
    }
}

impl<K: AsRef<[u8]>> From<Range<K>> for KeyRange {
    fn from(range: Range<K>) -> Self {
        (Bound::Included(range.start), Bound::Excluded(range.end)).into()
    }
}

impl<K: AsRef<[u8]>> From<RangeInclusive<K>> for KeyRange {
    fn from(range: RangeInclusive<K>) -> Self {
        let (start, end) = range.into_inner();
        (Bound::Included(start), Bound::Included(end)).into()
    }
}

impl<K: AsRef<[u8]>> From<RangeFrom<K>> for KeyRange {
    fn from(range: RangeFrom<K>) -> Self {
        (Bound::Included(range.start), Bound::Unbounded).into()
    }
}

impl<K: AsRef<[u8]>> From<RangeTo<K>> for KeyRange {
    fn from(range: RangeTo<K>) -> Self {
        (Bound::Unbounded, Bound::Excluded(range.end)).into()
    }
}

impl<K: AsRef<[u8]>> From<RangeToInclusive<K>> for KeyRange {
    fn from(range: RangeToInclusive<K>) -> Self {
        (Bound::Unbounded, Bound::Included(range.end)).into()
    }
}

impl From<RangeFull> for KeyRange {
    fn from(_: RangeFull) -> Self {
        Self::default()
    }
}
