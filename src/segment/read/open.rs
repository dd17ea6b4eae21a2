//! The ways to open a [`Segment`]: by mapping a file, from bytes in memory, or by positioned reads.

use std::io;
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::{FileKind, ReadAt, Source};

use super::cache::BlockCache;
use super::fetcher::Fetcher;
use super::file::SegmentFile;
use super::lookup::Segment;
use crate::cpu::Cpu;
use crate::error::Result;

impl Segment {
    /// Maps the segment at `path`. The file must not be changed in place while it is open;
    /// replacing or removing it is safe.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Source::map(path.as_ref())?, None, FileKind::Segment)
    }

    /// Reads a segment in place from any owner of its bytes, at any alignment.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::from_bytes(bytes), None, FileKind::Segment)
    }

    /// Opens the segment that is all of `reader`, which it reads by ranges, through `cache`.
    ///
    /// Opening takes one read, the first lookup in each partition two, and any other lookup at most
    /// one. A page of the Bloom filter that is not cached takes one more, and so do the tables of a
    /// partition of format 1. A read that fails is an [`Error::Io`](crate::Error::Io) of its query.
    ///
    /// ```
    /// use trieseg::io::{BlockCache, FileRange};
    /// use trieseg::{Options, Segment, SegmentWriter};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("words.seg");
    /// # let mut writer = SegmentWriter::create(&path, Options::default())?;
    /// # writer.add("walk")?;
    /// # writer.finish()?;
    /// let cache = BlockCache::new(64 << 20);
    /// let segment = Segment::from_reader(FileRange::open(&path)?, &cache)?;
    /// assert_eq!(segment.rank("walk")?, Some(0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn from_reader(reader: impl ReadAt + 'static, cache: &BlockCache) -> Result<Self> {
        Self::new(Source::from_reader(Arc::new(reader))?, Some(cache), FileKind::Segment)
    }

    /// [`from_reader`](Self::from_reader) without a cache: each block is read and verified once, when a
    /// query first needs it, and then stays in memory for as long as the segment is open.
    ///
    /// It suits a reader that has a mapping or a cache of its own, and shares its bytes through
    /// [`ReadAt::read_pinned`]. Then nothing is copied, and lookups are nearly as fast as in a mapped
    /// file. Each block takes a read of its own, in scans and batches too, so a reader with a high
    /// latency should first fetch the query's [`byte_ranges`](Self::byte_ranges).
    ///
    /// ```no_run
    /// let file = trieseg::io::FileRange::open("words.seg")?;
    /// let words = trieseg::Segment::from_reader_pinned(file)?;
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn from_reader_pinned(reader: impl ReadAt + 'static) -> Result<Self> {
        Self::new(Source::pinning(Arc::new(reader))?, None, FileKind::Segment)
    }

    /// A handle to this segment that reads through `reader`, which must have the same bytes as the
    /// one that it was opened with. The two share what is cached, and making it reads nothing. A
    /// segment that is mapped or in memory never uses `reader`.
    ///
    /// It gives one query a reader of its own: to count its reads, to set a deadline, or to
    /// [supply its ranges](crate::io::SuppliedRanges) from asynchronous code. If its size is not the
    /// segment's, every read fails.
    ///
    /// ```
    /// use trieseg::Segment;
    /// use trieseg::io::SuppliedRanges;
    ///
    /// /// The answer, if it takes no I/O.
    /// fn contains_if_cached(segment: &Segment, size: u64, key: &str) -> Option<bool> {
    ///     segment.with_reader(SuppliedRanges::new(size, "urls.seg")).contains(key).ok()
    /// }
    /// ```
    #[must_use]
    pub fn with_reader(&self, reader: impl ReadAt + 'static) -> Self {
        if self.inner.is_in_memory() {
            return self.clone();
        }
        let fits = reader.size() == self.source().len() as u64;
        let reader: Arc<dyn ReadAt> = if fits { Arc::new(reader) } else { Arc::new(WrongSize) };
        self.with_file(|file| file.fetcher.source = file.source().through(reader))
    }

    /// A handle with its own copy of the open file, which `change` has changed.
    pub(in crate::segment) fn with_file(&self, change: impl FnOnce(&mut SegmentFile)) -> Self {
        let mut file = SegmentFile::clone(&self.inner);
        change(&mut file);
        Self { inner: Arc::new(file), cpu: self.cpu, cache: self.cache.clone() }
    }

    /// A `source` that is read by ranges needs a `cache`, unless it pins them.
    pub(crate) fn new(source: Source, cache: Option<&BlockCache>, kind: FileKind) -> Result<Self> {
        SegmentFile::new(Fetcher::new(source, cache.cloned()), kind).map(Self::of_file)
    }

    pub(in crate::segment) fn of_file(file: SegmentFile) -> Self {
        Self { inner: Arc::new(file), cpu: Cpu::best(), cache: None }
    }
}

/// Stands in for a reader that has another size than its segment.
struct WrongSize;

impl ReadAt for WrongSize {
    fn size(&self) -> u64 {
        0
    }

    fn read_at(&self, _: u64, _: &mut [u8]) -> io::Result<()> {
        Err(io::Error::new(io::ErrorKind::InvalidInput, "the reader's size is not the segment's"))
    }
}
