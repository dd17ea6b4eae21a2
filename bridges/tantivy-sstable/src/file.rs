//! The bytes of a dictionary, which are read by ranges and then kept.
//!
//! They are kept as the directory gave them, so for a mapped file or a caching directory nothing is copied.
//! What an asynchronous call has fetched is never asked for again.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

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
    /// By offset. None lies within another, so their ends ascend too.
    pieces: RwLock<BTreeMap<usize, OwnedBytes>>,
    /// Whether the pieces have been found to cover the file.
    is_whole: AtomicBool,
}

impl File {
    pub(crate) fn new(slice: FileSlice) -> Self {
        Self { slice, pieces: RwLock::default(), is_whole: false.into() }
    }

    pub(crate) fn in_memory(bytes: OwnedBytes) -> Self {
        let slice = FileSlice::new(std::sync::Arc::new(bytes.clone()));
        Self { slice, pieces: RwLock::new([(0, bytes)].into()), is_whole: true.into() }
    }

    /// Whether every byte has been read.
    pub(crate) fn is_whole(&self) -> bool {
        if !self.is_whole.load(Relaxed) {
            let extend = |end, (&start, piece): (_, &OwnedBytes)| {
                (start <= end).then_some(start + piece.len())
            };
            let end = self.pieces.read().iter().try_fold(0, extend);
            if end != Some(self.slice.len()) {
                return false;
            }
            self.is_whole.store(true, Relaxed);
        }
        true
    }

    /// The bytes of `range`, if they have been read.
    pub(crate) fn kept(&self, range: Range<usize>) -> Option<OwnedBytes> {
        let pieces = self.pieces.read();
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
        let (pieces, mut gaps) = (self.pieces.read(), Vec::new());
        for &Range { start, end } in ranges.iter().filter(|range| !range.is_empty()) {
            let held =
                pieces.range(..=start).next_back().into_iter().chain(pieces.range(start..end));
            let held = held.map(|(&offset, piece)| offset..offset + piece.len());
            let mut covered = start;
            for piece in held.chain([end..end; 1]) {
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
        let mut pieces = self.pieces.write();
        let end_of = |start: &usize, piece: &OwnedBytes| start + piece.len();
        let before = pieces.range(..=range.start).next_back();
        if before.is_none_or(|(start, piece)| end_of(start, piece) < range.end) {
            let is_covered = |start: &usize, piece: &mut _| end_of(start, piece) <= range.end;
            pieces.extract_if(range.clone(), is_covered).for_each(drop);
            pieces.insert(range.start, bytes.clone());
        }
        Ok(bytes)
    }
}
