//! Reading a segment's keys in order.

use std::fmt;
use std::ops::Range;

use super::Segment;
use super::partition::Block;
use crate::cpu::{Kernel, dispatch};
use crate::keys::shared_len;
use crate::trie::{Scan, Trie};
use crate::{Error, KeyRange, Result};

/// A key that a cursor lends.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    key: &'a [u8],
    rank: u64,
}

impl<'a> Entry<'a> {
    /// The key.
    #[inline]
    pub fn key(&self) -> &'a [u8] {
        self.key
    }

    /// The key's rank in its segment.
    #[inline]
    pub fn rank(&self) -> u64 {
        self.rank
    }
}

/// Reads a range of a segment in order. It lends each key, and allocates nothing for it.
pub struct Cursor<'a> {
    segment: &'a Segment,
    /// The ranks still to come.
    ranks: Range<u64>,
    block: Option<(Block<'a>, Trie<'a>)>,
    /// `scan` can step on to any rank below this.
    block_end: u64,
    scan: Scan,
    /// The bytes that the key shares with the one that this cursor gave before it.
    shared: usize,
    previous: Vec<u8>,
    /// The keys in the blocks that this cursor has read to their end.
    scanned: usize,
    /// The partition whose words `scan` has unpacked.
    unpacked: Option<usize>,
}

impl Segment {
    /// A cursor over all keys.
    pub fn cursor(&self) -> Cursor<'_> {
        self.slice(0..self.len())
    }

    /// A cursor over the keys in `range`, such as `"a".."b"` or a [`KeyRange::prefix`].
    pub fn range(&self, range: impl Into<KeyRange>) -> Result<Cursor<'_>> {
        Ok(self.slice(self.ranks(range)?))
    }

    /// A cursor over those of `ranks` that the segment has.
    pub fn slice(&self, ranks: Range<u64>) -> Cursor<'_> {
        Cursor {
            segment: self,
            ranks: ranks.start..ranks.end.min(self.len()),
            block: None,
            block_end: 0,
            scan: Scan::default(),
            shared: 0,
            previous: Vec::new(),
            scanned: 0,
            unpacked: None,
        }
    }
}

impl<'a> Cursor<'a> {
    /// The next entry, or `None` at the end. After an error, the next call tries the same entry.
    #[inline]
    pub fn next_entry(&mut self) -> Result<Option<Entry<'_>>> {
        Ok(self.advance()?.then(|| Entry { key: self.scan.key(), rank: self.ranks.start - 1 }))
    }

    /// Moves to the next key, if there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        if self.ranks.start < self.block_end {
            if !self.step() {
                return Err(self.malformed());
            }
        } else if self.ranks.is_empty() {
            return Ok(false);
        } else {
            self.enter_block()?;
        }
        self.ranks.start += 1;
        Ok(true)
    }

    /// Moves to the next key of the block, unless that is malformed.
    #[inline]
    fn step(&mut self) -> bool {
        dispatch!(self.segment.cpu, |kernel| {
            let Some((_, trie)) = &self.block else { return false };
            let Some(shared) = trie.advance(kernel, &mut self.scan) else { return false };
            self.shared = shared;
            true
        })
    }

    #[cold]
    fn malformed(&mut self) -> Error {
        let shared = &self.segment.shared;
        self.block_end = 0;
        self.block
            .map_or_else(|| shared.bad_rows(), |(block, _)| block.malformed_keys(&shared.source))
    }

    #[inline(never)]
    fn enter_block(&mut self) -> Result<()> {
        self.previous.clear();
        self.previous.extend_from_slice(self.scan.key());
        dispatch!(self.segment.cpu, |kernel| self.seek_in_block(kernel))?;
        self.shared = shared_len(&self.previous, self.scan.key());
        Ok(())
    }

    #[inline(always)]
    fn seek_in_block(&mut self, kernel: impl Kernel) -> Result<()> {
        let shared = &*self.segment.shared;
        let (source, file) = (&shared.source, shared.file());
        let block = shared.key_block_of(file, self.ranks.start)?;
        let trie = block.trie(source, file)?;
        trie.seek(kernel, (self.ranks.start - block.first_rank) as usize, &mut self.scan)
            .ok_or_else(|| block.malformed_keys(source))?;

        let partition = block.partition;
        if self.unpacked != Some(partition.number) {
            // Unpacking a word costs what reading one does. A scan that has come this far is
            // likely to go on, and a short one never pays for it.
            self.scanned += self.block.map_or(0, |(block, _)| block.len);
            self.unpacked =
                (self.scanned > partition.dictionary.code_count()).then_some(partition.number);
            match self.unpacked {
                Some(_) => self.scan.words.fill(kernel, file, &partition.dictionary),
                None => self.scan.words.clear(),
            }
        }
        self.block = Some((block, trie));
        self.block_end = self.ranks.end.min(block.first_rank + block.len as u64);
        Ok(())
    }

    /// The key that `advance` has moved to.
    #[inline]
    pub(crate) fn key(&self) -> &[u8] {
        self.scan.key()
    }

    /// The bytes that the key shares with the one before it.
    #[inline]
    pub(crate) fn shared(&self) -> usize {
        self.shared
    }
}

impl fmt::Debug for Cursor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cursor").field("ranks", &self.ranks).finish_non_exhaustive()
    }
}
