//! An open dictionary in either format, without the type of its values. It finds ordinals, and fetches
//! the bytes that a query needs.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;

use tantivy_common::HasLen;

use crate::bounds::Bounds;
use crate::error::corrupt;
use crate::file::File;
use crate::footer::{FOOTER_LEN, Footer, TRIESEG_VERSION};
use crate::stock::StockTerms;
use crate::trie::TrieTerms;
use crate::value::ValueReader;

/// Opening reads a dictionary of up to this many bytes whole. trieseg would read as many of its end.
const SMALL_DICTIONARY: usize = 4 << 10;
/// To fetch this many bytes costs less than a round trip that would show which of them are needed.
const SMALL_FETCH: usize = 64 << 10;

#[derive(Clone)]
pub(crate) struct Terms {
    pub file: Arc<File>,
    pub format: Format,
}

#[derive(Clone)]
pub(crate) enum Format {
    Trie(TrieTerms),
    Stock(StockTerms),
}

impl Terms {
    pub(crate) fn open(file: File) -> io::Result<Self> {
        let (len, file) = (file.slice.len(), Arc::new(file));
        if len <= SMALL_DICTIONARY {
            file.read(0..len)?;
        }
        let end = len.saturating_sub(FOOTER_LEN);
        let footer = Footer::parse(&file.read(end..len)?, end)?;
        let format = match footer.version {
            TRIESEG_VERSION if footer.body_len == end => {
                Format::Trie(TrieTerms::open(&file, &footer)?)
            }
            TRIESEG_VERSION => {
                return Err(corrupt("its footer has another length than its segment"));
            }
            2 | 3 => Format::Stock(StockTerms::open(&file, &footer)?),
            version => {
                let message = format!(
                    "a term dictionary has the unknown version {version}: it is corrupt, or needs a later release"
                );
                return Err(io::Error::new(ErrorKind::InvalidData, message));
            }
        };
        Ok(Self { file, format })
    }

    pub(crate) fn len(&self) -> u64 {
        match &self.format {
            Format::Trie(trie) => trie.segment.len(),
            Format::Stock(stock) => stock.len,
        }
    }

    /// The ordinal of `term`. `R` is needed to get past the values of a stock block.
    #[inline]
    pub(crate) fn ord<R: ValueReader>(&self, term: &[u8]) -> io::Result<Option<u64>> {
        Ok(match &self.format {
            Format::Trie(trie) => trie.segment.rank(term)?,
            Format::Stock(stock) => stock.search(term, &mut R::default())?.ok().map(|(ord, _)| ord),
        })
    }

    /// The number of terms that are less than `term`.
    pub(crate) fn lower_bound<R: ValueReader>(&self, term: &[u8]) -> io::Result<u64> {
        Ok(match &self.format {
            _ if term.is_empty() => 0,
            Format::Trie(trie) => trie.segment.lower_bound(term)?,
            Format::Stock(stock) => {
                stock.search(term, &mut R::default())?.map_or_else(|lesser| lesser, |(ord, _)| ord)
            }
        })
    }

    /// Loads the block that has the value of `term`, and returns its index there.
    #[inline]
    pub(crate) fn load_value(
        &self,
        term: &[u8],
        values: &mut impl ValueReader,
    ) -> io::Result<Option<usize>> {
        match &self.format {
            Format::Trie(trie) => {
                let Some(ord) = trie.segment.rank(term)? else { return Ok(None) };
                Ok(Some((ord - trie.load_values(ord, values)?.start) as usize))
            }
            Format::Stock(stock) => Ok(stock.search(term, values)?.ok().map(|(_, index)| index)),
        }
    }

