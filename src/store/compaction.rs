//! Compaction: merges neighbouring sorted runs into one, and drops the entries and tombstones that
//! are no longer needed. `policy` chooses the runs.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::Ordering::SeqCst;

use super::layer::{self, Layer, Member};
use super::name::Name;
use super::output::{LayerWriter, NewFiles};
use super::state::State;
use super::{Snapshot, SnapshotCursor, policy};
use crate::merge::MergeMemory;
use crate::{Error, Result, ValueKind};

/// Keys between two chances to cancel. So many bytes of a value count as one more.
const STEP: usize = 1 << 14;
const BYTES_AS_A_KEY: usize = 256;
/// A segment under 1/`UNDERSIZED` of the size limit is rewritten, so that it joins its neighbours.
const UNDERSIZED: u64 = 16;

/// A progress callback. It gets the keys done and their total, and cancels by returning `Break`.
pub(super) type Progress<'a> = &'a mut dyn FnMut(u64, u64) -> ControlFlow<()>;

/// Merges runs until the policy wants no more, and works around faults.
///
/// The outer error stopped the compaction. The inner one is the first fault that kept some runs from
/// being merged; all other due merges are done.
pub(super) fn compact_due(state: &State, progress: Progress) -> Result<Result<()>> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    state.faults.forget_readable_keys(&state.snapshot());
    let (mut barriers, mut first_fault) = (Vec::new(), Ok(()));
    loop {
        let snapshot = state.snapshot();
        let Some(due) = policy::next_merge(&snapshot.0.layers, &barriers) else {
            return Ok(first_fault);
        };
        match compact(state, &snapshot, due.clone(), progress) {
            Ok(removed_runs) => {
                let after = barriers.iter_mut().filter(|barrier| **barrier >= due.end);
                after.for_each(|barrier| *barrier -= removed_runs);
            }
            Err(error) => {
                let Some(new) = state.faults.record(&snapshot, due, &error) else {
                    return Err(error);
                };
                barriers.extend(new);
                barriers.sort_unstable();
                first_fault = first_fault.and(Err(error));
            }
        }
    }
}

/// Merges all runs into one.
pub(super) fn compact_all(state: &State, progress: Progress) -> Result<()> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    let snapshot = state.snapshot();
    state.faults.forget_readable_keys(&snapshot);
    let all = 0..snapshot.layer_count();
    let compacted = compact(state, &snapshot, all.clone(), progress).map(drop);
    compacted.inspect_err(|error| _ = state.faults.record(&snapshot, all, error))
}

fn name_of(state: &State, member: &Member) -> Name {
    state.identity.name_of(member.record.number, member.deletes)
}

/// Replaces the `chosen` runs by one, or by none if no entry is left, and returns how many fewer runs
/// there are. Commits only add runs after those of `snapshot`, so the numbers in `chosen` stay right.
fn compact(
    state: &State,
    snapshot: &Snapshot,
    chosen: Range<usize>,
    progress: Progress,
) -> Result<usize> {
    let (older, rest) = snapshot.0.layers.split_at(chosen.start);
    let (merged, newer) = rest.split_at(chosen.len());
    let members: Vec<_> = merged.iter().flat_map(Layer::members).collect();
    let lists = merged.iter().flat_map(|layer| [&layer.deletions, &layer.entries]);
    let options = &state.options.segments;
    let memory =
        MergeMemory::new(options, lists.map(|list| list.iter().map(|member| &member.segment)));
    let tombstones = layer::key_count(members.iter().copied().filter(|member| member.deletes));
    let mut job = Job {
        snapshot,
        older,
        newer,
        progress,
        writer: LayerWriter::new(memory.writer_options(options), tombstones),
        memory,
        files: NewFiles::new(state),
        done: 0,
        total: layer::key_count(members.iter().copied()),
    };
    let (groups, mut kept) = (overlapping_groups(&members), HashSet::new());
    for group in &groups {
        if let [alone] = group[..]
            && can_stay(state, alone, members.len() == 1)?
        {
            kept.insert(alone.record.number);
        }
    }
    let replaced =
        || members.iter().copied().filter(|member| !kept.contains(&member.record.number));
    state.faults.check(snapshot, chosen.clone(), replaced())?;
    job.report(0)?;
    // Checksums cost a hundredth of a merge. Finding corruption now saves the work that would be
    // thrown away, again in each process that opens the store.
    replaced().try_for_each(|member| member.segment.check_partitions(|| job.check_open()))?;
    for group in groups {
        match group[..] {
            [alone] if kept.contains(&alone.record.number) => {
                job.writer.entries.keep(&mut job.files, alone)?;
            }
            _ => job.merge(group.clone())?,
        }
        job.done = job.done.saturating_add(layer::key_count(group.into_iter()));
    }
    job.report(0)?;
    if replaced().next().is_none() && chosen.len() <= 1 {
        return Ok(0);
    }
    let layer = job.writer.finish(&mut job.files)?;
    let removed_runs = chosen.len() - usize::from(layer.members().next().is_some());
    state.commit(&mut job.files.names, |layers| drop(layers.splice(chosen, [layer])))?;
    replaced().try_for_each(|member| state.folder.remove(name_of(state, member)))?;
    Ok(removed_runs)
}

