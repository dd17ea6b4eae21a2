//! Merging neighbouring layers into one.

use std::collections::HashSet;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::Ordering::SeqCst;

use super::layer::{self, Layer, Member};
use super::name::Name;
use super::output::{LayerWriter, NewFiles};
use super::state::State;
use super::{Snapshot, SnapshotCursor, policy};
use crate::{Error, Result, ValueKind};

/// Keys between two chances to cancel. So many bytes of a value count as one more.
const STEP: usize = 1 << 14;
const BYTES_AS_A_KEY: usize = 256;
/// A segment of less than this share of the greatest size gains from joining its neighbours.
const UNDERSIZED: u64 = 16;

/// Is told the keys done and their total, and can cancel.
pub(super) type Progress<'a> = &'a mut dyn FnMut(u64, u64) -> ControlFlow<()>;

/// Merges layers until the policy wants no more. A layer that cannot be merged is an error, but does
/// not hold up the newer ones.
pub(super) fn compact_due(state: &State, progress: Progress) -> Result<()> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    let (mut stuck, mut result) = (0, Ok(()));
    loop {
        let snapshot = state.snapshot();
        let layers = &snapshot.0.layers;
        let weights: Vec<_> = layers.iter().skip(stuck).map(policy::weight).collect();
        let due = match policy::due(&weights) {
            _ if stuck == 0 && policy::is_mostly_deleted(layers) => 0..layers.len(),
            Some(due) => stuck + due.start..stuck + due.end,
            None => return result,
        };
        let Err(error) = compact(state, &snapshot, due.clone(), progress) else { continue };
        stuck = match &error {
            Error::Damaged { path, .. } => {
                let is_damaged =
                    |member: &Member| state.folder.path_of(name_of(state, member)) == *path;
                let damaged = layers.iter().position(|layer| layer.members().any(is_damaged));
                damaged.filter(|layer| due.contains(layer)).map_or(due.end, |layer| layer + 1)
            }
            Error::Combine { .. } => due.end,
            _ => return result.and(Err(error)),
        };
        result = result.and(Err(error));
    }
}

pub(super) fn compact_all(state: &State, progress: Progress) -> Result<()> {
    let _compacting = state.compacting.lock();
    state.check_writable()?;
    let snapshot = state.snapshot();
    compact(state, &snapshot, 0..snapshot.layer_count(), progress)
}

fn name_of(state: &State, member: &Member) -> Name {
    state.identity.name_of(member.record.number, member.deletes)
}

/// Commits only add layers after those of `snapshot`, so the numbers in `chosen` stay right.
fn compact(
    state: &State,
    snapshot: &Snapshot,
    chosen: Range<usize>,
    progress: Progress,
) -> Result<()> {
    let (older, rest) = snapshot.0.layers.split_at(chosen.start);
    let members: Vec<_> = rest.iter().take(chosen.len()).flat_map(Layer::members).collect();
    let mut job = Job {
        snapshot,
        older,
        progress,
        writer: LayerWriter::new(state.options.segments.clone()),
        files: NewFiles::new(state),
        done: 0,
        total: layer::key_count(members.iter().copied()),
    };
    job.report(0)?;
    let mut replaced: HashSet<_> = members.iter().map(|member| member.record.number).collect();
    for group in overlapping_groups(&members) {
        match group[..] {
            [alone] if can_stay(state, alone, members.len() == 1)? => {
                job.writer.entries.keep(&mut job.files, alone)?;
                replaced.remove(&alone.record.number);
            }
            _ => job.merge(group.clone())?,
        }
        job.done = job.done.saturating_add(layer::key_count(group.into_iter()));
    }
    job.report(0)?;
    if replaced.is_empty() && chosen.len() <= 1 {
        return Ok(());
    }
    let layer = job.writer.finish(&mut job.files)?;
    state.commit(&mut job.files.names, |layers| drop(layers.splice(chosen, [layer])))?;
    let mut gone = members.iter().filter(|member| replaced.contains(&member.record.number));
    gone.try_for_each(|member| state.folder.remove(name_of(state, member)))
}

/// `members` in groups that do not overlap each other, by their keys. Each keeps the given order.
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

/// Whether a segment that overlaps no other is as good as what would replace it.
fn can_stay(state: &State, member: &Member, is_only: bool) -> Result<bool> {
    let (bytes, most) = (member.record.file_bytes, state.options.segment_bytes);
    let fits = bytes <= most && (is_only || bytes >= most / UNDERSIZED);
    Ok(!member.deletes && fits && member.segment.is_built_as(&state.options.segments)?)
}

struct Job<'a> {
    snapshot: &'a Snapshot,
    older: &'a [Layer],
    progress: Progress<'a>,
    writer: LayerWriter,
    files: NewFiles<'a>,
    /// The keys of the groups that are behind it.
    done: u64,
    total: u64,
}

impl<'a> Job<'a> {
    fn report(&mut self, in_group: u64) -> Result<()> {
        let (state, done) = (self.files.state, self.done.saturating_add(in_group));
        if state.is_closing.load(SeqCst) || (self.progress)(done, self.total).is_break() {
            return Err(Error::Cancelled {});
        }
        state.check_writable()
    }

    fn merge(&mut self, members: Vec<&'a Member>) -> Result<()> {
        let options = &self.files.state.options;
        let has_values = self.snapshot.value_kind() != ValueKind::None;
        let mut cursor = SnapshotCursor::over(self.snapshot, members);
        cursor.merged.inputs.iter_mut().for_each(|input| input.checks_partitions = true);
        let mut until_report = STEP;
        while cursor.merged.advance()? {
            let (key, live) = (&cursor.merged.key, cursor.live().len());
            // A newer entry hides the old ones without help, unless it would be combined with them.
            let must_hide =
                live < cursor.merged.ranks.len() && (live == 0 || options.combine.is_some());
            if must_hide && layer::is_live(self.older, key)? {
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
                    let value = cursor.value()?;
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
