//! [`Statistics`]: the figures of a store that are worth monitoring.

use trieseg_storage::FileKind;

use super::policy;
use super::run::{self, Role};
use super::snapshot::Snapshot;

/// The shape of a store at one commit, from [`Snapshot::statistics`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// The number of sorted runs, each of which a lookup may have to probe.
    pub sorted_runs: u64,
    /// The number of segment files.
    pub segments: u64,
    /// The size of those files and the manifest.
    pub file_bytes: u64,
    /// The entries in all runs. Until it is compacted away, a replaced or deleted entry counts too.
    pub entries: u64,
    /// The stored deletions.
    pub tombstones: u64,
    /// The merges that are due, including those that are running and those that they will make due.
    pub due_compactions: u64,
    /// About how many bytes those merges will read. If it keeps growing, compaction is off, falls
    /// behind, or has a [fault](crate::store::Store::compaction_faults).
    pub due_compaction_bytes: u64,
}

impl Snapshot {
    /// The oldest format among the store's segments, or the latest if it has none.
    /// [`Store::compact_all`](crate::store::Store::compact_all) brings them all to the latest.
    pub fn format_version(&self) -> u16 {
        let versions = self.members().map(|member| member.segment.format_version());
        versions.min().unwrap_or(FileKind::Segment.latest().version)
    }

    /// The store's figures for monitoring. It does no I/O.
    ///
    /// ```no_run
    /// let statistics = trieseg::store::Snapshot::open("visited")?.statistics();
    /// println!("{} runs, {} bytes", statistics.sorted_runs, statistics.file_bytes);
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn statistics(&self) -> Statistics {
        let all = run::summary_of(&self.0.runs);
        let tombstones = run::key_count(self.members().filter(|it| it.role == Role::Tombstones));
        let (due_compactions, due_compaction_bytes) = policy::backlog(&self.0.runs);
        Statistics {
            sorted_runs: self.layer_count() as u64,
            segments: self.members().count() as u64,
            file_bytes: all.file_bytes + self.0.manifest.map_or(0, |manifest| manifest.bytes),
            entries: all.keys - tombstones,
            tombstones,
            due_compactions,
            due_compaction_bytes,
        }
    }
}
