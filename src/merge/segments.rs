//! [`Merge`]: configures a set operation over segments, and writes its result as a new segment.

use std::fmt;
use std::path::Path;

use super::cursor::{Combine, CopyablePartition, MergeCursor, Operation};
use super::input::Input;
use super::memory::MergeMemory;
use super::write::{MergeOutput, write_merged};
use crate::error::{Error, Result};
use crate::range::KeyRange;
use crate::segment::{Options, Segment, SegmentWriter, Summary};
use crate::values::{Value, ValueKind};

type OnRank<'a> = Box<dyn FnMut(usize, u64, u64) + 'a>;

/// The union of any number of segments, or another [`Operation`], as a new segment or as a cursor.
///
/// Of equal keys, the value in the last input wins, so give the inputs from oldest to newest.
///
/// ```no_run
/// use trieseg::merge::{Merge, Operation};
/// use trieseg::{Options, Segment};
///
/// let days = [Segment::open("tuesday.seg")?, Segment::open("monday.seg")?];
/// Merge::new(&days).operation(Operation::Difference).write("new.seg", Options::default())?;
/// # Ok::<(), trieseg::Error>(())
/// ```
#[must_use]
pub struct Merge<'a> {
    segments: Vec<&'a Segment>,
    operation: Operation,
    range: KeyRange,
    combine: Option<Combine<'a>>,
    on_rank: Option<OnRank<'a>>,
    progress: Box<dyn FnMut(u64) + 'a>,
}

impl<'a> Merge<'a> {
    /// The union of `segments`, which are numbered from zero in this order.
    pub fn new(segments: impl IntoIterator<Item = &'a Segment>) -> Self {
        Self {
            segments: segments.into_iter().collect(),
            operation: Operation::Union,
            range: KeyRange::default(),
            combine: None,
            on_rank: None,
            progress: Box::new(|_| ()),
        }
    }

    /// Which keys to keep.
    pub fn operation(self, operation: Operation) -> Self {
        Self { operation, ..self }
    }

    /// Keeps only the keys in `range`.
    pub fn range(self, range: impl Into<KeyRange>) -> Self {
        Self { range: range.into(), ..self }
    }

    /// Sets the merge operator, which makes one value for a key that several inputs have. It gets
    /// their values in input order, all in memory at once. Its error is returned as
    /// [`Error::Combine`].
    pub fn combine(
        self,
        combine: impl Fn(&[u8], &[Value]) -> Result<Value, Box<dyn std::error::Error + Send + Sync>>
        + Send
        + 'a,
    ) -> Self {
        Self { combine: Some(Box::new(combine)), ..self }
    }

    /// Has [`write`](Self::write) call `on_rank(input, old rank, new rank)` for each key of each
    /// input that is in the result, in the order of the keys.
    pub fn on_rank(self, on_rank: impl FnMut(usize, u64, u64) + 'a) -> Self {
        Self { on_rank: Some(Box::new(on_rank)), ..self }
    }

    /// Has [`write`](Self::write) call `progress` periodically with the number of input keys
    /// consumed so far.
    pub fn progress(self, progress: impl FnMut(u64) + 'a) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// Reads the result in order. The inputs may differ in their kind of value.
    pub fn cursor(mut self) -> Result<MergeCursor<'a>> {
        self.open_inputs()
    }

    fn open_inputs(&mut self) -> Result<MergeCursor<'a>> {
        let inputs =
            self.segments.iter().map(|segment| segment.range(self.range.clone()).map(Input::new));
        Ok(MergeCursor::new(inputs.collect::<Result<_>>()?, self.operation, self.combine.take()))
    }

    /// Writes the result to `path`, which may be that of an input. All inputs but empty ones must
    /// have one kind of value. Their metadata is not carried over.
    ///
    /// It verifies every partition that it reads, so corruption stops the merge and is never given
    /// a new checksum. A partition that no other input overlaps is copied unchanged, which is many
    /// times faster.
    pub fn write(mut self, path: impl AsRef<Path>, options: Options) -> Result<Summary> {
        let non_empty = self.segments.iter().filter(|segment| !segment.is_empty());
        let mut kinds =
            options.values.into_iter().chain(non_empty.map(|segment| segment.value_kind()));
        let kind_if_all_empty = || self.segments.first().map(|segment| segment.value_kind());
        let kind = kinds.next().or_else(kind_if_all_empty).unwrap_or_default();
        if let Some(found) = kinds.find(|&found| found != kind) {
            return Err(Error::wrong_value_kind(kind, found));
        }
        let memory = MergeMemory::new(&options, self.segments.iter().map(|&segment| [segment]));
        let writer = SegmentWriter::create(path, memory.writer_options(&options).values(kind))?;
        let cursor = self.open_inputs()?;
        let Self { on_rank, progress, .. } = self;
        let mut output = SegmentOutput { writer, kind, next_rank: 0, on_rank, progress };
        write_merged(cursor, &options, &memory, &mut output)?;
        output.writer.finish()
    }
}

/// Writes the result of a merge to one segment, and calls the user's callbacks.
struct SegmentOutput<'a> {
    writer: SegmentWriter,
    kind: ValueKind,
    next_rank: u64,
    on_rank: Option<OnRank<'a>>,
    progress: Box<dyn FnMut(u64) + 'a>,
}

impl MergeOutput for SegmentOutput<'_> {
    #[inline(always)]
    fn keeps(&mut self, _: &MergeCursor) -> Result<bool> {
        Ok(true)
    }

    fn copy(&mut self, first: &[u8], copyable: &CopyablePartition) -> Result<bool> {
        self.writer.copy(&copyable.partition, first, &copyable.last)?;
        let ranks = copyable.partition.ranks();
        if let Some(on_rank) = &mut self.on_rank {
            ranks
                .clone()
                .zip(self.next_rank..)
                .for_each(|(old, new)| on_rank(copyable.input, old, new));
        }
        self.next_rank += ranks.end - ranks.start;
        Ok(true)
    }

    #[inline(always)]
    fn push(&mut self, cursor: &MergeCursor) -> Result<usize> {
        let value = if self.kind == ValueKind::None { None } else { Some(cursor.value()?) };
        let value = value.as_deref().unwrap_or_default();
        self.writer.push(&cursor.key, cursor.shared, value, self.kind)?;
        if let Some(on_rank) = &mut self.on_rank {
            cursor.ranks.iter().for_each(|&(input, rank)| on_rank(input, rank, self.next_rank));
        }
        self.next_rank += 1;
        Ok(value.len())
    }

    fn report(&mut self, input_keys: u64) -> Result<()> {
        (self.progress)(input_keys);
        Ok(())
    }
}

impl fmt::Debug for Merge<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Merge");
        fields
            .field("segments", &self.segments)
            .field("operation", &self.operation)
            .finish_non_exhaustive()
    }
}
