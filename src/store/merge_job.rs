//! One compaction: merges neighbouring sorted runs into a single run.
//!
//! It drops the entries that are deleted or replaced, and keeps a tombstone only while an older run
//! may have its key. A segment that overlaps no other is usually kept as it is. If the merge
//! operator fails on a key, its operands are carried over unmerged, so that all other keys are
//! still compacted.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use super::cursor::{live_entries, live_ranks, union_of};
use super::file_name::FileName;
use super::output::{NewFiles, RunWriter};
use super::run::{self, Role, RunMember, SortedRun};
use super::snapshot::Snapshot;
use super::state::StoreState;
use crate::error::{Error, Result};
use crate::merge::{CopyablePartition, MergeCursor, MergeMemory, MergeOutput, write_merged};
use crate::segment::{Options, RawPartition};
use crate::values::{MAX_VALUE_LEN, ValueKind, append_operand};

/// A segment under 1/`UNDERSIZED` of the size limit is rewritten, so that it joins its neighbours.
const UNDERSIZED: u64 = 16;

/// A progress callback. It gets the keys done and their total, and cancels by returning `Break`.
pub(super) type Progress<'a> = &'a mut dyn FnMut(u64, u64) -> ControlFlow<()>;

/// A merge, apart from its inputs.
pub(super) struct MergeJob<'a, 'p> {
    /// Any snapshot of the store, for its merge operator.
    pub snapshot: &'a Snapshot,
    /// The runs before the inputs, or `None` if those are not known yet.
    pub older: Option<&'a [SortedRun]>,
    pub must_stop: Option<&'a AtomicBool>,
    pub progress: Progress<'p>,
}

pub(super) struct Merged {
    /// It is empty if no entry is left.
    pub run: SortedRun,
    /// The files of the inputs that `run` does not keep.
    pub replaced: Vec<FileName>,
    /// The first failure of the merge operator. The operands of such keys were kept unmerged.
    pub operator_failure: Option<Error>,
}

impl MergeJob<'_, '_> {
    /// Merges `inputs` into new `files`.
    pub(super) fn run(
        self,
        inputs: &[SortedRun],
        options: &Options,
        files: &mut NewFiles,
    ) -> Result<Merged> {
        let state = &Arc::clone(&files.state);
        let members: Vec<_> = inputs.iter().flat_map(SortedRun::members).collect();
        let lists = inputs.iter().flat_map(|run| run.lists().map(|(_, list)| list));
        let memory =
            MergeMemory::new(options, lists.map(|list| list.iter().map(|member| &member.segment)));
        let tombstones = run::key_count(inputs.iter().flat_map(|run| &run.tombstones));
        let Self { snapshot, older, must_stop, progress } = self;
        let mut job = Job {
            snapshot,
            older,
            must_stop,
            operator_failure: None,
            progress,
            writer: RunWriter::new(memory.writer_options(options), tombstones),
            files,
            done: 0,
            total: run::key_count(members.iter().copied()),
        };
        let (groups, mut kept) = (overlapping_groups(&members), HashSet::new());
        for group in &groups {
            if let [alone] = group[..]
                && can_keep_unchanged(state, alone, members.len() == 1)?
            {
                kept.insert(alone.record.number);
            }
        }
        let replaced =
            || members.iter().copied().filter(|member| !kept.contains(&member.record.number));
        replaced().try_for_each(|member| state.corrupt_segments.check(member))?;
        job.report(0)?;
        // Checksums cost a hundredth of a merge. Finding corruption now saves the work that would be
        // thrown away, again in each process that opens the store.
        replaced().try_for_each(|member| member.segment.check_partitions(|| job.check_open()))?;
        for group in groups {
            match group[..] {
                [alone] if kept.contains(&alone.record.number) => {
                    job.writer.entries.keep(job.files, alone)?;
                }
                _ => {
                    let mut output = GroupOutput { job: &mut job, members: &group };
                    write_merged(union_of(&group), options, &memory, &mut output)?;
                }
            }
            job.done = job.done.saturating_add(run::key_count(group.into_iter()));
        }
        job.check_open()?;
        // Compressing the last partitions can take seconds, so the last chance to cancel follows it.
        let run = job.writer.finish(job.files)?;
        job.report(0)?;
        let name_of =
            |member: &RunMember| state.identity.name_of(member.record.number, member.role);
        Ok(Merged {
            run,
            replaced: replaced().map(name_of).collect(),
            operator_failure: job.operator_failure,
        })
    }
}

/// Splits `members` into groups whose key ranges do not overlap, in key order. Within a group they
/// stay ordered from oldest to newest.
fn overlapping_groups<'a>(members: &[&'a RunMember]) -> Vec<Vec<&'a RunMember>> {
    let mut by_key: Vec<_> = members.iter().copied().enumerate().collect();
    by_key.sort_by_key(|(_, member)| &member.record.first);
    let (mut groups, mut reach) = (Vec::<Vec<_>>::new(), None);
    for (age, member) in by_key {
        match groups.last_mut() {
            Some(group) if Some(&member.record.first) <= reach => group.push((age, member)),
            _ => groups.push(vec![(age, member)]),
        }
        reach = reach.max(Some(&member.record.last));
    }
    let by_age = |mut group: Vec<(usize, &'a RunMember)>| {
        group.sort_by_key(|&(age, _)| age);
        group.into_iter().map(|(_, member)| member).collect()
    };
    groups.into_iter().map(by_age).collect()
}

