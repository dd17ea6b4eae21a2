//! The RocksDB options with which the copy of a database is opened.

use rocksdb::DBRecoveryMode;

use crate::manifest::Family;
use crate::operands;
use crate::options_file::OptionsFile;

const BYTEWISE: &str = "leveldb.BytewiseComparator";
const TIMESTAMP_LEN: usize = 8;
const DEFAULT_NUM_LEVELS: u64 = 7;
/// Bounds what RocksDB allocates for a corrupt level number.
const MAX_NUM_LEVELS: u64 = 1 << 12;

/// The options for a database whose own options are `recorded`.
pub(crate) fn database_options(
    recorded: &OptionsFile,
    allows_torn_log: bool,
) -> Result<rocksdb::Options, rocksdb::Error> {
    // Without `allow_2pc`, RocksDB refuses a prepared transaction. Worse, it skips an older WAL
    // file that holds only the prepared writes, and then ignores their commit.
    let allow_2pc = recorded.number.is_none() || recorded.is_on("allow_2pc");
    let verify_wals = recorded.is_on("track_and_verify_wals");
    let mut options = rocksdb::Options::default().get_options_from_string(format!(
        "allow_2pc={allow_2pc};track_and_verify_wals={verify_wals}"
    ))?;
    // If the MANIFEST tracks WAL files and this is off, a read-only open dereferences a null
    // pointer. If it tracks none, this has no effect.
    options.set_track_and_verify_wals_in_manifest(true);
    // The default mode stops silently at a corrupt record, and drops everything after it.
    options.set_wal_recovery_mode(match allows_torn_log {
        true => DBRecoveryMode::TolerateCorruptedTailRecords,
        false => DBRecoveryMode::AbsoluteConsistency,
    });
    // Each shard of the table cache rounds its capacity up, which could exceed `max_open_files`.
    options.set_table_cache_num_shard_bits(0);
    Ok(options)
}

/// The name of the comparator of `family`, unless it is the bytewise one.
pub(crate) fn foreign_comparator(family: &Family) -> Option<&str> {
    family.comparator.as_deref().filter(|&name| name != BYTEWISE)
}

/// The options with which RocksDB opens `family`.
///
/// A column family with its own comparator is never read, so any order will do under that name.
pub(crate) fn family_options(family: &Family) -> Result<rocksdb::Options, rocksdb::Error> {
    let mut options = rocksdb::Options::default();
    if let Some(name) = foreign_comparator(family) {
        // Its files are not sorted in the substitute order.
        options = options.get_options_from_string("force_consistency_checks=false")?;
        let order = || Box::new(|left: &[u8], right: &[u8]| left.cmp(right));
        if name.ends_with(".u64ts") {
            let bare = Box::new(|left: &[u8], _, right: &[u8], _| left.cmp(right));
            options.set_comparator_with_ts(name, TIMESTAMP_LEN, order(), order(), bare);
        } else {
            options.set_comparator(name, order());
        }
    }
    operands::mark_merged_keys(&mut options);
    let levels = family.tables.last().map_or(0, |(level, _)| level.saturating_add(1));
    options.set_num_levels(levels.clamp(DEFAULT_NUM_LEVELS, MAX_NUM_LEVELS) as i32);
    Ok(options)
}