    /// The ordinals of the first `limit` terms within `bounds`. It fetches their bytes, so that a failed
    /// read is an error here, and not in the stream.
    pub(crate) fn fetch_ords<R: ValueReader>(
        &self,
        bounds: &Bounds,
        limit: u64,
    ) -> io::Result<Range<u64>> {
        let start = self.lower_bound::<R>(&bounds.start)?;
        let mut ords = start..self.len().min(start.saturating_add(limit));
        if let Some(end) = &bounds.end {
            ords.end = self.clamp_end::<R>(end, ords.clone())?;
        }
        if ords.is_empty() || self.file.is_whole() {
            return Ok(ords);
        }
        if !self.file.lacking(&self.byte_ranges(ords.clone())?).is_empty() {
            if let Format::Trie(trie) = &self.format {
                trie.open_ends(&ords)?;
            }
            self.file.fetch(&self.byte_ranges(ords.clone())?)?;
        }
        Ok(ords)
    }

    /// The ordinal of `end`, clamped to `ords`. If those stop short of the last term, it reads no block
    /// beyond them, which a limit would have kept from being fetched.
    fn clamp_end<R: ValueReader>(&self, end: &[u8], ords: Range<u64>) -> io::Result<u64> {
        if ords.end < self.len() {
            let around = || self.approximate_ords(&Bounds::at(end));
            let first = around()?.start.max(ords.start);
            if first >= ords.end {
                return Ok(ords.end);
            }
            // That may have been the start of a partition. Once this opens it, it is that of a block.
            self.term::<R>(first)?;
            if around()?.start >= ords.end {
                return Ok(ords.end);
            }
        }
        Ok(self.lower_bound::<R>(end)?.clamp(ords.start, ords.end))
    }

    /// The term of `ord`, which must be less than the number of terms.
    pub(crate) fn term<R: ValueReader>(&self, ord: u64) -> io::Result<Vec<u8>> {
        Ok(match &self.format {
            Format::Trie(trie) => trie.segment.key(ord)?.unwrap_or_default(),
            Format::Stock(stock) => {
                let mut cursor = stock.cursor(ord..ord + 1);
                cursor.advance(&mut R::default())?;
                cursor.term().to_vec()
            }
        })
    }

    /// Fetches all that [`fetch_ords`](Self::fetch_ords) and its stream need for each of `ranges`, and
    /// the gaps of up to `max_hole` bytes between.
    pub(crate) async fn fetch_async(
        &self,
        ranges: &[Bounds],
        limit: u64,
        max_hole: usize,
    ) -> io::Result<()> {
        let needs = || -> io::Result<_> {
            let needs = ranges.iter().map(|bounds| self.needs(bounds, limit));
            Ok(needs.collect::<io::Result<Vec<_>>>()?.concat())
        };
        if let Format::Trie(trie) = &self.format
            && self.file.lacking(&needs()?).iter().map(Range::len).sum::<usize>() > SMALL_FETCH
        {
            // The first try asks for the tables of the partitions, and the second opens those.
            self.file.fetch_async(&trie.try_ends(&self.file, ranges)?).await?;
            trie.try_ends(&self.file, ranges)?;
        }
        let mut lacking = self.file.lacking(&needs()?);
        lacking.dedup_by(|next, before| {
            let is_near = next.start.saturating_sub(before.end) <= max_hole;
            is_near.then(|| before.end = next.end).is_some()
        });
        self.file.fetch_async(&lacking).await
    }

    /// A superset of the bytes that the first `limit` terms within `bounds` need, found without I/O.
    pub(crate) fn needs(&self, bounds: &Bounds, limit: u64) -> io::Result<Vec<Range<usize>>> {
        let around_start = self.approximate_ords(&Bounds::at(&bounds.start))?;
        let ords = self.approximate_ords(bounds)?;
        self.byte_ranges(ords.start..ords.end.min(around_start.end.saturating_add(limit)))
    }

    fn approximate_ords(&self, bounds: &Bounds) -> io::Result<Range<u64>> {
        match &self.format {
            Format::Trie(trie) => Ok(trie.segment.approximate_ranks(bounds.to_key_range())),
            Format::Stock(stock) => stock.approximate_ords(bounds),
        }
    }

    fn byte_ranges(&self, ords: Range<u64>) -> io::Result<Vec<Range<usize>>> {
        match &self.format {
            Format::Trie(trie) => trie.byte_ranges(ords),
            Format::Stock(stock) => stock.byte_ranges(ords),
        }
    }
}
