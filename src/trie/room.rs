//! A vector that is appended to in copies of a fixed size, which are single instructions.

use crate::keys::MAX_KEY_LEN;

/// Above any key, even escaped, and within the 24 bits in which a fork holds its depth. Bad codes
/// could otherwise spell a key 255 times as long as the file.
const MAX_LEN: usize = 3 * MAX_KEY_LEN;

#[derive(Default)]
pub(super) struct Room<T> {
    /// The content, and then spare items.
    items: Vec<T>,
    pub len: usize,
}

impl<T: Copy + Default> Room<T> {
    /// Empty, in the memory of `items`.
    #[inline(always)]
    pub(super) fn reusing(items: Vec<T>) -> Self {
        Self { items, len: 0 }
    }

    #[inline(always)]
    pub(super) fn into_vec(mut self) -> Vec<T> {
        self.items.truncate(self.len);
        self.items
    }

    #[inline(always)]
    pub(super) fn as_slice(&self) -> &[T] {
        self.items.get(..self.len).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<T> {
        let last = *self.items.get(self.len.wrapping_sub(1))?;
        self.len -= 1;
        Some(last)
    }

    /// The `N` items from `at` on, to write to. Fails if they lie absurdly far.
    #[inline(always)]
    pub(super) fn spare<const N: usize>(&mut self, at: usize) -> Option<&mut [T; N]> {
        // The cast spares the checks for overflow.
        let at = at as u32 as usize;
        if at + N > self.items.len() {
            // By value, which lets the compiler keep a local `Room` in registers.
            self.items = grown(std::mem::take(&mut self.items), at + N)?;
        }
        self.items.get_mut(at..at + N)?.first_chunk_mut()
    }
}

impl Room<u8> {
    /// Leaves this key through `fork`, which is `depth << 8 | byte`, and returns the depth.
    #[inline(always)]
    pub(super) fn branch(&mut self, fork: u32) -> Option<usize> {
        *self.spare((fork >> 8) as usize)? = [fork as u8];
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
