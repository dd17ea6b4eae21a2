//! Divides the memory budget of a merge between its inputs and its writer.

use trieseg_storage::MAX_WINDOW;

use super::input::Input;
use crate::budget::Reservation;
use crate::segment::{MIN_WINDOW, Options, Segment};
use crate::values::ValueKind;

/// What every input needs while its keys are short: half for a cursor, a key and a block of values,
/// and half for the decoded leads and patterns of its partition.
const MEMORY_PER_INPUT: usize = 24 << 10;

/// An input reads faster with its dictionaries decoded, which takes up to 2 MiB. The inputs share a
/// budget for that, and those that find it used up read their dictionaries in place.
///
/// An input that is read by ranges also holds the tables of one partition, and reads ahead in its keys
/// and in its values. Such windows take up to half of what the inputs have left.
pub(crate) struct MergeMemory {
    dictionaries: Reservation,
    window: usize,
    for_writer: usize,
}

impl MergeMemory {
    /// Each of `runs` is a sorted run: segments that do not overlap, so the merge reads only one of
    /// them at a time.
    pub(crate) fn new<'a>(
        options: &Options,
        runs: impl IntoIterator<Item: IntoIterator<Item = &'a Segment>>,
    ) -> Self {
        let (mut fixed, mut wanted, mut windows) = (0_usize, 0_usize, 0_usize);
        for run in runs {
            let segments = run.into_iter().inspect(|segment| {
                let tables = segment.scan_table_memory();
                fixed = fixed.saturating_add(MEMORY_PER_INPUT + tables.unwrap_or(0));
                windows +=
                    tables.map_or(0, |_| 1 + usize::from(segment.value_kind() != ValueKind::None));
            });
            wanted = wanted.saturating_add(segments.map(Segment::scan_memory).max().unwrap_or(0));
        }
        let limit = options.memory_for_inputs().min(options.memory / 4);
        let window =
            (limit.saturating_sub(fixed) / 2 / windows.max(1)).clamp(MIN_WINDOW, MAX_WINDOW);
        let fixed = fixed.saturating_add(windows.saturating_mul(window));
        let dictionaries = wanted.min(limit.saturating_sub(fixed));
        Self {
            dictionaries: Reservation::in_budget_of(dictionaries),
            window,
            for_writer: options.memory.saturating_sub(fixed + dictionaries),
        }
    }

    /// `options` with the memory that the inputs leave.
    pub(crate) fn writer_options(&self, options: &Options) -> Options {
        options.clone().memory(self.for_writer)
    }

    /// Makes `inputs`, which have not been read yet, keep to the budget.
    pub(crate) fn limit(&self, inputs: &mut [Input]) {
        inputs.iter_mut().for_each(|input| input.limit_memory(&self.dictionaries, self.window));
    }
}
