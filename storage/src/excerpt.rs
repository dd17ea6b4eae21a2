//! Parts of a file that are held in memory: an [`Excerpt`] of several ranges, and a [`Piece`] of one.
//! With them, the code that parses a file is the same whether it is mapped or read by ranges.

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;

use crate::buffer::Buffer;
use crate::error::{Error, Result};
use crate::source::{Extent, Source};

/// The bytes that follow those that were read by ranges, so that a wide load near their end stays in
/// bounds. They are zeros after a copy, and the file's own after a pinned read.
pub const PADDING: usize = 32;

/// Some ranges of a file, side by side in one buffer. Of a file that is in memory, every excerpt is
/// the whole file.
#[derive(Clone)]
pub struct Excerpt {
    buffer: Buffer,
    /// The ranges of the file, in the order of the file and of the buffer.
    ranges: Arc<[Range<usize>]>,
}

impl Excerpt {
    /// The buffer. [`offset_of`](Self::offset_of) says where a range of the file is in it.
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.buffer
    }

    /// Where the buffer has `range` of the file, if it has all of it.
    pub fn offset_of(&self, range: Range<usize>) -> Option<usize> {
        let mut offset = 0;
        for held in &*self.ranges {
            if held.start <= range.start && range.end <= held.end {
                return Some(offset + range.start - held.start);
            }
            offset += held.len();
        }
        range.is_empty().then_some(0)
    }

    /// The bytes of `range` of the file, if it has them. No checksum is verified.
    pub fn get(&self, range: Range<usize>) -> Option<&[u8]> {
        self.buffer.get(self.offset_of(range.clone())?..)?.get(..range.len())
    }

    /// Verifies the checksum of `extent` and returns its bytes. `part` names them in the error.
    pub fn checked(&self, source: &Source, extent: Extent, part: impl Display) -> Result<&[u8]> {
        let Some(bytes) = self.get(extent.range()) else {
            return Err(source.corrupt(part, extent.start, "it extends past the end of the file"));
        };
        source.verify(extent, bytes, part).map(|()| bytes)
    }
}

/// Bytes that were read from a file, and then `PADDING` others unless the file ends first. Clones
/// share them.
#[derive(Clone)]
pub struct Piece {
    buffer: Buffer,
    start: usize,
}

impl Piece {
    /// The bytes, with whatever follows them in their buffer.
    #[inline(always)]
    pub fn padded(&self) -> &[u8] {
        self.buffer.get(self.start..).unwrap_or_default()
    }

    /// The same buffer, `count` bytes further on.
    #[must_use]
    pub fn skip(&self, count: usize) -> Self {
        Self { buffer: self.buffer.clone(), start: self.start + count }
    }
}

impl Source {
    /// An excerpt that has those of `ranges` that lie within the file. It takes what it can from
    /// `known`, and reads the rest together.
    pub fn excerpt(
        &self,
        ranges: impl IntoIterator<Item = Range<usize>>,
        known: Option<&Excerpt>,
    ) -> Result<Excerpt> {
        if let Some(buffer) = self.in_memory() {
            let whole = || Excerpt { buffer: buffer.clone(), ranges: [0..self.len(); 1].into() };
            return Ok(known.cloned().unwrap_or_else(whole));
        }
        let mut ranges = Vec::from_iter(ranges);
        ranges.retain(|range| !range.is_empty() && range.end <= self.len());
        join_ranges(&mut ranges);
        if let [range] = &ranges[..]
            && self.pins()
        {
            let shared = known.and_then(|it| Some(it.buffer.skip(it.offset_of(range.clone())?)));
            if let Some(buffer) = shared.map(Ok).or_else(|| self.read_pinned(self.padded(range))) {
                return Ok(Excerpt { buffer: buffer?, ranges: ranges.into() });
            }
        }
        let mut buffer = self.zeros(ranges.iter().map(Range::len).sum::<usize>() + PADDING)?;
        let (mut rest, mut reads) = (&mut buffer[..], Vec::new());
        for range in &ranges {
            let place = rest.split_off_mut(..range.len()).unwrap_or_default();
            match known.and_then(|known| known.get(range.clone())) {
                Some(bytes) => place.copy_from_slice(bytes),
                None => reads.push((range.start, place)),
            }
        }
        self.read(reads)?;
        Ok(Excerpt { buffer: Buffer::new(buffer), ranges: ranges.into() })
    }

    /// One excerpt for each of the ascending `ranges`, which are read together.
    pub fn excerpts(&self, ranges: &[Range<usize>]) -> Result<Vec<Excerpt>> {
        let excerpt = |(range, piece): (&Range<usize>, Piece)| Excerpt {
            buffer: piece.buffer,
            ranges: std::slice::from_ref(range).into(),
        };
        Ok(ranges.iter().zip(self.pieces(ranges)?).map(excerpt).collect())
    }

    /// Reads the ascending `ranges` together, each into a buffer of its own. No checksum is verified.
    pub fn pieces(&self, ranges: &[Range<usize>]) -> Result<Vec<Piece>> {
        let allocate = |range: &Range<usize>| {
            self.check_range(range, "a block")?;
            self.zeros(range.len() + PADDING)
        };
        let mut buffers = ranges.iter().map(allocate).collect::<Result<Vec<_>>>()?;
        let reads = (ranges.iter().zip(&mut buffers))
            .filter_map(|(range, buffer)| Some((range.start, buffer.get_mut(..range.len())?)));
        self.read(reads)?;
        Ok(buffers
            .into_iter()
            .map(|bytes| Piece { buffer: Buffer::new(bytes), start: 0 })
            .collect())
    }

    /// [`pieces`](Self::pieces) for one range.
    pub fn piece(&self, range: Range<usize>) -> Result<Piece> {
        self.check_range(&range, "a block")?;
        if let Some(buffer) = self.read_pinned(self.padded(&range)) {
            return Ok(Piece { buffer: buffer?, start: 0 });
        }
        let piece = self.pieces(std::slice::from_ref(&range))?.pop();
        piece.ok_or_else(|| Error::io("read", self.path())(ErrorKind::UnexpectedEof.into()))
    }

    /// What is read for `range`, if that is pinned.
    pub fn padded(&self, range: &Range<usize>) -> Range<usize> {
        range.start..range.end.saturating_add(PADDING).min(self.len())
    }

    /// The same file, in memory.
    pub fn read_whole(&self) -> Result<Self> {
        let mut bytes = self.zeros(self.len())?;
        self.read([(0, &mut bytes[..])])?;
        Ok(Self::new(Buffer::new(bytes), self.path()))
    }

    fn zeros(&self, len: usize) -> Result<Vec<u8>> {
        let mut zeros = Vec::new();
        let reserved = zeros.try_reserve_exact(len).map_err(io::Error::from);
        reserved.map_err(Error::io("read", self.path()))?;
        zeros.resize(len, 0);
        Ok(zeros)
    }
}

/// Sorts `ranges`, and joins those that touch or overlap.
pub fn join_ranges<T: Copy + Ord>(ranges: &mut Vec<Range<T>>) {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, joined| {
        let touches = next.start <= joined.end;
        if touches {
            joined.end = joined.end.max(next.end);
        }
        touches
    });
}
