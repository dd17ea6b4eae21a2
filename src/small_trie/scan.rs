//! Iterates over the keys of a trie in order.
//!
//! A scan appends each label's literals to the current key, and pushes its forks onto a stack. The
//! fork on top of the stack gives the depth and the byte at which the next key differs.

use super::path::Path;
use super::symbols::{MAX_BATCH, Symbols, WORD_ROOM, copy_word};
use super::{LANES, SmallTrie, step_limit};
use crate::codes::{DecodedWords, END_KIND, Position};
use crate::cpu::{Cpu, Kernel, dispatch, low_bits};
use crate::keys::ChunkBuffer;

/// The symbols in the first batch after a seek. Many scans stop after a few keys, so it is small,
/// and each later one is twice as large.
const FIRST_BATCH: usize = 16;

/// The state of a scan: the current key, and what is needed to decode the next.
pub(crate) struct Scan {
    pub key: ChunkBuffer<u8>,
    /// The forks that lead to later keys, each as `depth << 8 | byte`. A step writes eight.
    stack: [u32; 256 + 8],
    stacked: u8,
    /// A batch of symbols, the next of them to read, and the size that the batch was given.
    symbols: Symbols,
    at: usize,
    batch_len: usize,
    /// The number of codes that have been copied to `symbols`, and the position after them.
    codes: usize,
    position: Position,
    /// If present, these must be the words of the trie that is being scanned.
    pub words: Option<Box<DecodedWords>>,
}

impl Default for Scan {
    fn default() -> Self {
        Self {
            key: ChunkBuffer::default(),
            stack: [0; _],
            stacked: 0,
            symbols: Symbols::default(),
            at: 0,
            batch_len: 0,
            codes: 0,
            position: Position::default(),
            words: None,
        }
    }
}

impl Scan {
    /// Begins to read the first `len` of `symbols`, and makes room for them all in the key.
    #[inline(always)]
    fn begin_batch(&mut self, len: usize) -> Option<()> {
        self.at = 0;
        self.symbols.set_len(len)?;
        self.key.chunk_mut::<{ 2 * LANES }>(self.key.len + len).map(drop)
    }

    /// Takes the fork on top of the stack, and returns its depth.
    #[inline(always)]
    fn take_fork(&mut self) -> Option<usize> {
        self.stacked = self.stacked.checked_sub(1)?;
        let fork = *self.stack.get(usize::from(self.stacked))?;
        let depth = (fork >> 8) as usize;
        *self.key.existing_chunk_mut(depth)? = [fork as u8];
        self.key.len = depth + 1;
        Some(depth)
    }

    /// Reads symbols up to an `END`, or to the end of the batch. Returns whether it was an `END`.
    #[inline(always)]
    fn read_label(&mut self, kernel: impl Kernel) -> Option<bool> {
        let (mut at, mut depth, mut stacked) = (self.at, self.key.len, self.stacked);
        loop {
            let (front, forks, ends) = self.symbols.read(kernel, at);
            let step = (ends | step_limit(forks.into())).trailing_zeros() as usize;
            let forks = low_bits(forks.into(), step) as u8;
            let top = self.stack.get_mut(usize::from(stacked)..)?;
            *top.first_chunk_mut()? = kernel.forks(front, forks, depth as u32);
            *self.key.existing_chunk_mut(depth)? = kernel.literals(front, forks);
            stacked = stacked.checked_add(forks.count_ones() as u8)?;
            (depth, at) = (depth + step - forks.count_ones() as usize, at + step);
            if ends >> step & 1 == 1 {
                (self.at, self.key.len, self.stacked) = (at + 1, depth, stacked);
                return Some(at < self.symbols.len);
            }
        }
    }
}

