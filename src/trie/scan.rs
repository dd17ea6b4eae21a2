//! The keys of a trie in order.
//!
//! A scan needs no parentheses. It appends a label's literals to the key and stacks its forks;
//! the top fork then says where the next key leaves this one.

use super::Trie;
use super::access::append_word;
use super::room::Room;
use crate::bits::EliasFanoCursor;
use crate::cpu::Kernel;
use crate::labels::PartedWords;

/// A place in a trie, with its key.
#[derive(Default)]
pub(crate) struct Scan {
    key: Room<u8>,
    /// The forks that lead to later keys, each as `depth << 8 | byte`.
    stack: Room<u32>,
    next_label: EliasFanoCursor,
    /// Empty, or filled from the dictionary of the trie that is being scanned.
    pub words: PartedWords,
}

impl Scan {
    #[inline(always)]
    pub(crate) fn key(&self) -> &[u8] {
        self.key.as_slice()
    }
}

impl Trie<'_> {
    /// Puts `scan` on the key of `rank`, which is under the length.
    #[inline(always)]
    pub(crate) fn seek(&self, kernel: impl Kernel, rank: usize, scan: &mut Scan) -> Option<()> {
        let guide = self.guide(kernel);
        let own;
        (own, scan.next_label) = self.label(&guide, rank)?;
        scan.stack.len = 0;
        self.spell(kernel, &guide, rank, own, &mut scan.key, Some(&mut scan.stack))
    }

    /// Moves `scan`, which is not on the last key, to the next. Returns the bytes that they share.
    #[inline(always)]
    pub(crate) fn advance(&self, kernel: impl Kernel, scan: &mut Scan) -> Option<usize> {
        let Scan { key, stack, next_label, words } = scan;
        let shared = key.branch(stack.pop()?)?;
        let (file, mut label) = (self.file.rewound(), self.in_file(self.ends.next(next_label))?);
        let (mut depth, mut stacked) = (shared + 1, stack.len);
        while label.start < label.end {
            if let Some(word) = words.next(file, &self.dictionary, &mut label) {
                let base = (depth as u32) << 8;
                *stack.spare(stacked)? = word.forks.map(|fork| base.wrapping_add(fork.into()));
                key.spare::<16>(depth)?.copy_from_slice(&word.literals);
                (depth, stacked) = (depth + word.literal_count(), stacked + word.fork_count());
            } else {
                let word = self.dictionary.next_word(file, &mut label);
                *stack.spare(stacked)? = kernel.forks(word.front, word.forks, depth as u32);
                stacked += word.forks.count_ones() as usize;
                depth = append_word(kernel, file, word, key, depth)?;
            }
        }
        (key.len, stack.len) = (depth, stacked);
        Some(shared)
    }
}
