//! Writes a set operation over whole stores as one segment.
//!
//! All their segments go through one merge, which has every key. Each store's tombstones then say
//! whether the key is live in that store, and the operation whether that puts it in the result.

use std::io::Write;
use std::ops::ControlFlow;

use super::cursor::{live_among, union_of};
use super::merge_job::Progress;
use super::run::{self, Role, RunMember, SortedRun};
use super::snapshot::Snapshot;
use crate::error::{Error, Result};
use crate::merge::{
    CopyablePartition, MergeCursor, MergeMemory, MergeOutput, Operation, write_merged,
};
use crate::segment::{Destination, Partitioner, RawPartition, SegmentWriter};
use crate::values::ValueKind;

impl Snapshot {
    /// [`Merge::write_to`](crate::merge::Merge::write_to) for inputs that are stores: adds the result of
    /// `operation` on their live keys to `writer`. A key has its value in the last input that has it.
    ///
    /// With one input, this exports a store as a segment. Every operation reads all of its inputs.
    ///
    /// ```no_run
    /// use trieseg::merge::Operation;
    /// use trieseg::store::Snapshot;
    /// use trieseg::{Options, Segment, SegmentWriter};
    ///
    /// let inputs = [Snapshot::open("found")?, Segment::open("fetched.seg")?.into()];
    /// let mut writer = SegmentWriter::create("to-fetch.seg", Options::default())?;
    /// Snapshot::merge(&inputs, Operation::Difference, &mut writer)?;
    /// writer.finish()?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn merge(
        inputs: &[Self],
        operation: Operation,
        writer: &mut SegmentWriter<impl Destination>,
    ) -> Result<()> {
        Self::merge_with_progress(inputs, operation, writer, |_, _| ControlFlow::Continue(()))
    }

    /// [`merge`](Self::merge), with `progress` as in
    /// [`Store::compact_with_progress`](crate::store::Store::compact_with_progress).
    pub fn merge_with_progress(
        inputs: &[Self],
        operation: Operation,
        writer: &mut SegmentWriter<impl Destination>,
        mut progress: impl FnMut(u64, u64) -> ControlFlow<()>,
    ) -> Result<()> {
        let (partitioner, out) = writer.parts();
        merge(inputs, operation, (partitioner, out), &mut progress)
            .inspect_err(|_| partitioner.fail())
    }
}

fn merge(
    inputs: &[Snapshot],
    operation: Operation,
    (partitioner, out): (&mut Partitioner, &mut dyn Write),
    progress: Progress,
) -> Result<()> {
    let kinds =
        inputs.iter().map(|input| (input.value_kind(), run::key_count(input.members()) > 0));
    let kind = partitioner.adopt_value_kind(kinds)?;
    let options = partitioner.options()?.clone();
    let lists = inputs.iter().flat_map(|input| &input.0.runs).flat_map(SortedRun::lists);
    let memory = MergeMemory::new(&options, lists.map(|(_, it)| it.iter().map(|it| &it.segment)));
    partitioner.options()?.memory = memory.writer_options(&options).memory;

    let numbered = inputs.iter().enumerate();
    let (owners, members): (Vec<_>, Vec<_>) =
        numbered.flat_map(|(owner, input)| input.members().map(move |it| (owner, it))).unzip();
    let (cursor, total) = (union_of(&members), run::key_count(members.iter().copied()));
    let mut output =
        Output { inputs, members, owners, operation, kind, partitioner, out, progress, total };
    write_merged(cursor, &options, &memory, &mut output)?;
    output.partitioner.encode_ahead(output.out)?;
    output.report(total)?;
    partitioner.options().map(|restored| restored.memory = options.memory)
}

struct Output<'a, 'w> {
    inputs: &'a [Snapshot],
    /// For each input of the merge, its segment, and the index of its store in `inputs`.
    members: Vec<&'a RunMember>,
    owners: Vec<usize>,
    operation: Operation,
    kind: ValueKind,
    partitioner: &'w mut Partitioner,
    out: &'w mut dyn Write,
    progress: Progress<'w>,
    total: u64,
}

impl Output<'_, '_> {
    /// Each store in which the key of `cursor` is live, with the segments and ranks of its entries.
    #[inline(always)]
    fn holders<'c>(
        &'c self,
        cursor: &'c MergeCursor,
    ) -> impl DoubleEndedIterator<Item = (usize, &'c [(usize, u64)])> {
        let owner = |&(input, _): &(usize, u64)| self.owners.get(input).copied();
        cursor.ranks.chunk_by(move |a, b| owner(a) == owner(b)).filter_map(move |ranks| {
            let live = live_among(&self.members, ranks);
            Some((owner(live.first()?)?, live))
        })
    }
}

impl MergeOutput for Output<'_, '_> {
    #[inline(always)]
    fn keeps(&mut self, cursor: &MergeCursor) -> Result<bool> {
        let mut holders = self.holders(cursor).map(|(owner, _)| owner);
        Ok(match self.operation {
            Operation::Union => holders.next().is_some(),
            Operation::Intersection => holders.count() == self.inputs.len(),
            Operation::Difference => holders.eq([0]),
            Operation::SymmetricDifference => holders.count() % 2 == 1,
        })
    }

    fn copy(&mut self, first: &[u8], whole: &CopyablePartition) -> Result<bool> {
        let has_entries = self.members.get(whole.input).is_some_and(|it| it.role == Role::Entries);
        if has_entries {
            self.partitioner.copy(self.out, &whole.partition, first, &whole.last)?;
        }
        Ok(has_entries)
    }

    #[inline(always)]
    fn push(&mut self, cursor: &MergeCursor) -> Result<usize> {
        let mut value = None;
        if self.kind != ValueKind::None
            && let Some((owner, ranks)) = self.holders(cursor).next_back()
            && let Some(store) = self.inputs.get(owner)
        {
            let entries = ranks.iter().filter_map(|&(input, rank)| {
                Some((*self.members.get(input)?, move || cursor.value_in(input, rank)))
            });
            value = store.resolve(&cursor.key, entries)?;
        }
        let value = value.as_deref().unwrap_or_default();
        self.partitioner.offer(self.out, &cursor.key, value, self.kind).map(|()| value.len())
    }

    fn note_source(&mut self, source: &RawPartition, keys: usize) {
        self.partitioner.note_source(source, keys);
    }

    fn report(&mut self, input_keys: u64) -> Result<()> {
        let is_cancelled = (self.progress)(input_keys, self.total).is_break();
        if is_cancelled { Err(Error::Cancelled {}) } else { Ok(()) }
    }
}