/// Splits `members` into groups whose key ranges do not overlap, in key order. Within a group they
/// stay ordered from oldest to newest.
fn overlapping_groups<'a>(members: &[&'a Member]) -> Vec<Vec<&'a Member>> {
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
    let by_age = |mut group: Vec<(usize, &'a Member)>| {
        group.sort_by_key(|&(age, _)| age);
        group.into_iter().map(|(_, member)| member).collect()
    };
    groups.into_iter().map(by_age).collect()
}

/// Whether a segment that overlaps no other can join the new run without being rewritten.
fn can_stay(state: &State, member: &Member, is_only: bool) -> Result<bool> {
    let (bytes, most) = (member.record.file_bytes, state.options.segment_bytes);
    let fits = bytes <= most && (is_only || bytes >= most / UNDERSIZED);
    Ok(!member.deletes && fits && member.segment.is_built_as(&state.options.segments)?)
}

struct Job<'a> {
    snapshot: &'a Snapshot,
    older: &'a [Layer],
    newer: &'a [Layer],
    progress: Progress<'a>,
    writer: LayerWriter,
    memory: MergeMemory,
    files: NewFiles<'a>,
    /// The keys of the groups that are behind it.
    done: u64,
    total: u64,
}

impl<'a> Job<'a> {
    fn report(&mut self, in_group: u64) -> Result<()> {
        self.check_open()?;
        if (self.progress)(self.done.saturating_add(in_group), self.total).is_break() {
            return Err(Error::Cancelled {});
        }
        Ok(())
    }

    fn check_open(&self) -> Result<()> {
        if self.files.state.is_closing.load(SeqCst) {
            return Err(Error::Cancelled {});
        }
        self.files.state.check_writable()
    }

    /// Whether an older run may have `key`. If corruption hides the answer, the tombstone must stay.
    fn may_be_in_older_runs(&self, key: &[u8]) -> Result<bool> {
        layer::is_live(self.older, key).or_else(|error| {
            let recorded = self.files.state.faults.record_corruption(self.snapshot, &error);
            recorded.map(|_| true).ok_or(error)
        })
    }

    fn merge(&mut self, members: Vec<&'a Member>) -> Result<()> {
        let options = &self.files.state.options;
        let has_values = self.snapshot.value_kind() != ValueKind::None;
        let mut cursor = SnapshotCursor::over(self.snapshot, members);
        cursor.merged.inputs.iter_mut().for_each(|input| input.checks_partitions = true);
        self.memory.limit(&mut cursor.merged.inputs);
        let mut until_report = STEP;
        while cursor.merged.advance()? {
            let (key, live) = (&cursor.merged.key, cursor.live().len());
            // A newer entry hides the old ones without help, unless it would be combined with them.
            let must_hide =
                live < cursor.merged.ranks.len() && (live == 0 || options.combine.is_some());
            if must_hide && self.may_be_in_older_runs(key)? {
                self.writer.deletions.push(&mut self.files, key, &[])?;
            }
            let untouched =
                if live == 0 { None } else { cursor.merged.untouched(&options.segments)? };
            match untouched
                .filter(|whole| (whole.partition.len() as u64) < options.segment_bytes / 2)
            {
                Some(whole) => {
                    self.writer.entries.copy(
                        &mut self.files,
                        &whole.partition,
                        key,
                        &whole.last,
                    )?;
                    cursor.merged.skip(whole)?;
                    until_report = 0;
                }
                None if live == 0 => {}
                None if has_values => {
                    let value = match cursor.value() {
                        // Deleting the key is the user's way out of a failing merge operator.
                        Err(Error::Combine { .. }) if layer::has_tombstone(self.newer, key) => {
                            continue;
                        }
                        value => value?,
                    };
                    self.writer.entries.push(&mut self.files, key, &value)?;
                    until_report = until_report.saturating_sub(value.len() / BYTES_AS_A_KEY);
                }
                None => self.writer.entries.push(&mut self.files, key, &[])?,
            }
            until_report = until_report.saturating_sub(1);
            if until_report == 0 {
                self.report(cursor.merged.keys_passed())?;
                until_report = STEP;
            }
        }
        Ok(())
    }
}