impl SmallTrie<'_> {
    /// Positions `scan` at the key of `rank`. Its key must begin with the stem.
    pub(crate) fn seek(&self, cpu: Cpu, rank: usize, scan: &mut Scan) -> Option<()> {
        (scan.key.len, scan.stacked) = (self.stem_len, 0);
        (scan.codes, scan.position) = (0, self.start());
        if rank > 0 {
            dispatch!(cpu, |kernel| self.follow_path(kernel, rank, scan))?;
        }
        let first = scan.position.rank();
        scan.begin_batch(0)?;
        self.finish_key(cpu, scan)?;
        (first..rank).try_for_each(|_| self.advance(cpu, scan).map(drop))
    }

    /// Brings `scan` to the start of the code in which the key of `rank` ends. It reads only the
    /// codes on the path there, with an `END` in place of each subtrie in between.
    #[inline(always)]
    fn follow_path(&self, kernel: impl Kernel, rank: usize, scan: &mut Scan) -> Option<()> {
        let (mut path, mut len) = (Path::new(), 0);
        (scan.codes, scan.position) = self.find_path(kernel, rank, &mut path)?;
        for (later, code) in path.iter().enumerate().rev() {
            len += copy_word(self.dictionary.word(self.codes, code.word), scan.symbols.room(len)?);
            *scan.symbols.room(len)?[1].first_chunk_mut()? = [END_KIND; 64];
            len += usize::from(Some(code.closed_later).filter(|&ends| ends <= 64)?);
            if later == 0 || len + WORD_ROOM > MAX_BATCH {
                scan.begin_batch(std::mem::take(&mut len))?;
                while scan.read_label(kernel)? {
                    scan.take_fork()?;
                }
            }
        }
        scan.batch_len = 0;
        Some(())
    }

    /// Moves `scan` to the next key, which must exist. Returns the length of the prefix that it
    /// shares with the previous key.
    #[inline(always)]
    pub(crate) fn advance(&self, cpu: Cpu, scan: &mut Scan) -> Option<usize> {
        if scan.at >= scan.symbols.whole_labels {
            return self.advance_across_batches(cpu, scan);
        }
        // This calls no function, so it saves few registers.
        dispatch!(cpu, |kernel| {
            let shared = scan.take_fork()?;
            scan.read_label(kernel).map(|_| shared)
        })
    }

    #[inline(never)]
    fn advance_across_batches(&self, cpu: Cpu, scan: &mut Scan) -> Option<usize> {
        let shared = scan.take_fork()?;
        self.finish_key(cpu, scan).map(|()| shared)
    }

    /// Reads the rest of a label, from as many batches as that takes.
    fn finish_key(&self, cpu: Cpu, scan: &mut Scan) -> Option<()> {
        dispatch!(cpu, |kernel| {
            while !scan.read_label(kernel)? {
                self.next_batch(kernel, scan)?;
            }
            Some(())
        })
    }

    #[inline(always)]
    fn next_batch(&self, kernel: impl Kernel, scan: &mut Scan) -> Option<()> {
        scan.batch_len = (2 * scan.batch_len).clamp(FIRST_BATCH, MAX_BATCH);
        scan.symbols.len = 0;
        loop {
            if scan.words.is_some() {
                self.copy_decoded_words(kernel, scan)?;
            }
            if scan.symbols.len >= scan.batch_len || scan.position.level() == u8::MAX {
                (scan.symbols.len > 0).then_some(())?;
                return scan.begin_batch(scan.symbols.len);
            }
            let lead = *self.leads.get(scan.codes)?;
            (scan.codes, scan.position) =
                (scan.codes + 1, self.dictionary.after(scan.position, lead));
            let room = scan.symbols.room(scan.symbols.len)?;
            scan.symbols.len += copy_word(self.word(lead, scan.position), room);
        }
    }

    /// Adds words to the batch for as long as they are among the decoded ones. It is out of line so
    /// that the loop has all the registers, and so must enable the kernel's CPU features again.
    #[inline(never)]
    fn copy_decoded_words(&self, kernel: impl Kernel, scan: &mut Scan) -> Option<()> {
        kernel.enter(
            #[inline(always)]
            || {
                let (codes, dictionary, words) =
                    (self.codes.rewound(), self.dictionary, scan.words.as_deref()?);
                let (mut leads, mut position) = (self.leads.get(scan.codes..)?, scan.position);
                let (mut len, limit) = (scan.symbols.len, scan.batch_len.min(MAX_BATCH));
                while let [lead, later @ ..] = leads
                    && len < limit
                    && position.level() != u8::MAX
                    && let after = dictionary.after(position, *lead)
                    && let Some((word, word_len)) = words.get(codes, *lead, after)
                {
                    let [bytes, kinds] = scan.symbols.room(len)?;
                    *bytes.first_chunk_mut()? = word.bytes;
                    *kinds.first_chunk_mut()? = word.kinds;
                    (leads, position, len) = (later, after, len + word_len);
                }
                (scan.codes, scan.position, scan.symbols.len) =
                    (self.leads.len() - leads.len(), position, len);
                Some(())
            },
        )
    }
}
