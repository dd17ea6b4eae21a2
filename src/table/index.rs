//! Reads a table index: maps a key to the only byte range of the table that can hold its records.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::{FileKind, PositionedFile, ReadAt, Source};

use super::fingerprint::{self, Fingerprint};
use crate::error::{Error, Result};
use crate::segment::{BlockCache, Segment, Sizes};

/// An index of a sorted file that cannot be rewritten, in two to three bytes a key. It stores no
/// key.
///
/// A lookup returns the only byte range that can hold the key. The caller reads that range and
/// compares the key, because an absent key gets the range of some other key.
///
/// ```
/// use trieseg::table::{TableIndex, TableIndexWriter};
/// use trieseg::Options;
///
/// # let directory = tempfile::tempdir()?;
/// # let [table, path] = ["table", "index"].map(|name| directory.path().join(name));
/// std::fs::write(&table, "ant=6;bee=6;bee=4;cat=4;")?;
/// let mut writer = TableIndexWriter::create(&path, &table, Options::default())?;
/// for (key, offset) in [("ant", 0), ("bee", 6), ("bee", 12), ("cat", 18)] {
///     writer.add(key, offset)?;
/// }
/// writer.finish()?;
///
/// let (table, mut records) = (TableIndex::open(&path)?.with_table(&table)?, Vec::new());
/// table.read("bee", &mut records)?;
/// assert_eq!(records, b"bee=6;bee=4;");
/// table.read("cow", &mut records)?;
/// assert!(!records.starts_with(b"cow="));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct TableIndex {
    segment: Segment,
    fingerprint: Fingerprint,
}

impl TableIndex {
    /// Maps the index at `path`, as [`Segment::open`] does.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Source::map(path.as_ref())?, None)
    }

    /// Reads an index in place from any owner of its bytes.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::from_bytes(bytes), None)
    }

    /// Reads an index by ranges, as [`Segment::from_reader`] does.
    ///
    /// ```no_run
    /// use trieseg::io::{BlockCache, FileRange};
    /// use trieseg::table::TableIndex;
    ///
    /// let index = TableIndex::from_reader(FileRange::open("log.idx")?, &BlockCache::new(8 << 20))?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn from_reader(reader: impl ReadAt + 'static, cache: &BlockCache) -> Result<Self> {
        Self::new(Source::from_reader(Arc::new(reader))?, Some(cache))
    }

    fn new(source: Source, cache: Option<&BlockCache>) -> Result<Self> {
        let segment = Segment::new(source, cache, FileKind::TableIndex)?;
        let fingerprint = Fingerprint::split(segment.metadata()?)
            .ok_or_else(|| segment.malformed("it has no fingerprint of its table"))?
            .0;
        Ok(Self { segment, fingerprint })
    }

    /// The number of distinct keys.
    pub fn len(&self) -> u64 {
        self.segment.len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.segment.is_empty()
    }

    /// The bytes that were given to [`Options::metadata`](crate::Options::metadata).
    pub fn metadata(&self) -> Result<&[u8]> {
        Ok(Fingerprint::split(self.segment.metadata()?).map(|(_, own)| own).unwrap_or_default())
    }

    /// Measures the parts of the file. The offsets count as values.
    pub fn sizes(&self) -> Result<Sizes> {
        self.segment.sizes()
    }

    /// The bytes of the table that hold all records of `key`, if it has any. If it has none, they
    /// hold those of another key, or are empty.
    pub fn locate(&self, key: impl AsRef<[u8]>) -> Result<Range<u64>> {
        if self.is_empty() || !self.segment.may_hold(key.as_ref())? {
            return Ok(0..0);
        }
        let rank = self.segment.hash(key)?;
        let offset = |rank| {
            self.segment.value(rank).map(|value| {
                value.and_then(|value| value.column(0)).unwrap_or(self.fingerprint.len)
            })
        };
        let (start, end) = (offset(rank)?, offset(rank + 1)?);
        if start >= end || end > self.fingerprint.len {
            return Err(self.segment.malformed("its offsets do not ascend within the table"));
        }
        Ok(start..end)
    }

    /// Checks every byte of the index against its checksum.
    pub fn verify(&self) -> Result<()> {
        self.segment.check_checksums()
    }

    /// Opens the table that the index was made from. Fails with [`Error::TableChanged`] if its
    /// length or any of 32 samples of 4 KiB has changed.
    pub fn with_table(self, table: impl AsRef<Path>) -> Result<IndexedTable> {
        let opened = IndexedTable { index: self, table: PositionedFile::open(table.as_ref())? };
        opened
            .check(fingerprint::hash_of_samples, opened.index.fingerprint.sampled)
            .map(|()| opened)
    }

    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) fn on(mut self, cpu: crate::cpu::Cpu) -> Self {
        self.segment.cpu = cpu;
        self
    }
}

/// A table with its [`TableIndex`]. Any number of threads can read it at once.
pub struct IndexedTable {
    index: TableIndex,
    table: PositionedFile,
}

impl IndexedTable {
    /// The index.
    pub fn index(&self) -> &TableIndex {
        &self.index
    }

    /// Puts the bytes that [`TableIndex::locate`] names into `buffer`, with one read of the table,
    /// and returns where they begin.
    pub fn read(&self, key: impl AsRef<[u8]>, buffer: &mut Vec<u8>) -> Result<u64> {
        let place = self.index.locate(key)?;
        self.table.read(place.clone(), buffer)?;
        Ok(place.start)
    }

    /// Checks every byte of the index, and that no byte of the table has changed.
    pub fn verify(&self) -> Result<()> {
        self.index
            .verify()
            .and_then(|()| self.check(fingerprint::hash_of_whole, self.index.fingerprint.whole))
    }

    fn check(&self, hash: fn(&PositionedFile, u64) -> Result<u64>, expected: u64) -> Result<()> {
        let len = self.table.len()?;
        if len != self.index.fingerprint.len || hash(&self.table, len)? != expected {
            return Err(Error::TableChanged { path: self.table.path().to_owned() });
        }
        Ok(())
    }
}

impl fmt::Debug for TableIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TableIndex").field("len", &self.len()).finish_non_exhaustive()
    }
}

impl fmt::Debug for IndexedTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IndexedTable").field("table", &self.table.path()).finish_non_exhaustive()
    }
}