/// Whether a segment that overlaps no other can join the new run without being rewritten.
fn can_keep_unchanged(state: &StoreState, member: &RunMember, is_only: bool) -> Result<bool> {
    let (bytes, most) = (member.record.file_bytes, state.options.segment_bytes);
    let fits = bytes <= most && (is_only || bytes >= most / UNDERSIZED);
    Ok(member.role == Role::Entries
        && fits
        && member.segment.is_built_as(&state.options.segments)?)
}

/// A [`MergeJob`] in progress.
struct Job<'a> {
    snapshot: &'a Snapshot,
    older: Option<&'a [SortedRun]>,
    must_stop: Option<&'a AtomicBool>,
    operator_failure: Option<Error>,
    progress: Progress<'a>,
    writer: RunWriter,
    files: &'a mut NewFiles,
    /// For progress reports: the keys of the groups that are finished, and of all groups.
    done: u64,
    total: u64,
}

impl Job<'_> {
    /// Reports progress, with `in_group` keys of the current group done. Fails if that cancels the
    /// merge.
    fn report(&mut self, in_group: u64) -> Result<()> {
        self.check_open()?;
        if (self.progress)(self.done.saturating_add(in_group), self.total).is_break() {
            return Err(Error::Cancelled {});
        }
        Ok(())
    }

    fn check_open(&self) -> Result<()> {
        if self.must_stop.is_some_and(|must_stop| must_stop.load(SeqCst)) {
            return Err(Error::Cancelled {});
        }
        self.files.state.check_writable()
    }

    /// Whether an older run may have `key`. If corruption hides the answer, the tombstone must
    /// stay.
    fn may_be_in_older_runs(&self, key: &[u8]) -> Result<bool> {
        let Some(older) = self.older else { return Ok(true) };
        run::is_live(&[older], key).or_else(|error| {
            let recorded = self.files.state.corrupt_segments.record(older, &error);
            recorded.map(|_| true).ok_or(error)
        })
    }
}

/// Writes the merge of one group of overlapping segments, `members`, into the job's new run.
struct GroupOutput<'g, 'a> {
    job: &'g mut Job<'a>,
    members: &'g [&'a RunMember],
}

impl MergeOutput for GroupOutput<'_, '_> {
    /// Also writes the key's tombstone, if that is still needed.
    #[inline(always)]
    fn keeps(&mut self, cursor: &MergeCursor) -> Result<bool> {
        let (job, live) = (&mut *self.job, live_ranks(self.members, cursor).len());
        // A newer value hides the older ones by itself, unless a merge operator would combine them.
        let has_operator = job.files.state.options.merge_operator.is_some();
        let must_hide = live < cursor.ranks.len() && (live == 0 || has_operator);
        if must_hide && job.may_be_in_older_runs(&cursor.key)? {
            job.writer.tombstones.push(job.files, &cursor.key, &[])?;
        }
        Ok(live > 0)
    }

    fn copy(&mut self, first: &[u8], whole: &CopyablePartition) -> Result<bool> {
        let Job { writer, files, .. } = self.job;
        // A larger partition is rebuilt, so that it can be split to respect the size limit.
        let fits = (whole.partition.len() as u64) < files.state.options.segment_bytes / 2
            && self.members.get(whole.input).is_some_and(|member| member.role == Role::Entries);
        if fits {
            writer.entries.copy(files, &whole.partition, first, &whole.last)?;
        }
        Ok(fits)
    }

    #[inline(always)]
    fn push(&mut self, cursor: &MergeCursor) -> Result<usize> {
        let Job { snapshot, writer, files, operator_failure, .. } = self.job;
        if snapshot.value_kind() == ValueKind::None {
            return writer.entries.push(files, &cursor.key, &[]).map(|()| 0);
        }
        let failure = match snapshot.resolve(&cursor.key, live_entries(self.members, cursor)) {
            Ok(value) => {
                let value = value.unwrap_or_default();
                return writer.entries.push(files, &cursor.key, &value).map(|()| value.len());
            }
            Err(failure @ Error::Combine { .. }) => failure,
            Err(error) => return Err(error),
        };
        let mut list = Vec::new();
        for operand in
            live_entries(self.members, cursor).flat_map(|(member, read)| member.operands(read()))
        {
            append_operand(&mut list, &operand?);
            if list.len() > MAX_VALUE_LEN {
                return Err(failure);
            }
        }
        operator_failure.get_or_insert(failure);
        writer.operands.push(files, &cursor.key, &list).map(|()| list.len())
    }

    fn note_source(&mut self, source: &RawPartition, keys: usize) {
        self.job.writer.entries.note_source(source, keys);
    }

    fn report(&mut self, input_keys: u64) -> Result<()> {
        self.job.report(input_keys)
    }
}
