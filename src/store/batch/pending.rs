//! What a batch holds until its commit: sorted runs that are written already, and later changes.
//!
//! The later changes go to an external sort, which is fastest but cannot be searched. Once the batch
//! is read, they go to a memtable instead. A full memtable spills as another run, and those runs are
//! compacted as a store's are, so that lookups probe only a few.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::changes::{Change, ChangeSorter};
use super::memtable::Memtable;
use crate::error::Result;
use crate::segment::{PROGRESS_STEP, Segment};
use crate::store::merge_job::MergeJob;
use crate::store::output::{NewFiles, RunWriter};
use crate::store::policy;
use crate::store::run::SortedRun;
use crate::store::state::StoreState;

/// The memtable's share of the memory budget. With its spare capacity it can take twice as much, and
/// sorting it gets the other half.
const MEMTABLE_DIVISOR: usize = 4;
/// This keeps the number of its changes within 32 bits.
const MAX_MEMTABLE: usize = 1 << 30;

pub(super) struct Pending {
    /// From the oldest to the newest.
    pub runs: Vec<SortedRun>,
    pub files: NewFiles,
    /// The changes after `runs` are in one of these two.
    sorter: Option<ChangeSorter>,
    pub memtable: Memtable,
    pub is_readable: bool,
}

impl Pending {
    pub(super) fn new(state: &Arc<StoreState>) -> Self {
        let (files, memtable) = (NewFiles::new(state), Memtable::default());
        Self { runs: Vec::new(), files, sorter: None, memtable, is_readable: false }
    }

    #[inline]
    pub(super) fn push(&mut self, key: &[u8], change: Change) -> Result<()> {
        if self.is_readable {
            self.memtable.push(key, change);
            return self.spill_if_full();
        }
        let state = &self.files.state;
        let new = || ChangeSorter::new(state, &state.options.segments);
        self.sorter.get_or_insert_with(new).push(key, change)
    }

    fn memtable_limit(&self) -> usize {
        (self.files.state.options.segments.memory / MEMTABLE_DIVISOR).min(MAX_MEMTABLE)
    }

    /// Moves the changes out of the sorter: to the memtable if they fit, or else to a run.
    pub(super) fn make_readable(&mut self) -> Result<()> {
        let limit = self.memtable_limit();
        let fits = |sorter: &mut ChangeSorter| {
            sorter.changes.saturating_mul(Memtable::OVERHEAD).saturating_add(sorter.bytes) < limit
        };
        self.is_readable = true;
        let Some(mut sorter) = self.sorter.take_if(fits) else { return self.spill() };
        sorter.end_input()?;
        sorter.merge(|key, change| {
            self.memtable.push(key, change);
            Ok(())
        })
    }

    #[inline]
    pub(super) fn spill_if_full(&mut self) -> Result<()> {
        if self.memtable.memory() > self.memtable_limit() { self.spill() } else { Ok(()) }
    }

    /// Writes the later changes as a run, and merges the runs that form a tier.
    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.files.defers_fsyncs = true;
        self.write_run(&mut |_| ())?;
        let state = Arc::clone(&self.files.state);
        while let Some(tier) = policy::next_tier(&self.runs) {
            let (snapshot, progress) = (&state.snapshot(), &mut |_, _| ControlFlow::Continue(()));
            // Any key may be in the store by the time of the commit, so all tombstones must stay.
            let job = MergeJob { snapshot, older: None, must_stop: None, progress };
            let inputs = Vec::from_iter(self.runs.drain(tier.clone()));
            let merged = job.run(&inputs, &state.options.segments, &mut self.files)?;
            // Windows cannot remove a file that is mapped.
            drop(inputs);
            self.runs.insert(tier.start, merged.run);
            merged.replaced.into_iter().try_for_each(|name| self.files.remove(name))?;
        }
        self.files.defers_fsyncs = false;
        Ok(())
    }

    /// Writes the later changes, if there are any, as a run. Returns how many it has written.
    pub(super) fn write_run(&mut self, progress: &mut dyn FnMut(u64)) -> Result<u64> {
        let (state, memtable) = (Arc::clone(&self.files.state), std::mem::take(&mut self.memtable));
        let (options, mut withheld) = (&state.options.segments, 0);
        if memtable.memory() > 0 {
            withheld = options.memory / 2;
            let sorter = ChangeSorter::new(&state, &options.clone().memory(withheld));
            let sorter = self.sorter.insert(sorter);
            memtable.iter().try_for_each(|(key, change)| sorter.push(key, change))?;
        }
        drop(memtable);
        let Some(mut sorter) = self.sorter.take() else { return Ok(0) };
        let options = options.clone().memory(sorter.end_input()? + withheld);
        let (mut writer, mut written) = (RunWriter::new(options, sorter.deletions), 0);
        sorter.merge(|key, change| {
            if written % PROGRESS_STEP == 0 {
                progress(written);
            }
            written += 1;
            match change {
                Change::Delete => writer.tombstones.push(&mut self.files, key, &[]),
                Change::Put(value) => writer.entries.push(&mut self.files, key, value),
            }
        })?;
        self.runs.push(writer.finish(&mut self.files)?);
        Ok(written)
    }

    /// Adds a copy of `segment`, after all changes so far.
    pub(super) fn ingest(&mut self, segment: &Segment) -> Result<()> {
        self.write_run(&mut |_| ())?;
        let member = self.files.copy(segment)?;
        // Segments that do not overlap can share one run, in whatever order they are ingested.
        if let Some(SortedRun { entries, operands, .. }) = self.runs.last_mut()
            && operands.is_empty()
        {
            let place = entries.partition_point(|other| other.record.last < member.record.first);
            if entries.get(place).is_none_or(|next| member.record.last < next.record.first) {
                entries.insert(place, member);
                return Ok(());
            }
        }
        self.runs.push(SortedRun::of_entries(vec![member]));
        Ok(())
    }
}
