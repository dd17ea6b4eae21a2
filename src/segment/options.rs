//! The options for writing a segment.

use std::fmt;
use std::num::NonZero;
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::{FileFormat, FileKind, FileSystem, OsFileSystem};

use super::effort::Effort;
use super::key_blocks::BlockParams;
use super::layout::sections::{HAS_FAST_HASH, HAS_FILTER, HAS_HASH};
use super::limits::SizeLimits;
use crate::values::{UseWords, ValueKind, ValueParams};

/// Building a partition's keys takes this much memory per symbol (see `SizeLimits`), plus
/// `MEMORY_PER_PARTITION`.
const MEMORY_PER_SYMBOL: usize = 8;
pub(super) const MEMORY_PER_PARTITION: usize = 12 << 20;

pub(super) fn build_memory(symbols: usize) -> usize {
    MEMORY_PER_PARTITION + MEMORY_PER_SYMBOL * symbols
}

/// How to write a segment.
///
/// Memory and threads change only how fast the file is written, and never its bytes.
///
/// ```
/// use trieseg::{Effort, Options};
///
/// let options = Options::default().hash(false).effort(Effort::Fast).threads(4);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Options {
    /// What the file's header says. A table index reuses the segment's layout, and only tests write
    /// an earlier version.
    pub(crate) format: FileFormat,
    pub(crate) hash: bool,
    pub(crate) fast_hash: bool,
    pub(crate) filter: bool,
    pub(crate) effort: Effort,
    pub(crate) values: Option<ValueKind>,
    pub(crate) metadata: Arc<[u8]>,
    pub(crate) memory: usize,
    pub(crate) threads: usize,
    pub(crate) scratch_directory: Option<Arc<Path>>,
    /// Overrides the size limits. Only tests set it.
    pub(crate) limits: Option<SizeLimits>,
    pub(crate) file_system: Arc<dyn FileSystem>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            format: FileKind::Segment.latest(),
            hash: true,
            fast_hash: false,
            filter: false,
            effort: Effort::Default,
            values: None,
            metadata: Arc::default(),
            memory: 256 << 20,
            threads: std::thread::available_parallelism().map_or(1, NonZero::get),
            scratch_directory: None,
            limits: None,
            file_system: Arc::new(OsFileSystem),
        }
    }
}

impl Options {
    /// Whether to store the monotone hash, which takes about a byte a key. On by default.
    pub fn hash(mut self, hash: bool) -> Self {
        self.hash = hash;
        self
    }

    /// Whether the monotone hash is a perfect hash table of ranks instead of a hollow trie. That makes
    /// [`Segment::hash`](crate::Segment::hash) several times faster, and takes 22 bits a key instead
    /// of about eight. Off by default, and ignored without the [`hash`](Self::hash).
    pub fn fast_hash(mut self, fast_hash: bool) -> Self {
        self.fast_hash = fast_hash;
        self
    }

    /// Whether to store a Bloom filter, which answers 99% of the lookups of absent keys without
    /// reading a key block. It takes 11 bits a key, or 15 in a small segment. Off by default.
    pub fn filter(mut self, filter: bool) -> Self {
        self.filter = filter;
        self
    }

    /// How hard to compress.
    pub fn effort(mut self, effort: Effort) -> Self {
        self.effort = effort;
        self
    }

    /// The kind of value. By default the first entry decides it, and an empty segment has no
    /// values.
    pub fn values(mut self, kind: ValueKind) -> Self {
        self.values = Some(kind);
        self
    }

    /// Arbitrary bytes to store with the segment, which
    /// [`Segment::metadata`](crate::Segment::metadata) returns.
    pub fn metadata(mut self, metadata: impl AsRef<[u8]>) -> Self {
        self.metadata = metadata.as_ref().into();
        self
    }

    /// The bytes of memory to work in; 256 MiB by default. A merge or a compaction shares them
    /// between its inputs and its output.
    ///
    /// Building one partition takes up to about 60 MiB, or 100 MiB at the best effort, and 20 MiB
    /// more with values, even under a smaller budget. The budget does not cover up to four copies
    /// of the largest value, or about twenty of the longest key. Each input of a merge always holds
    /// its current key and 12 KiB, and [`Merge::combine`](crate::merge::Merge::combine) is given all
    /// values of a key at once.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// The maximum number of threads that sort and compress, in addition to the caller's; by
    /// default one for each core. A sort's spill takes one more. With 1 or 0, all work is done on the caller's thread.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Where a sort spills what does not fit in memory. By default that is beside the output, or for
    /// an [`io::Write`](std::io::Write), in [`std::env::temp_dir`].
    ///
    /// ```no_run
    /// use trieseg::{Options, SortingWriter};
    ///
    /// let options = Options::default().scratch_directory("/var/tmp");
    /// let writer = SortingWriter::new(std::io::stdout(), options)?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn scratch_directory(mut self, directory: impl AsRef<Path>) -> Self {
        self.scratch_directory = Some(directory.as_ref().into());
        self
    }

    /// The memory that building a partition full of keys takes.
    pub(crate) fn partition_memory(&self) -> usize {
        build_memory(self.limits().partition_symbols)
    }

    /// The most memory for whatever feeds a writer: the runs of a sort, or the inputs of a merge.
    /// As far as possible, it leaves enough to build a partition.
    pub(crate) fn memory_for_inputs(&self) -> usize {
        let partition = self.partition_memory() + self.limits().partition_value_bytes;
        let spare = self.memory.saturating_sub(partition);
        spare.clamp(self.memory / 16, self.memory / 2)
    }

    pub(super) fn features(&self) -> u8 {
        (u8::from(self.hash) * HAS_HASH)
            | (u8::from(self.filter) * HAS_FILTER)
            | (u8::from(self.writes_fast_hash()) * HAS_FAST_HASH)
    }

    pub(super) fn writes_fast_hash(&self) -> bool {
        self.hash && self.fast_hash && self.format.version > 1
    }

    pub(super) fn value_params(&self) -> ValueParams {
        let limits = self.limits();
        ValueParams {
            max_values: limits.stride_keys,
            zstd_level: self.effort.zstd_level(),
            words: if self.format.version == 1 { UseWords::Never } else { limits.value_words },
            sample_divisor: self.effort.value_sample_divisor(),
        }
    }

    pub(super) fn limits(&self) -> SizeLimits {
        self.limits.unwrap_or(SizeLimits::of(self.effort))
    }

    pub(super) fn block_params(&self) -> BlockParams {
        BlockParams {
            version: self.format.version,
            stores_keys: self.format.kind == FileKind::Segment,
            hash: self.hash,
            effort: self.effort,
            limits: self.limits(),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("hash", &self.hash)
            .field("fast_hash", &self.fast_hash)
            .field("filter", &self.filter)
            .field("effort", &self.effort)
            .field("values", &self.values)
            .field("memory", &self.memory)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
