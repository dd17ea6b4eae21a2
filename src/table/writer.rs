//! Writes a table index from the key and the offset of each record.

use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use trieseg_storage::{FileFormat, FileKind, PositionedFile};

use super::bytes::TableBytes;
use super::fingerprint::Fingerprint;
use crate::error::{Error, Result};
use crate::segment::{Options, SegmentWriter, Summary};
use crate::values::ValueKind;

/// Writes a [`TableIndex`](crate::table::TableIndex), in bounded memory. As with a
/// [`SegmentWriter`], the file appears only when it is finished.
pub struct TableIndexWriter {
    writer: SegmentWriter,
    table: TableBytes,
    len: u64,
    modified: Option<SystemTime>,
    metadata: Arc<[u8]>,
    /// The smallest offset that the next record can have.
    next_offset: u64,
}

impl TableIndexWriter {
    /// Starts an index of the file `table`, to be written at `path`. Of `options`, only the
    /// metadata, the memory, the threads, the Bloom filter and the fast hash apply.
    pub fn create(
        path: impl AsRef<Path>,
        table: impl AsRef<Path>,
        options: Options,
    ) -> Result<Self> {
        let table = TableBytes::File(PositionedFile::open(table.as_ref())?);
        let (len, modified, metadata) =
            (table.len()?, table.modified(), Arc::clone(&options.metadata));
        let options = Options {
            format: FileFormat { kind: FileKind::TableIndex, ..options.format },
            ..options.hash(true).values(ValueKind::Columns(1))
        };
        Ok(Self {
            writer: SegmentWriter::create(path, options)?,
            table,
            len,
            modified,
            metadata,
            next_offset: 0,
        })
    }

    /// Adds the record that begins at `offset`, and ends where the next does. Offsets ascend, and
    /// so do keys, but a key can repeat.
    ///
    /// A record that is out of order is refused, and the writer remains usable.
    pub fn add(&mut self, key: impl AsRef<[u8]>, offset: u64) -> Result<()> {
        if !(self.next_offset..self.len).contains(&offset) {
            return Err(Error::BadOffset { offset, allowed: self.next_offset..self.len });
        }
        if self.writer.last_key() != Some(key.as_ref()) {
            self.writer.insert_columns(key, &[offset])?;
        }
        self.next_offset = offset + 1;
        Ok(())
    }

    /// Replaces [`Options::metadata`], for what is known only after the records.
    pub fn set_metadata(&mut self, metadata: impl AsRef<[u8]>) {
        self.metadata = metadata.as_ref().into();
    }

    /// Reads the whole table to fingerprint it, and publishes the index. The summary counts
    /// distinct keys.
    pub fn finish(mut self) -> Result<Summary> {
        let fingerprint = Fingerprint::of(&self.table)?;
        if (fingerprint.len, self.table.modified()) != (self.len, self.modified) {
            return Err(Error::TableChanged { path: self.table.name() });
        }
        self.writer.set_metadata([&fingerprint.to_bytes(), &self.metadata[..]].concat());
        self.writer.finish()
    }
}

impl fmt::Debug for TableIndexWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TableIndexWriter")
            .field("table", &self.table.name())
            .finish_non_exhaustive()
    }
}
