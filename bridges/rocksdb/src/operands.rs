//! Detects keys with merge operands that have not been applied.

use rocksdb::MergeOperands;

/// The value that RocksDB returns for a key with merge operands, after [`mark_merged_keys`].
pub(crate) const MARKER: &[u8] = b"\0trieseg: unapplied merge operands\0\x9e\x37\x79\xb9\x7f\x4a";

/// Sets a merge operator that always returns [`MARKER`].
///
/// Without an operator, RocksDB cannot replay a write-ahead log that contains an operand, even if a
/// later write overrides it. An operator that failed would stop a compaction in the same way.
pub(crate) fn mark_merged_keys(options: &mut rocksdb::Options) {
    options.set_merge_operator(
        "trieseg",
        |_: &[u8], _: Option<&[u8]>, _: &MergeOperands| Some(MARKER.to_vec()),
        |_: &[u8], _: Option<&[u8]>, _: &MergeOperands| None,
    );
}
