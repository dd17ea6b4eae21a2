//! The loop that writes the result of a merge. `Merge::write` and a store's compaction both run it,
//! each with its own [`MergeOutput`].

use super::cursor::{CopyablePartition, MergeCursor, Step};
use super::leader::{Leader, STRETCH};
use super::memory::MergeMemory;
use crate::error::Result;
use crate::segment::{Options, RawPartition};

/// Keys merged between progress reports. Each report is also a cancellation check.
const KEYS_PER_REPORT: usize = 1 << 14;
/// This many bytes of a value count as one more key, so that large values do not delay a report.
const VALUE_BYTES_PER_KEY: usize = 256;

/// Where the entries of a merge go.
pub(crate) trait MergeOutput {
    /// Whether the entry that `cursor` is on belongs in the output. This is the first call for each
    /// key.
    fn keeps(&mut self, cursor: &MergeCursor) -> Result<bool>;

    /// Offers a whole partition that begins with the key `first`. Returns whether the output copied
    /// it.
    fn copy(&mut self, first: &[u8], copyable: &CopyablePartition) -> Result<bool>;

    /// Writes the entry that `cursor` is on, and returns the length of its value.
    fn push(&mut self, cursor: &MergeCursor) -> Result<usize>;

    /// Notes that the last `keys` entries have nearly all come from `source`.
    fn note_source(&mut self, source: &RawPartition, keys: usize);

    /// Reports how many keys of all inputs have been consumed. An error cancels the merge.
    fn report(&mut self, input_keys: u64) -> Result<()>;
}

/// Writes all entries of `cursor`, which has not been read yet, to `output`. A partition that no
/// other input overlaps is copied unchanged, if it was built as `options` require.
pub(crate) fn write_merged(
    mut cursor: MergeCursor,
    options: &Options,
    memory: &MergeMemory,
    output: &mut impl MergeOutput,
) -> Result<()> {
    memory.limit(&mut cursor.inputs);
    cursor.inputs.iter_mut().for_each(|input| input.verifies_partitions = true);
    let (mut until_report, mut leader) = (0_usize, Leader::default());
    while let step @ (Step::Key | Step::Pause) = cursor.step()? {
        let work = if step == Step::Pause {
            KEYS_PER_REPORT
        } else if !output.keeps(&cursor)? {
            1
        } else if let Some(copyable) = cursor.copyable_partition(options)?
            && output.copy(&cursor.key, &copyable)?
        {
            cursor.skip(copyable)?;
            KEYS_PER_REPORT
        } else {
            let value_len = output.push(&cursor)?;
            if let Some(source) = leader.after_key(&cursor) {
                output.note_source(source, STRETCH as usize);
            }
            1 + value_len / VALUE_BYTES_PER_KEY
        };
        until_report = until_report.saturating_sub(work);
        if until_report == 0 {
            output.report(cursor.keys_consumed())?;
            until_report = KEYS_PER_REPORT;
        }
    }
    Ok(())
}
