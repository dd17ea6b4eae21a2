//! The bytes of a dictionary, which are read by ranges and then kept.
//!
//! They are kept as the directory gave them, so for a mapped file or a caching directory nothing is copied.
//! What an asynchronous call has fetched is never asked for again.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Range;

use futures_util::stream::{self, StreamExt, TryStreamExt};
use parking_lot::RwLock;
use tantivy_common::file_slice::FileSlice;
use tantivy_common::{HasLen, OwnedBytes};

use crate::error::corrupt;

/// trieseg reads this many bytes past each block. Pieces overlap by as many, so that every block lies
/// within one piece.
const OVERLAP: usize = 32;
const CONCURRENT_READS: usize = 8;

pub(crate) struct File {
    pub slice: FileSlice,
    held: RwLock<Held>,
}

#[derive(Default)]
struct Held {
    /// By offset. None lies within another, so their ends ascend too.
    pieces: BTreeMap<usize, OwnedBytes>,
    /// The union of the pieces, in ascending ranges that do not touch. There is a piece for each block
    /// that a lookup has read, and a stream would otherwise step through them all.
    covered: Vec<Range<usize>>,
}

impl Held {
    fn insert(&mut self, offset: usize, bytes: &OwnedBytes) {
        let range = offset..offset + bytes.len();
        let end_of = |start: &usize, piece: &OwnedBytes| start + piece.len();
        let before = self.pieces.range(..=offset).next_back();
        if before.is_some_and(|(start, piece)| end_of(start, piece) >= range.end) {
            return;
        }
        let is_covered = |start: &usize, piece: &mut _| end_of(start, piece) <= range.end;
        self.pieces.extract_if(range.clone(), is_covered).for_each(drop);
        self.pieces.insert(offset, bytes.clone());

        let touching = self.touching(&range);
        let first = touching.start;
        let join = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        let joined = self.covered.drain(touching).fold(range, join);
        self.covered.insert(first, joined);
    }

    /// The indexes of the covered ranges that overlap or adjoin `range`.
    fn touching(&self, range: &Range<usize>) -> Range<usize> {
        self.covered.partition_point(|it| it.end < range.start)
            ..self.covered.partition_point(|it| it.start <= range.end)
    }
}

impl File {
    pub(crate) fn new(slice: FileSlice) -> Self {
        Self { slice, held: RwLock::default() }
    }

    pub(crate) fn in_memory(bytes: OwnedBytes) -> Self {
        let file = Self::new(FileSlice::new(std::sync::Arc::new(bytes.clone())));
        file.held.write().insert(0, &bytes);
        file
    }

    /// Whether every byte has been read.
    pub(crate) fn is_whole(&self) -> bool {
        self.held.read().covered.first() == Some(&(0..self.slice.len()))
    }

    /// The bytes of `range`, if they have been read.
    pub(crate) fn kept(&self, range: Range<usize>) -> Option<OwnedBytes> {
        let pieces = &self.held.read().pieces;
        let rest_of_piece = |offset: usize| {
            let (start, piece) = pieces.range(..=offset).next_back()?;
            let end = piece.len().min(range.end - start);
            (offset - start < end).then(|| piece.slice(offset - start..end))
        };
        let first = rest_of_piece(range.start)?;
        if first.len() == range.len() {
            return Some(first);
        }
        let mut joined = first.to_vec();
        while joined.len() < range.len() {
            joined.extend_from_slice(&rest_of_piece(range.start + joined.len())?);
        }
        Some(OwnedBytes::new(joined))
    }

    pub(crate) fn read(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        self.check(&range)?;
        if range.is_empty() {
            return Ok(OwnedBytes::empty());
        }
        self.kept(range.clone()).map_or_else(|| self.read_and_keep(range), Ok)
    }

    /// The parts of `ranges` that have not been read.
    pub(crate) fn lacking(&self, ranges: &[Range<usize>]) -> Vec<Range<usize>> {
        let (held, mut gaps) = (self.held.read(), Vec::new());
        for &Range { start, end } in ranges.iter().filter(|range| !range.is_empty()) {
            let parts = held.covered.get(held.touching(&(start..end))).unwrap_or_default();
            let mut covered = start;
            for piece in parts.iter().chain([&(end..end)]) {
                if covered < piece.start {
                    gaps.push(
                        covered.saturating_sub(OVERLAP).max(start)..end.min(piece.start + OVERLAP),
                    );
                }
                covered = covered.max(piece.end);
            }
        }
        trieseg_storage::join_ranges(&mut gaps);
        gaps
    }

    /// Reads what is lacking of `ranges`.
    pub(crate) fn fetch(&self, ranges: &[Range<usize>]) -> io::Result<()> {
        self.lacking(ranges).into_iter().try_for_each(|gap| self.read_and_keep(gap).map(drop))
    }

    pub(crate) async fn fetch_async(&self, ranges: &[Range<usize>]) -> io::Result<()> {
        let read = |gap: Range<usize>| async move {
            self.check(&gap)?;
            let bytes = self.slice.read_bytes_slice_async(gap.clone()).await?;
            self.keep(gap, bytes).map(drop)
        };
        stream::iter(self.lacking(ranges))
            .map(read)
            .buffer_unordered(CONCURRENT_READS)
            .try_collect()
            .await
    }

    fn read_and_keep(&self, range: Range<usize>) -> io::Result<OwnedBytes> {
        self.check(&range)?;
        self.keep(range.clone(), self.slice.read_bytes_slice(range)?)
    }

    /// `FileSlice` would panic at such a range.
    fn check(&self, range: &Range<usize>) -> io::Result<()> {
        let is_within = range.start <= range.end && range.end <= self.slice.len();
        is_within.then_some(()).ok_or_else(|| corrupt("it points past its end"))
    }

    fn keep(&self, range: Range<usize>, bytes: OwnedBytes) -> io::Result<OwnedBytes> {
        if bytes.len() != range.len() {
            let message =
                format!("the directory gave {} bytes for the range {range:?}", bytes.len());
            return Err(io::Error::new(ErrorKind::UnexpectedEof, message));
        }
        self.held.write().insert(range.start, &bytes);
        Ok(bytes)
    }
}
