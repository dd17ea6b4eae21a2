//! Divides the memory budget of a merge between its inputs and its writer.

use super::input::Input;
use crate::budget::Reservation;
use crate::segment::{Options, Segment};

/// What every input needs while its keys are short: a cursor, a key, the decoded leads of a
/// dictionary, and a block of values.
const MEMORY_PER_INPUT: usize = 12 << 10;

/// An input reads faster with its dictionaries decoded, which takes up to 2 MiB. The inputs share a
/// budget for that, and those that find it used up read their dictionaries in place.
pub(crate) struct MergeMemory {
    dictionaries: Reservation,
    for_writer: usize,
}

impl MergeMemory {
    /// Each of `runs` is a sorted run: segments that do not overlap, so the merge reads only one of
    /// them at a time.
    pub(crate) fn new<'a>(
        options: &Options,
        runs: impl IntoIterator<Item: IntoIterator<Item = &'a Segment>>,
    ) -> Self {
        let (mut fixed, mut wanted) = (0_usize, 0_usize);
        for run in runs {
            let segments =
                run.into_iter().inspect(|_| fixed = fixed.saturating_add(MEMORY_PER_INPUT));
            wanted = wanted.saturating_add(segments.map(Segment::scan_memory).max().unwrap_or(0));
        }
        let limit = options.memory_for_inputs().min(options.memory / 4);
        let dictionaries = wanted.min(limit.saturating_sub(fixed));
        Self {
            dictionaries: Reservation::in_budget_of(dictionaries),
            for_writer: options.memory.saturating_sub(fixed + dictionaries),
        }
    }

    /// `options` with the memory that the inputs leave.
    pub(crate) fn writer_options(&self, options: &Options) -> Options {
        options.clone().memory(self.for_writer)
    }

    /// Makes `inputs`, which have not been read yet, keep to the budget.
    pub(crate) fn limit(&self, inputs: &mut [Input]) {
        inputs.iter_mut().for_each(|input| input.limit_memory(&self.dictionaries));
    }
}
