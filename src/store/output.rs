//! Writes the segments of a new sorted run, and removes them again if the run is never committed.

use std::sync::Arc;

use trieseg_storage::PendingFile;

use super::directory::{StoreFiles, corrupt};
use super::file_name::FileName;
use super::run::{Role, RunMember, SegmentRecord, SortedRun};
use super::state::StoreState;
use crate::error::Result;
use crate::keys::shared_len;
use crate::segment::{AtomicFile, Effort, Options, RawPartition, Segment, SegmentWriter};
use crate::values::ValueKind;

/// An upper bound on what a key takes beyond its own bytes: in the trie, the hash, the Bloom filter
/// and the rows.
const KEY_OVERHEAD: usize = 16;
/// An upper bound on the fixed size of a segment.
const SEGMENT_OVERHEAD: u64 = 512;
/// The bytes of memory needed to encode one tombstone, if about 60 bytes of its key differ from the
/// previous key.
const MEMORY_PER_TOMBSTONE: u64 = 512;
/// A file stays open until its fsync, so only this many wait for one.
const MAX_DEFERRED: usize = 32;

/// Segments that no manifest lists yet. They are removed if this is dropped before a commit.
pub(super) struct NewFiles {
    pub state: Arc<StoreState>,
    pub names: Vec<FileName>,
    /// Set it while writing files that may be merged away before the commit, and so need no fsync.
    pub defers_fsyncs: bool,
    /// Those files, which remove themselves.
    deferred: Vec<(FileName, PendingFile)>,
}

impl Drop for NewFiles {
    fn drop(&mut self) {
        for &name in &self.names {
            // Ignored, so that the original error is reported. The next open of the store removes
            // the file.
            let _ = self.state.directory.remove(name);
        }
    }
}

impl NewFiles {
    pub(super) fn new(state: &Arc<StoreState>) -> Self {
        Self {
            state: Arc::clone(state),
            names: Vec::new(),
            defers_fsyncs: false,
            deferred: Vec::new(),
        }
    }

    /// Removes one of these files now.
    pub(super) fn remove(&mut self, name: FileName) -> Result<()> {
        if let Some((_, file)) = self.deferred.extract_if(.., |(other, _)| *other == name).next() {
            return Ok(file.discard()?);
        }
        self.state.directory.remove(name).map(|()| self.names.retain(|&other| other != name))
    }

    pub(super) fn fsync_deferred(&mut self) -> Result<()> {
        let mut deferred = std::mem::take(&mut self.deferred).into_iter();
        deferred.try_for_each(|(name, file)| self.fsync(name, file))
    }

    fn fsync(&mut self, name: FileName, file: PendingFile) -> Result<()> {
        file.publish().inspect_err(|_| self.state.refuse_writes())?;
        self.names.push(name);
        Ok(())
    }

    /// Adds the finished segment in `file`, and opens it.
    fn add(&mut self, number: u64, file: PendingFile, role: Role) -> Result<RunMember> {
        let name = self.state.identity.name_of(number, role);
        if self.defers_fsyncs {
            self.deferred.push((name, file));
        } else {
            self.fsync(name, file)?;
        }
        if self.deferred.len() > MAX_DEFERRED {
            let (oldest, file) = self.deferred.remove(0);
            self.fsync(oldest, file)?;
        }
        let directory = &self.state.directory;
        let segment = directory
            .open_segment(name)?
            .ok_or_else(|| corrupt(directory.path_of(name), "it is missing"))?;
        Ok(RunMember { record: Arc::new(SegmentRecord::of(&segment, number)?), segment, role })
    }

    pub(super) fn copy(&mut self, segment: &Segment) -> Result<RunMember> {
        let number = self.state.new_number();
        let name = self.state.identity.name_of(number, Role::Entries);
        let file = self.state.directory.write_copy(name, segment)?;
        self.add(number, file, Role::Entries)
    }
}

/// Writes ascending entries, or tombstones, as a list of segments of bounded size.
pub(super) struct ListWriter {
    options: Options,
    role: Role,
    /// The file number and the writer of the segment that is being written.
    open: Option<(u64, SegmentWriter)>,
    /// An upper bound on the size of the open segment.
    bytes: u64,
    members: Vec<RunMember>,
}

impl ListWriter {
    fn new(options: Options, role: Role) -> Self {
        let kind = role.value_kind(options.values.unwrap_or_default());
        let options = options.values(kind);
        Self { options, role, open: None, bytes: 0, members: Vec::new() }
    }

