//! Iterates over the keys of a trie in order.
//!
//! Labels are stored in key order, so after the initial seek a scan never touches the tree. It
//! appends each label's literals to the current key, and pushes the label's forks onto a stack. The
//! fork on top of the stack gives the depth and the byte at which the next key differs from the
//! current one.
//!
//! In a trie label, a *fork* is a byte at which another key branches off, a *literal* is one of the
//! label's own bytes, and a *symbol* is either.

use super::Trie;
use super::access::append_word;
use crate::bits::EliasFanoCursor;
use crate::cpu::Kernel;
use crate::keys::ChunkBuffer;
use crate::labels::DecodedWords;

/// The state of a scan: the current key, and what is needed to decode the next.
#[derive(Default)]
pub(crate) struct Scan {
    key: ChunkBuffer<u8>,
    /// The forks that lead to later keys, each as `depth << 8 | byte`.
    stack: ChunkBuffer<u32>,
    next_label: EliasFanoCursor,
    /// A cache of decoded words. It must be empty, or filled from the dictionary of the trie that
    /// is being scanned.
    pub words: DecodedWords,
}

impl Scan {
    #[inline(always)]
    pub(crate) fn key(&self) -> &[u8] {
        self.key.as_slice()
    }
}

impl Trie<'_> {
    /// Positions `scan` at the key of `rank`, which must be less than the number of keys.
    #[inline(always)]
    pub(crate) fn seek(&self, kernel: impl Kernel, rank: usize, scan: &mut Scan) -> Option<()> {
        let tables = self.query_tables(kernel);
        let own;
        (own, scan.next_label) = self.label(&tables, rank)?;
        scan.stack.len = 0;
        self.decode_key(kernel, &tables, rank, own, &mut scan.key, Some(&mut scan.stack))
    }

    /// Moves `scan` to the next key, which must exist. Returns the length of the prefix that it
    /// shares with the previous key.
    #[inline(always)]
    pub(crate) fn advance(&self, kernel: impl Kernel, scan: &mut Scan) -> Option<usize> {
        let Scan { key, stack, next_label, words } = scan;
        let shared = key.apply_fork(stack.pop()?)?;
        let (file, mut label) = (self.file.rewound(), self.file_range(self.ends.next(next_label))?);
        let (mut depth, mut stacked) = (shared + 1, stack.len);
        while label.start < label.end {
            if let Some(word) = words.next(file, &self.dictionary, &mut label) {
                let base = (depth as u32) << 8;
                *stack.chunk_mut(stacked)? = word.forks.map(|fork| base.wrapping_add(fork.into()));
                key.chunk_mut::<16>(depth)?.copy_from_slice(&word.literals);
                (depth, stacked) = (depth + word.literal_count(), stacked + word.fork_count());
            } else {
                let word = self.dictionary.next_word(self.words.rewound(), file, &mut label);
                *stack.chunk_mut(stacked)? = kernel.forks(word.front, word.forks, depth as u32);
                stacked += word.forks.count_ones() as usize;
                depth = append_word(kernel, word, key, depth)?;
            }
        }
        (key.len, stack.len) = (depth, stacked);
        Some(shared)
    }
}
