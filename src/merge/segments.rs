//! [`Merge`]: configures a set operation over segments, and writes its result as a new segment.

use std::fmt;
use std::io::Write;
use std::path::Path;

use super::cursor::{Combine, CopyablePartition, MergeCursor, Operation};
use super::input::Input;
use super::memory::MergeMemory;
use super::write::{MergeOutput, write_merged};
use crate::error::{Error, Result};
use crate::range::KeyRange;
use crate::segment::{
    Destination, Options, Partitioner, RawPartition, Segment, SegmentWriter, Summary,
    common_value_kind,
};
use crate::values::{Value, ValueKind};

type OnRank<'a> = Box<dyn FnMut(usize, u64, u64) + 'a>;

/// The union of any number of segments, or another [`Operation`], as a new segment or as a cursor.
///
/// Of equal keys, the value in the last input wins, so give the inputs from oldest to newest. It
/// borrows them, and is not `Send`; [`OwnedMerge`](super::OwnedMerge) can go to another thread.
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
    pub(super) segments: Vec<&'a Segment>,
    pub(super) operation: Operation,
    pub(super) range: KeyRange,
    pub(super) combine: Option<Combine<'a>>,
    pub(super) on_rank: Option<OnRank<'a>>,
    pub(super) progress: Box<dyn FnMut(u64) + 'a>,
    pub(super) is_cancelled: Box<dyn FnMut() -> bool + 'a>,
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
            is_cancelled: Box::new(|| false),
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

    /// Has [`write`](Self::write) call `is_cancelled` periodically, and fail with
    /// [`Error::Cancelled`] once that returns `true`. The output is then never finished. A
    /// [`cursor`](Self::cursor) never calls it.
    ///
    /// ```no_run
    /// use std::time::{Duration, Instant};
    /// # use trieseg::{merge::Merge, Options, Segment};
    /// # let days = [Segment::open("monday.seg")?];
    ///
    /// let deadline = Instant::now() + Duration::from_secs(60);
    /// Merge::new(&days).cancel_if(|| Instant::now() > deadline).write("week.seg", Options::default())?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn cancel_if(self, is_cancelled: impl FnMut() -> bool + 'a) -> Self {
        Self { is_cancelled: Box::new(is_cancelled), ..self }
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
    pub fn write(self, path: impl AsRef<Path>, options: Options) -> Result<Summary> {
        common_value_kind(options.values, self.value_kinds())?;
        let mut writer = SegmentWriter::create(path, options)?;
        self.write_to(&mut writer)?;
        writer.finish()
    }

    /// As [`write`](Self::write), but adds the result to `writer`, within that writer's options. The
    /// caller can then set the metadata, and must finish it. Any keys that it has already must be
    /// less than the result's, and count in the new ranks. After an error it cannot be finished.
    ///
    /// ```
    /// use trieseg::merge::Merge;
    /// use trieseg::{Options, Segment, SegmentWriter};
    ///
    /// fn merged(inputs: &[Segment]) -> trieseg::Result<Vec<u8>> {
    ///     let mut writer = SegmentWriter::new(Vec::new(), Options::default())?;
    ///     Merge::new(inputs).write_to(&mut writer)?;
    ///     writer.set_metadata(format!("{} inputs", inputs.len()));
    ///     Ok(writer.finish_into_inner()?.0)
    /// }
    /// # assert!(Segment::from_bytes(merged(&[])?)?.is_empty());
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn write_to(self, writer: &mut SegmentWriter<impl Destination>) -> Result<()> {
        let (partitioner, out) = writer.parts();
        self.write_parts(partitioner, out).inspect_err(|_| partitioner.fail())
    }

    /// Each input's kind of value, and whether it has keys.
    fn value_kinds(&self) -> impl Iterator<Item = (ValueKind, bool)> + Clone {
        self.segments.iter().map(|segment| (segment.value_kind(), !segment.is_empty()))
    }

    fn write_parts(mut self, partitioner: &mut Partitioner, out: &mut dyn Write) -> Result<()> {
        let kind = partitioner.adopt_value_kind(self.value_kinds())?;
        let options = partitioner.options()?.clone();
        let memory = MergeMemory::new(&options, self.segments.iter().map(|&segment| [segment]));
        partitioner.options()?.memory = memory.writer_options(&options).memory;
        let cursor = self.open_inputs()?;
        let Self { on_rank, progress, is_cancelled, .. } = self;
        let first_rank = partitioner.len;
        let mut output =
            SegmentOutput { partitioner, out, kind, first_rank, on_rank, progress, is_cancelled };
        write_merged(cursor, &options, &memory, &mut output)?;
        output.check_cancelled()?;
        output.partitioner.encode_ahead(output.out)?;
        output.check_cancelled()?;
        partitioner.options().map(|restored| restored.memory = options.memory)
    }
}

/// Writes the result of a merge to one segment, and calls the user's callbacks.
struct SegmentOutput<'w, 'a> {
    partitioner: &'w mut Partitioner,
    out: &'w mut dyn Write,
    kind: ValueKind,
    /// The number of keys that the segment had before the merge.
    first_rank: u64,
    on_rank: Option<OnRank<'a>>,
    progress: Box<dyn FnMut(u64) + 'a>,
    is_cancelled: Box<dyn FnMut() -> bool + 'a>,
}

impl SegmentOutput<'_, '_> {
    fn check_cancelled(&mut self) -> Result<()> {
        if (self.is_cancelled)() { Err(Error::Cancelled {}) } else { Ok(()) }
    }
}

impl MergeOutput for SegmentOutput<'_, '_> {
    #[inline(always)]
    fn keeps(&mut self, _: &MergeCursor) -> Result<bool> {
        Ok(true)
    }

    fn copy(&mut self, first: &[u8], copyable: &CopyablePartition) -> Result<bool> {
        let new_ranks = self.partitioner.len..;
        self.partitioner.copy(self.out, &copyable.partition, first, &copyable.last)?;
        if let Some(on_rank) = &mut self.on_rank {
            let ranks = copyable.partition.ranks().zip(new_ranks);
            ranks.for_each(|(old, new)| on_rank(copyable.input, old, new));
        }
        Ok(true)
    }

    #[inline(always)]
    fn push(&mut self, cursor: &MergeCursor) -> Result<usize> {
        let value = if self.kind == ValueKind::None { None } else { Some(cursor.value()?) };
        let value = value.as_deref().unwrap_or_default();
        let new_rank = self.partitioner.len;
        // The cursor does not know the key before its first.
        if new_rank == self.first_rank {
            self.partitioner.offer(self.out, &cursor.key, value, self.kind)?;
        } else {
            self.partitioner.push(self.out, &cursor.key, cursor.shared, value, self.kind)?;
        }
        if let Some(on_rank) = &mut self.on_rank {
            cursor.ranks.iter().for_each(|&(input, rank)| on_rank(input, rank, new_rank));
        }
        Ok(value.len())
    }

    fn note_source(&mut self, source: &RawPartition, keys: usize) {
        self.partitioner.note_source(source, keys);
    }

    fn report(&mut self, input_keys: u64) -> Result<()> {
        (self.progress)(input_keys);
        self.check_cancelled()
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