    pub(super) fn push(&mut self, files: &mut NewFiles, key: &[u8], value: &[u8]) -> Result<()> {
        let previous = self.open.as_ref().and_then(|(_, writer)| writer.last_key());
        let shared = shared_len(previous.unwrap_or_default(), key);
        // The term `shared / 64` covers the first key of each block, which is stored whole, and its
        // separator.
        let bytes = key.len() - shared + shared / 64 + value.len() + KEY_OVERHEAD;
        let kind = self.options.values.unwrap_or_default();
        // Columns are passed as bytes, so that the writer checks their length.
        let offered = if kind == ValueKind::None { kind } else { ValueKind::Bytes };
        let writer = self.writer_for(files, key, bytes)?;
        writer.push(key, if writer.last_key().is_some() { shared } else { 0 }, value, offered)
    }

    pub(super) fn copy(
        &mut self,
        files: &mut NewFiles,
        partition: &RawPartition,
        first: &[u8],
        last: &[u8],
    ) -> Result<()> {
        let bytes = partition.len() + SEGMENT_OVERHEAD as usize;
        self.writer_for(files, first, bytes)?.copy(partition, first, last)
    }

    pub(super) fn note_source(&mut self, source: &RawPartition, keys: usize) {
        if let Some((_, writer)) = &mut self.open {
            writer.parts().0.note_source(source, keys);
        }
    }

    /// Appends an existing segment of the store to the list, without rewriting it.
    pub(super) fn keep(&mut self, files: &mut NewFiles, member: &RunMember) -> Result<()> {
        self.end_segment(files)?;
        self.members.push(member.clone());
        Ok(())
    }

    /// The writer for `bytes` more bytes that begin with `key`. Starts a new segment if they would
    /// not fit in the open one.
    #[inline]
    fn writer_for(
        &mut self,
        files: &mut NewFiles,
        key: &[u8],
        bytes: usize,
    ) -> Result<&mut SegmentWriter> {
        self.bytes += bytes as u64;
        if self.bytes > files.state.options.segment_bytes {
            self.end_segment(files)?;
        }
        match &mut self.open {
            Some((_, writer)) => Ok(writer),
            none => {
                self.bytes =
                    SEGMENT_OVERHEAD + (key.len() + bytes + self.options.metadata.len()) as u64;
                let (state, number) = (&files.state, files.state.new_number());
                let (name, options) =
                    (state.identity.name_of(number, self.role), self.options.clone());
                let writer = SegmentWriter::with_destination(
                    AtomicFile(state.directory.create_file(name)?),
                    options,
                )?;
                Ok(&mut none.insert((number, writer)).1)
            }
        }
    }

    fn end_segment(&mut self, files: &mut NewFiles) -> Result<()> {
        if let Some((number, writer)) = self.open.take() {
            self.members.push(files.add(number, writer.complete()?.0.0, self.role)?);
        }
        Ok(())
    }
}

/// Writes the lists of one new sorted run. A list that gets no keys creates no file.
pub(super) struct RunWriter {
    pub tombstones: ListWriter,
    pub entries: ListWriter,
    pub operands: ListWriter,
}

impl RunWriter {
    /// `tombstones` is an upper bound on how many it will be given.
    pub(super) fn new(options: Options, tombstones: u64) -> Self {
        // A partition of tombstones can be built while the other threads build entries.
        let for_tombstones = tombstones.saturating_mul(MEMORY_PER_TOMBSTONE);
        let for_tombstones = for_tombstones.min(options.partition_memory() as u64) as usize;
        let for_entries = options.memory.saturating_sub(for_tombstones);
        // Tombstones and operand lists are short-lived, so they get the fast effort. They are
        // encoded on this thread to stay within the memory budget.
        let short_lived = options.clone().hash(false).effort(Effort::Fast).threads(1);
        Self {
            tombstones: ListWriter::new(short_lived.clone(), Role::Tombstones),
            entries: ListWriter::new(options.memory(for_entries), Role::Entries),
            operands: ListWriter::new(short_lived, Role::Operands),
        }
    }

    /// Completes the last segment of each list, and leaves this writer empty.
    pub(super) fn finish(&mut self, files: &mut NewFiles) -> Result<SortedRun> {
        let mut finish = |list: &mut ListWriter| {
            list.end_segment(files).map(|()| std::mem::take(&mut list.members))
        };
        Ok(SortedRun {
            tombstones: finish(&mut self.tombstones)?,
            entries: finish(&mut self.entries)?,
            operands: finish(&mut self.operands)?,
        })
    }
}
