//! A dictionary that is a trieseg segment, whose keys are the terms.
//!
//! The caller's `ValueWriter` codes the values of each `BLOCK_TERMS` terms as one block. That block is the
//! byte value of the last of those keys, and the other keys have empty values, which take no space. So
//! trieseg compresses and checksums the blocks, and finds them by rank.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use trieseg::io::ReadAt;
use trieseg::{Segment, ValueKind};

use crate::bounds::Bounds;
use crate::error::corrupt;
use crate::file::File;
use crate::footer::{FOOTER_LEN, Footer};
use crate::value::ValueReader;

/// A lookup decodes one whole block, and each block has a header. With 32, a dictionary of words is 8% smaller,
/// and its lookups are slower. It is part of the format.
pub(crate) const BLOCK_TERMS: u64 = 16;

#[derive(Clone)]
pub(crate) struct TrieTerms {
    pub segment: Segment,
    /// The length of the segment.
    size: usize,
}

impl TrieTerms {
    pub(crate) fn open(file: &Arc<File>, footer: &Footer) -> io::Result<Self> {
        let size = footer.body_len;
        let segment = match file.kept(0..size) {
            Some(bytes) => Segment::from_bytes(bytes),
            None => {
                Segment::from_reader_pinned(Reader { file: Arc::clone(file), size, missing: None })
            }
        }?;
        if segment.len() != footer.term_count {
            return Err(corrupt("its footer has another number of terms than its segment"));
        }
        Ok(Self { segment, size })
    }

    /// The ordinal of the term that has the block of values of `ord`.
    fn end_of_block(&self, ord: u64) -> u64 {
        (ord | (BLOCK_TERMS - 1)).min(self.segment.len().saturating_sub(1))
    }

    /// Loads the block that has the value of `ord`, and returns the ordinals of that block.
    #[inline]
    pub(crate) fn load_values(
        &self,
        ord: u64,
        values: &mut impl ValueReader,
    ) -> io::Result<Range<u64>> {
        let last = self.end_of_block(ord);
        match self.segment.value_kind() {
            ValueKind::None => values.load(&[])?,
            _ => values.load(&self.segment.value(last)?.unwrap_or_default())?,
        };
        Ok(ord - ord % BLOCK_TERMS..last + 1)
    }

    /// The parts of the file that the terms and the values of `ords` take.
    pub(crate) fn byte_ranges(&self, ords: Range<u64>) -> io::Result<Vec<Range<usize>>> {
        let end = if ords.is_empty() { 0 } else { self.end_of_block(ords.end - 1) + 1 };
        let ranges = self.segment.byte_ranges(ords.start..end)?;
        Ok(ranges.into_iter().map(|range| range.start as usize..range.end as usize).collect())
    }

    /// Opens the partitions at both ends of `ords`, after which `byte_ranges` is exact to a block.
    pub(crate) fn open_ends(&self, ords: &Range<u64>) -> io::Result<()> {
        for ord in [ords.start, self.end_of_block(ords.end.saturating_sub(1))] {
            self.segment.key(ord)?;
        }
        Ok(())
    }

    /// Looks up both ends of each of `ranges` as far as it can without I/O, and returns what it lacked.
    pub(crate) fn try_ends(
        &self,
        file: &Arc<File>,
        ranges: &[Bounds],
    ) -> io::Result<Vec<Range<usize>>> {
        let missing = Arc::<Mutex<_>>::default();
        let reader =
            Reader { file: Arc::clone(file), size: self.size, missing: Some(Arc::clone(&missing)) };
        let segment = self.segment.with_reader(reader);
        for end in ranges.iter().flat_map(|it| [&it.start].into_iter().chain(&it.end)) {
            match segment.lower_bound(end).map_err(io::Error::from) {
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                _ => {}
            }
        }
        Ok(std::mem::take(&mut missing.lock()))
    }
}

/// The segment's part of the file.
struct Reader {
    file: Arc<File>,
    size: usize,
    /// With this, it does no I/O, and notes here what it lacks.
    missing: Option<Arc<Mutex<Vec<Range<usize>>>>>,
}

impl ReadAt for Reader {
    fn size(&self) -> u64 {
        self.size as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let bytes = self.read_pinned(offset..offset + buffer.len() as u64)?;
        buffer.copy_from_slice((*bytes).as_ref());
        Ok(())
    }

    fn read_pinned(&self, range: Range<u64>) -> io::Result<Box<dyn AsRef<[u8]> + Send + Sync>> {
        let range = range.start as usize..range.end as usize;
        Ok(Box::new(match &self.missing {
            None => self.file.read(range)?,
            Some(missing) => self.file.kept(range.clone()).ok_or_else(|| {
                missing.lock().push(range);
                ErrorKind::WouldBlock
            })?,
        }))
    }

    fn name(&self) -> PathBuf {
        format!("a term dictionary of {} bytes", self.size + FOOTER_LEN).into()
    }
}
