//! [`Value`]: the value of one key, either owned or shared with its decompressed block.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use smallvec::SmallVec;

use super::buffer::ValueBuffer;

/// The value of a key. It dereferences to its bytes, and is cheap to clone.
///
/// A byte value may share its decompressed block and keep that in memory; `to_vec` makes an
/// independent copy. The bytes of columns are their little-endian `u64`s.
#[derive(Clone)]
pub struct Value(Storage);

#[derive(Clone)]
enum Storage {
    Owned(SmallVec<[u8; 40]>),
    InBlock(Arc<ValueBuffer>, usize),
}

impl Value {
    /// The value with these columns.
    #[inline]
    pub fn from_columns(columns: &[u64]) -> Self {
        let mut bytes = SmallVec::from_elem(0, 8 * columns.len());
        for (place, column) in bytes.as_chunks_mut().0.iter_mut().zip(columns) {
            *place = column.to_le_bytes();
        }
        Self(Storage::Owned(bytes))
    }

    pub(crate) fn in_block(block: &Arc<ValueBuffer>, number: usize) -> Self {
        Self(Storage::InBlock(Arc::clone(block), number))
    }

    /// Its bytes, which are copied only if it shares them.
    pub(crate) fn into_vec(self) -> Vec<u8> {
        match self.0 {
            Storage::Owned(bytes) => bytes.into_vec(),
            Storage::InBlock(..) => self.to_vec(),
        }
    }

    /// The column numbered `index`, from zero, if there is one.
    #[inline]
    pub fn column(&self, index: usize) -> Option<u64> {
        self.columns().nth(index)
    }

    /// All columns.
    #[inline]
    pub fn columns(&self) -> impl ExactSizeIterator<Item = u64> + DoubleEndedIterator + Clone {
        self.as_chunks().0.iter().copied().map(u64::from_le_bytes)
    }
}

impl Deref for Value {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Storage::Owned(bytes) => bytes,
            Storage::InBlock(block, number) => block.get(*number),
        }
    }
}

impl AsRef<[u8]> for Value {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl Default for Value {
    fn default() -> Self {
        Self(Storage::Owned(SmallVec::new()))
    }
}

impl From<Vec<u8>> for Value {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Storage::Owned(bytes.into()))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl Eq for Value {}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "b\"{}\"", self.escape_ascii())
    }
}
