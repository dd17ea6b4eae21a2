//! The options for opening a store, and its merge operator.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::error::{Cause, Error, Result};
use crate::segment::Options;
use crate::values::{MAX_VALUE_LEN, Value, ValueCache, ValueKind};

type MergeFn = dyn Fn(&[u8], &[Value]) -> Result<Value, Cause> + Send + Sync;
type Progress = dyn Fn(u64, u64) -> ControlFlow<()> + Send + Sync;

/// How to open a store. Only the kind of value and the name of the merge operator are persisted.
///
/// ```
/// use trieseg::store::StoreOptions;
/// use trieseg::{Options, ValueKind};
///
/// let postings = StoreOptions::default()
///     .segments(Options::default().values(ValueKind::Bytes))
///     .combine("append", |_term, parts| Ok(Vec::from_iter(parts.iter().flat_map(|part| part.to_vec())).into()));
/// ```
#[derive(Clone)]
#[must_use]
pub struct StoreOptions {
    pub(crate) segments: Options,
    pub(super) merge_operator: Option<MergeOperator>,
    pub(super) checks_merge_operator: bool,
    pub(super) create: bool,
    pub(super) background: bool,
    pub(super) segment_bytes: u64,
    pub(super) cache: Option<ValueCache>,
    pub(super) progress: Option<Arc<Progress>>,
}

/// A user's merge operator, and the name that the manifest records for it.
#[derive(Clone)]
pub(super) struct MergeOperator {
    pub name: String,
    function: Arc<MergeFn>,
}

impl MergeOperator {
    /// Makes one value of a key's operands, and checks that a store with values of `kind` can hold
    /// it.
    pub(super) fn apply(&self, kind: ValueKind, key: &[u8], values: &[Value]) -> Result<Value> {
        if let [only] = values {
            return Ok(only.clone());
        }
        let combined = (self.function)(key, values).and_then(|value| {
            let fits = kind == ValueKind::None || kind.accepts(ValueKind::Bytes, value.len());
            match value.len() {
                len if fits && len <= MAX_VALUE_LEN => Ok(value),
                len => Err(format!(
                    "{:?} made {len} bytes, which do not fit a store with {kind}",
                    self.name
                )
                .into()),
            }
        });
        combined.map_err(|source| Error::Combine { key: key.to_vec(), source })
    }
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self {
            segments: Options::default(),
            merge_operator: None,
            checks_merge_operator: true,
            create: true,
            background: true,
            segment_bytes: 1 << 30,
            cache: None,
            progress: None,
        }
    }
}

impl StoreOptions {
    /// How to write segments. They always get a Bloom filter. Each batch, and one compaction
    /// at a time, may use all of [`Options::memory`]. Each compaction beside that one gets a quarter
    /// as much again, and one thread.
    ///
    /// [`Options::values`] sets the kind of value of a new store, which by default has none. For an
    /// existing store, it must match or be left unset.
    pub fn segments(self, segments: Options) -> Self {
        Self { segments, ..self }
    }

    /// Sets a merge operator, as in RocksDB. A key's value is then `combine` of all the values put
    /// since its last deletion, from oldest to newest. Without one, the newest value wins.
    ///
    /// Reads, batches and compactions each apply `combine` to any two or more consecutive values,
    /// so it must be associative. A store that is created with a merge operator must be opened with
    /// one of the same `name`.
    pub fn combine(
        self,
        name: impl Into<String>,
        merge_operator: impl Fn(
            &[u8],
            &[Value],
        ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self {
            merge_operator: Some(MergeOperator {
                name: name.into(),
                function: Arc::new(merge_operator),
            }),
            ..self
        }
    }

    /// Whether a snapshot refuses to open a store that has a merge operator when it is given none. On
    /// by default, and a writer always refuses.
    ///
    /// Turn it off in a tool that inspects any store. Everything then works except reading the value
    /// of a key that has several operands, which fails with [`Error::WrongCombine`]. After a
    /// successful full compaction no key has several.
    ///
    /// ```no_run
    /// use trieseg::store::{Snapshot, StoreOptions};
    ///
    /// let counts = Snapshot::open_with("counts", &StoreOptions::default().check_combine(false))?;
    /// println!("{} keys", counts.len()?);
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn check_combine(self, check: bool) -> Self {
        Self { checks_merge_operator: check, ..self }
    }

    /// Whether [`Store::open`](crate::store::Store::open) creates a store that is not there. On by
    /// default.
    pub fn create(self, create: bool) -> Self {
        Self { create, ..self }
    }

    /// Whether up to four merges run in the background after commits. The one with the memory budget leaves one of
    /// [`Options::threads`] to the writer. On by default. Without it, call
    /// [`Store::compact`](crate::store::Store::compact) periodically.
    pub fn background(self, background: bool) -> Self {
        Self { background, ..self }
    }

    /// The maximum size of a segment that the store writes, unless one entry is larger; 1 GiB by
    /// default. The size is estimated before compression, so most segments are several times
    /// smaller.
    pub fn segment_bytes(self, segment_bytes: u64) -> Self {
        Self { segment_bytes, ..self }
    }

    /// The cache for decompressed value blocks, instead of the process-wide one.
    pub fn cache(self, cache: &ValueCache) -> Self {
        Self { cache: Some(cache.clone()), ..self }
    }

    /// Has background compactions, including those that
    /// [`Store::close`](crate::store::Store::close) finishes, call `progress` as
    /// [`Store::compact_with_progress`](crate::store::Store::compact_with_progress) does. Several can
    /// run at once, each on its own thread and with its own total.
    pub fn background_progress(
        self,
        progress: impl Fn(u64, u64) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { progress: Some(Arc::new(progress)), ..self }
    }
}

impl fmt::Debug for StoreOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoreOptions")
            .field("segments", &self.segments)
            .field(
                "combine",
                &self.merge_operator.as_ref().map(|merge_operator| &merge_operator.name),
            )
            .field("create", &self.create)
            .field("background", &self.background)
            .field("segment_bytes", &self.segment_bytes)
            .finish_non_exhaustive()
    }
}
