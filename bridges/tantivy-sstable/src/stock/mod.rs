//! Reads the dictionaries that the stock crate wrote, in its versions 2 and 3.
//!
//! Their body is a series of front-coded `block`s, and their `index` leads from a term or an ordinal to
//! one. They have no checksums.

mod block;
mod index;
mod search;

use std::io;
use std::ops::Range;
use std::sync::Arc;

use tantivy_common::HasLen;

use crate::bounds::Bounds;
use crate::error::corrupt;
use crate::file::File;
use crate::footer::{FOOTER_LEN, Footer};
use crate::value::ValueReader;
use block::Block;
use index::Index;
pub(crate) use search::StockSearch;

#[derive(Clone)]
pub(crate) struct StockTerms {
    file: Arc<File>,
    index: Arc<Index>,
    pub len: u64,
}

impl StockTerms {
    pub(crate) fn open(file: &Arc<File>, footer: &Footer) -> io::Result<Self> {
        let index = file.read(footer.body_len..file.slice.len() - FOOTER_LEN)?;
        let index = Index::open(index, footer)?;
        Ok(Self { file: Arc::clone(file), index: Arc::new(index), len: footer.term_count })
    }

    /// `Ok` with the ordinal of `term`, or `Err` with the number of lesser terms. With the first, it also
    /// gives the index of the term's value among those that it has loaded.
    pub(crate) fn search(
        &self,
        term: &[u8],
        values: &mut impl ValueReader,
    ) -> io::Result<Result<(u64, usize), u64>> {
        let ords = self.ords_around(term)?;
        let mut cursor = self.cursor(ords.clone());
        while let Some(ord) = cursor.advance(values)? {
            if cursor.term() == term {
                return Ok(Ok((ord, cursor.index_in_block())));
            } else if cursor.term() > term {
                return Ok(Err(ord));
            }
        }
        Ok(Err(ords.end))
    }

    pub(crate) fn cursor(&self, ords: Range<u64>) -> StockCursor {
        let ords = ords.start..ords.end.min(self.len);
        StockCursor {
            terms: self.clone(),
            ords,
            block: Block::default(),
            unread: 0..0,
            first_ord: 0,
        }
    }

    /// The ordinals of the blocks that can have terms within `bounds`.
    pub(crate) fn approximate_ords(&self, bounds: &Bounds) -> io::Result<Range<u64>> {
        let start = self.ords_around(&bounds.start)?;
        let end =
            bounds.end.as_ref().map_or(Ok(self.len..self.len), |end| self.ords_around(end))?;
        Ok(start.start.min(end.start)..start.end.max(end.end))
    }

    pub(crate) fn byte_ranges(&self, ords: Range<u64>) -> io::Result<Vec<Range<usize>>> {
        let end = ords.end.min(self.len);
        if end <= ords.start {
            return Ok(Vec::new());
        }
        let bytes = |ord| self.index.block_of_ord(ord).map(|place| place.bytes);
        Ok(Vec::from([bytes(ords.start)?.start..bytes(end - 1)?.end; 1]))
    }

    /// The ordinals of the only block that can have `term`.
    fn ords_around(&self, term: &[u8]) -> io::Result<Range<u64>> {
        Ok(self.index.block_of_term(term)?.map_or(self.len..self.len, |place| place.ords))
    }
}

/// Steps through a range of ordinals. Each call must be given the same `values`.
pub(crate) struct StockCursor {
    terms: StockTerms,
    /// The ordinals that are still to come.
    pub ords: Range<u64>,
    block: Block,
    /// The ordinals of `block` that have not been decoded, and the first of all.
    unread: Range<u64>,
    first_ord: u64,
}

impl StockCursor {
    /// Moves to the next term, and returns its ordinal. `values` then has the values of its block.
    #[inline]
    pub(crate) fn advance(&mut self, values: &mut impl ValueReader) -> io::Result<Option<u64>> {
        let Some(ord) = self.ords.next() else { return Ok(None) };
        if !self.unread.contains(&ord) {
            let place = self.terms.index.block_of_ord(ord)?;
            self.block.load(&self.terms.file.read(place.bytes)?, values)?;
            (self.first_ord, self.unread) = (place.ords.start, place.ords);
        }
        while self.unread.start <= ord {
            self.block.advance().ok_or_else(|| corrupt("a block of terms is malformed"))?;
            self.unread.start += 1;
        }
        if self.unread.is_empty() && !self.block.is_exhausted() {
            return Err(corrupt("a block has more terms than its index says"));
        }
        Ok(Some(ord))
    }

    #[inline]
    pub(crate) fn term(&self) -> &[u8] {
        &self.block.term
    }

    #[inline]
    pub(crate) fn index_in_block(&self) -> usize {
        (self.unread.start - 1 - self.first_ord) as usize
    }
}
