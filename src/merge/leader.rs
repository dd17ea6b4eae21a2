//! Notices when nearly all keys of a merge's result come from one input, whose dictionaries the
//! writer can then reuse.

use super::cursor::MergeCursor;
use crate::segment::RawPartition;

/// The keys of the result between two looks at the inputs.
pub(super) const STRETCH: u64 = 256;

#[derive(Default)]
pub(super) struct Leader {
    written: u64,
    /// The input that is watched, and its rank at the last look.
    watched: Option<(usize, u64)>,
}

impl Leader {
    /// Counts the key that `cursor` is on as written. After each stretch, it returns the partition of
    /// the input that has advanced by about as many keys, if there is one.
    #[inline(always)]
    pub(super) fn after_key<'c>(&mut self, cursor: &'c MergeCursor) -> Option<&'c RawPartition> {
        self.written += 1;
        self.written.is_multiple_of(STRETCH).then(|| self.look(cursor)).flatten()
    }

    fn look<'c>(&mut self, cursor: &'c MergeCursor) -> Option<&'c RawPartition> {
        let with_rank = |input: usize| Some((input, cursor.inputs.get(input)?.rank?));
        let leader = self.watched.and_then(|(input, before)| {
            let advance = with_rank(input)?.1.saturating_sub(before);
            (advance.abs_diff(STRETCH) <= STRETCH / 8).then_some(input)
        });
        self.watched = leader.or(cursor.ranks.first().map(|&(input, _)| input)).and_then(with_rank);
        cursor.inputs.get(leader?)?.partition.as_ref()
    }
}
