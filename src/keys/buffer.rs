//! A growable buffer for decoding keys and stacks of forks.
//!
//! Callers append by writing a whole fixed-size chunk, which compiles to a single SIMD store, and
//! then set `len` to cover only the valid part. That is faster than a variable-length copy into a
//! `Vec`.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

use super::MAX_KEY_LEN;
use crate::cpu::Bytes;

/// The size limit. It exceeds the longest key, even after escaping, and fits the 24 bits in which a
/// fork stores its depth. Without a limit, corrupt codes could decode to a key 255 times as long as
/// the file.
const MAX_LEN: usize = 3 * MAX_KEY_LEN;

#[derive(Default)]
pub(crate) struct ChunkBuffer<T> {
    /// The first `len` items are the content. The rest is initialized scratch space.
    items: Vec<T>,
    pub len: usize,
}

impl<T: Copy + Default> ChunkBuffer<T> {
    /// An empty buffer that reuses the allocation of `items`.
    #[inline(always)]
    pub(crate) fn reusing(items: Vec<T>) -> Self {
        Self { items, len: 0 }
    }

    #[inline(always)]
    pub(crate) fn into_vec(mut self) -> Vec<T> {
        self.items.truncate(self.len);
        self.items
    }

    #[inline(always)]
    pub(crate) fn as_slice(&self) -> &[T] {
        self.items.get(..self.len).unwrap_or_default()
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self) -> Option<T> {
        let last = *self.items.get(self.len.wrapping_sub(1))?;
        self.len -= 1;
        Some(last)
    }

    /// The `N` items at index `at`, for writing, if the buffer need not grow for them.
    #[inline(always)]
    pub(crate) fn existing_chunk_mut<const N: usize>(&mut self, at: usize) -> Option<&mut [T; N]> {
        let at = at as u32 as usize;
        self.items.get_mut(at..at + N)?.first_chunk_mut()
    }

    /// The `N` items at index `at`, for writing. Grows the buffer if necessary, and returns `None`
    /// if it would have to grow past `MAX_LEN`.
    #[inline(always)]
    pub(crate) fn chunk_mut<const N: usize>(&mut self, at: usize) -> Option<&mut [T; N]> {
        // Truncating to 32 bits lets the compiler drop the overflow checks below.
        let at = at as u32 as usize;
        if at + N > self.items.len() {
            // Passing the `Vec` by value lets the compiler keep a local buffer's fields in
            // registers.
            self.items = grown(std::mem::take(&mut self.items), at + N)?;
        }
        self.existing_chunk_mut(at)
    }
}

impl ChunkBuffer<u8> {
    /// The `len` bytes at index `at`, for writing.
    #[inline(always)]
    fn slice_mut(&mut self, at: usize, len: usize) -> Option<&mut [u8]> {
        let end = at.checked_add(len)?;
        if end > self.items.len() {
            self.items = grown(std::mem::take(&mut self.items), end)?;
        }
        self.items.get_mut(at..end)
    }

    /// Writes `len` bytes of `source` at index `at`. It may overwrite some bytes after them.
    #[inline(always)]
    pub(crate) fn put(&mut self, at: usize, source: Bytes, len: usize) -> Option<()> {
        *self.chunk_mut::<32>(at)? = *source.array(0);
        if len > 32 {
            let source = source.as_slice().get(..len)?;
            self.slice_mut(at, len)?.copy_from_slice(source);
        }
        Some(())
    }

    /// Replaces the content with `bytes`.
    #[inline(always)]
    pub(crate) fn assign(&mut self, bytes: &[u8]) -> Option<()> {
        self.slice_mut(0, bytes.len())?.copy_from_slice(bytes);
        self.len = bytes.len();
        Some(())
    }

    /// Writes the byte of `fork`, which is `depth << 8 | byte`, into the key at that depth, and
    /// returns the depth.
    #[inline(always)]
    pub(crate) fn apply_fork(&mut self, fork: u32) -> Option<usize> {
        *self.chunk_mut((fork >> 8) as usize)? = [fork as u8];
        Some((fork >> 8) as usize)
    }
}

#[cold]
#[inline(never)]
fn grown<T: Copy + Default>(mut items: Vec<T>, needed: usize) -> Option<Vec<T>> {
    (needed <= MAX_LEN).then(|| {
        items.resize((needed + needed / 2).max(256 / size_of::<T>()), T::default());
        items
    })
}
