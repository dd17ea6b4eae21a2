//! Lets the search for a key resume from that for a lesser key in the same trie.
//!
//! It begins at the last word that both keys reach. Once it has left the other's path, the child that
//! it wants lies beyond the other's last word, so its skip begins there.

#![expect(clippy::indexing_slicing, reason = "the indexes are reduced to the array's length")]

use super::SmallTrie;
use super::reader::{Bookmark, Reader};
use super::search::{Goal, Observer};
use crate::cpu::{Bytes, Kernel};

/// A longer path keeps its first words and its last.
const MAX_MARKS: usize = 32;

/// A word on the path of the last search.
#[derive(Clone, Copy, Default)]
struct Mark {
    word: Bookmark,
    /// The query's depth there, and how many of its bytes have decided the way there.
    depth: u32,
    decided_by: u32,
}

/// The path of the last search.
#[derive(Default)]
pub(crate) struct Trail {
    marks: [Mark; MAX_MARKS],
    len: usize,
    /// While a search runs: the last word of the one before, and the bytes that their queries share.
    furthest: Bookmark,
    shared: usize,
}

impl SmallTrie<'_> {
    /// [`search`](Self::search) without a bound. If `shared` is given, the last search with `trail`
    /// must have been in this trie, for a query that is not greater and has so many bytes of this one.
    #[inline(always)]
    pub(crate) fn resume(
        self,
        kernel: impl Kernel,
        query: Bytes,
        shared: Option<usize>,
        trail: &mut Trail,
    ) -> Option<Option<usize>> {
        let mut last = trail.len.wrapping_sub(1) % MAX_MARKS;
        trail.furthest = trail.marks[last].word;
        let Mark { word, depth, .. } = match shared {
            Some(shared) => {
                while last > 0 && trail.marks[last].decided_by as usize > shared {
                    last -= 1;
                }
                trail.marks[last]
            }
            None => {
                let first =
                    Mark { word: self.first_word(), depth: self.stem_len as u32, decided_by: 0 };
                (last, trail.marks[0]) = (0, first);
                first
            }
        };
        (trail.len, trail.shared) = (last + 1, shared.unwrap_or(usize::MAX));
        let goal = Goal { bound: false, prefix: false };
        let found = Reader::at(self, word)?.search(kernel, (query, depth as usize), goal, trail)?;
        Some(found.ok().map(|(rank, _)| rank))
    }
}

impl Observer for Trail {
    #[inline(always)]
    fn enter(&mut self, word: Bookmark, depth: usize, by_fork: bool) {
        // A word can end with forks, which have been compared with the next byte.
        let (depth, place) = (depth as u32, self.len.min(MAX_MARKS - 1));
        self.marks[place] = Mark { word, depth, decided_by: depth.wrapping_add((!by_fork).into()) };
        self.len = place + 1;
    }

    #[inline(always)]
    fn shortcut(&self, depth: usize) -> Option<Bookmark> {
        (depth > self.shared).then_some(self.furthest)
    }
}
