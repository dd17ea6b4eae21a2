//! Reads a table index: maps a key to the only byte range of the table that can hold its records.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::{FileKind, PositionedFile, ReadAt, Source};

use super::bytes::TableBytes;
use super::fingerprint::{self, Fingerprint};
use crate::error::{Error, Result};
use crate::range::KeyRange;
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

    /// The version of the file's format.
    pub fn format_version(&self) -> u16 {
        self.segment.format_version()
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
        self.bytes_of(rank..rank + 1)
    }

    /// The bytes of the table that hold all records with keys in `range`, such as a
    /// [`KeyRange::prefix`]. They begin and end between records.
    ///
    /// The index has no keys, so the caller must trim them: at each end they can have the records of
    /// up to 256 other keys.
    ///
    /// ```no_run
    /// use trieseg::KeyRange;
    /// use trieseg::table::TableIndex;
    ///
    /// let (table, mut bytes) = (TableIndex::open("crawl.idx")?.with_table("crawl.cdx")?, Vec::new());
    /// table.read_bytes(table.index().locate_range(KeyRange::prefix("org,example)/"))?, &mut bytes)?;
    /// let lines = bytes.split(|&byte| byte == b'\n').filter(|line| line.starts_with(b"org,example)/"));
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn locate_range(&self, range: impl Into<KeyRange>) -> Result<Range<u64>> {
        let range = range.into();
        if self.is_empty() || range.end().is_some_and(|end| end <= range.start()) {
            return Ok(0..0);
        }
        let end = range
            .end()
            .map_or(Ok(self.len()), |end| self.segment.ranks_near(end).map(|it| it.end))?;
        self.bytes_of(self.segment.ranks_near(range.start())?.start..end)
    }

    /// The bytes of the table that hold the records of the greatest key that is at most `key`, if
    /// there is one. They are those of up to 257 keys, and the caller picks among them.
    pub fn locate_floor(&self, key: impl AsRef<[u8]>) -> Result<Range<u64>> {
        if self.is_empty() {
            return Ok(0..0);
        }
        // The key may be less than all of these.
        let near = self.segment.ranks_near(key.as_ref())?;
        self.bytes_of(near.start.saturating_sub(1)..near.end)
    }

    /// The records of `ranks`, which must not be empty.
    fn bytes_of(&self, ranks: Range<u64>) -> Result<Range<u64>> {
        let offset = |rank| {
            self.segment.value(rank).map(|value| {
                value.and_then(|value| value.column(0)).unwrap_or(self.fingerprint.len)
            })
        };
        let (start, end) = (offset(ranks.start)?, offset(ranks.end)?);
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
        self.with_bytes(TableBytes::File(PositionedFile::open(table.as_ref())?))
    }

    /// [`with_table`](Self::with_table) for a table in any source of byte ranges, such as an object
    /// on a server. The samples are asked for together, and after that a key takes one read.
    pub fn with_table_reader(self, table: impl ReadAt + 'static) -> Result<IndexedTable> {
        self.with_bytes(TableBytes::Reader(Box::new(table)))
    }

    fn with_bytes(self, table: TableBytes) -> Result<IndexedTable> {
        let opened = IndexedTable { index: self, table };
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
    table: TableBytes,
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

    /// Puts the table's `bytes` into `buffer`, with one read. They are clamped to the table. Read a
    /// long range from [`TableIndex::locate_range`] in pieces.
    pub fn read_bytes(&self, bytes: Range<u64>, buffer: &mut Vec<u8>) -> Result<()> {
        self.table.read(bytes.start..bytes.end.min(self.index.fingerprint.len), buffer)
    }

    /// Checks every byte of the index, and that no byte of the table has changed.
    pub fn verify(&self) -> Result<()> {
        self.index
            .verify()
            .and_then(|()| self.check(fingerprint::hash_of_whole, self.index.fingerprint.whole))
    }

    fn check(&self, hash: fn(&TableBytes, u64) -> Result<u64>, expected: u64) -> Result<()> {
        let len = self.table.len()?;
        if len != self.index.fingerprint.len || hash(&self.table, len)? != expected {
            return Err(Error::TableChanged { path: self.table.name() });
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
        f.debug_struct("IndexedTable").field("table", &self.table.name()).finish_non_exhaustive()
    }
}
