//! Writes the segment file. It encodes partitions on worker threads, appends them in order, and
//! ends with the tables that locate them.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use trieseg_storage::{self as storage, ContainerWriter, SectionKind, checksum};

use super::pending_partition::{EncodedPartition, PendingPartition};
use crate::error::Result;
use crate::segment::layout::index;
use crate::segment::layout::rows::PartitionRows;
use crate::segment::layout::sections::{self, FEW_TABLE_BYTES};
use crate::segment::merge_input::raw_partition::RawPartition;
use crate::segment::options::Options;
use crate::values::ValueKind;
use crate::workers::Workers;

/// What a finished segment, or a committed batch, holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of keys.
    pub keys: u64,
    /// The length of the file, or of all new segments.
    pub file_bytes: u64,
}

/// Each method must be given the same `out`.
pub(crate) struct FileWriter {
    file: ContainerWriter,
    path: PathBuf,
    pub options: Options,
    builders: Workers<io::Result<EncodedPartition>>,
    rows: Vec<u8>,
    separators: Vec<Vec<u8>>,
    table_bytes: Vec<u32>,
    bytes: u64,
    keys: u64,
}

impl FileWriter {
    /// Errors call the file `path`.
    pub(crate) fn new(out: &mut dyn Write, path: &Path, options: Options) -> Result<Self> {
        let built_memory =
            |built: &io::Result<EncodedPartition>| built.as_ref().map_or(0, |b| b.sections.len());
        let file = ContainerWriter::new(out, options.format);
        Ok(Self {
            file: file.map_err(storage::Error::io("write", path))?,
            path: path.to_owned(),
            builders: Workers::new(0, 0, built_memory),
            options,
            rows: Vec::new(),
            separators: Vec::new(),
            table_bytes: Vec::new(),
            bytes: 0,
            keys: 0,
        })
    }

    /// Starts encoding `pending`, and writes the partitions that are ready. It uses another thread
    /// if the memory allows, unless the caller would only wait for that because this `is_last`.
    pub(crate) fn start(
        &mut self,
        out: &mut dyn Write,
        mut pending: PendingPartition,
        kind: ValueKind,
        is_last: bool,
    ) -> Result<()> {
        pending.values.shrink_to_fit();
        pending.keys.shrink_to_fit();
        // Meanwhile the caller fills the next partition, which is likely to be as large.
        let (bytes, next_partition) = (pending.build_memory(), pending.memory());
        let options = self.options.clone();
        self.builders.threads = options.threads.min(options.memory / options.partition_memory());
        self.builders.memory = options.memory.saturating_sub(next_partition);
        while let Some(built) = self.builders.make_room(bytes) {
            self.write_built(out, built)?;
        }
        let build = move || pending.build(&options, kind);
        if is_last {
            self.builders.push_result(build());
        } else {
            let started = self.builders.start(bytes, build);
            started.map_err(storage::Error::io("start a thread for", &self.path))?;
        }
        while let Some(built) = self.builders.ready() {
            self.write_built(out, built)?;
        }
        Ok(())
    }

    /// Waits for the partitions that are being encoded, and writes them.
    pub(super) fn drain(&mut self, out: &mut dyn Write) -> Result<()> {
        while let Some(built) = self.builders.wait() {
            self.write_built(out, built)?;
        }
        Ok(())
    }

    fn write_built(
        &mut self,
        out: &mut dyn Write,
        built: io::Result<EncodedPartition>,
    ) -> Result<()> {
        let built = built.map_err(storage::Error::io("compress the values of", &self.path))?;
        let table = built.table.bytes();
        let lens = PartitionLens {
            all: built.sections.len() + table.len(),
            blocks: built.blocks_len,
            section_table: table.len(),
        };
        self.record(lens, checksum(table), built.keys as u64, built.separator);
        self.append(out, &built.sections)?;
        self.append(out, table)
    }

    /// Appends a partition of another segment. `separator` lies between it and the previous one.
    pub(crate) fn copy(
        &mut self,
        out: &mut dyn Write,
        partition: &RawPartition,
        separator: Vec<u8>,
    ) -> Result<()> {
        self.drain(out)?;
        let (all, table) = (partition.sections(), partition.sections().group().table);
        let blocks = all.iter().take_while(|&(kind, _)| sections::has_blocks(kind));
        let blocks = blocks.map(|(_, extent)| extent.len).sum();
        let lens = PartitionLens { all: partition.len(), blocks, section_table: table.len };
        self.record(
            lens,
            table.checksum,
            partition.ranks().end - partition.ranks().start,
            separator,
        );
        partition.copy(|bytes| self.append(out, bytes))
    }

    /// Enters the next partition in the segment's tables.
    fn record(&mut self, lens: PartitionLens, table_checksum: u32, keys: u64, separator: Vec<u8>) {
        if self.keys > 0 {
            self.separators.push(separator);
        }
        let table = (lens.section_table as u32, table_checksum);
        PartitionRows::write(&mut self.rows, self.bytes, self.keys, Some(table));
        self.table_bytes.push((lens.all - lens.blocks).try_into().unwrap_or(0));
        self.bytes += lens.all as u64;
        self.keys += keys;
    }

    fn append(&mut self, out: &mut dyn Write, bytes: &[u8]) -> Result<()> {
        Ok(self.file.append(out, bytes).map_err(storage::Error::io("write", &self.path))?)
    }

    /// Writes the tables and the footer, and flushes `out`.
    pub(crate) fn finish(mut self, out: &mut dyn Write, kind: ValueKind) -> Result<Summary> {
        self.drain(out)?;
        let (path, keys) = (std::mem::take(&mut self.path), self.keys);
        let file_bytes =
            self.write_tables(out, kind).map_err(storage::Error::io("write", &path))?;
        Ok(Summary { keys, file_bytes })
    }

    /// Returns the length of the file.
    fn write_tables(mut self, out: &mut dyn Write, kind: ValueKind) -> io::Result<u64> {
        self.file.end_section(sections::PARTITIONS);
        PartitionRows::write(&mut self.rows, self.bytes, self.keys, None);
        let index = index::write(&self.separators)
            .ok_or_else(|| io::Error::new(io::ErrorKind::FileTooLarge, "its index passes 4 GiB"))?;
        let has_large_tables = self.table_bytes.iter().any(|&len| len as usize > FEW_TABLE_BYTES);
        let table_bytes = (has_large_tables && self.options.format.version > 1)
            .then(|| Vec::from_iter(self.table_bytes.iter().flat_map(|len| len.to_le_bytes())));
        let (kind, metadata) = (kind.to_bytes(), &self.options.metadata[..]);
        let tables: [(SectionKind, Option<&[u8]>); _] = [
            (sections::PARTITION_ROWS, Some(&self.rows)),
            (sections::SEPARATORS, Some(&index)),
            (sections::TABLE_BYTES, table_bytes.as_deref()),
            (sections::FEATURES, Some(&[self.options.features()])),
            (sections::VALUE_KIND, kind.as_ref().map(|kind| &kind[..])),
            (sections::METADATA, Some(metadata).filter(|metadata| !metadata.is_empty())),
        ];
        for (kind, bytes) in tables {
            bytes.map_or(Ok(()), |bytes| self.file.section(out, kind, bytes))?;
        }
        let len = self.file.finish(out)?;
        out.flush().map(|()| len)
    }
}

/// The length in bytes of a partition, of the blocks at its start, and of the table at its end.
struct PartitionLens {
    all: usize,
    blocks: usize,
    section_table: usize,
}
