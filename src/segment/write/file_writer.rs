//! Writes the segment file. It encodes partitions on worker threads, appends them in order, and
//! ends with the tables that locate them.

use std::io;
use std::path::{Path, PathBuf};

use trieseg_storage::{self as storage, ContainerWriter, PendingFile};

use super::pending_partition::{EncodedPartition, PendingPartition};
use crate::error::Result;
use crate::segment::layout::rows::PartitionRows;
use crate::segment::layout::{index, sections};
use crate::segment::options::Options;
use crate::values::ValueKind;
use crate::workers::Workers;

pub(crate) struct FileWriter {
    file: ContainerWriter,
    path: PathBuf,
    pub options: Options,
    builders: Workers<io::Result<EncodedPartition>>,
    rows: Vec<u8>,
    separators: Vec<Vec<u8>>,
    bytes: u64,
    keys: u64,
}

impl FileWriter {
    pub(crate) fn new(file: PendingFile, path: &Path, options: Options) -> Result<Self> {
        let threads = options.threads.min(options.memory / options.partition_memory());
        let built_memory =
            |built: &io::Result<EncodedPartition>| built.as_ref().map_or(0, |b| b.sections.len());
        Ok(Self {
            file: ContainerWriter::new(file, options.format)?,
            path: path.to_owned(),
            builders: Workers::new(threads, options.memory, built_memory),
            options,
            rows: Vec::new(),
            separators: Vec::new(),
            bytes: 0,
            keys: 0,
        })
    }

    /// Starts encoding `pending`, on another thread if the memory allows, and writes the partitions
    /// that are ready.
    pub(crate) fn start(&mut self, mut pending: PendingPartition, kind: ValueKind) -> Result<()> {
        pending.values.shrink_to_fit();
        pending.keys.shrink_to_fit();
        // Meanwhile the caller fills the next partition, which is likely to be as large.
        let (bytes, next_partition) = (pending.build_memory(), pending.memory());
        self.builders.memory = self.options.memory.saturating_sub(next_partition);
        while let Some(built) = self.builders.make_room(bytes) {
            self.write_built(built)?;
        }
        let options = self.options.clone();
        let started = self.builders.start(bytes, move || pending.build(&options, kind));
        started.map_err(storage::Error::io("start a thread for", &self.path))?;
        while let Some(built) = self.builders.ready() {
            self.write_built(built)?;
        }
        Ok(())
    }

    /// Waits for the partitions that are being encoded, and writes them.
    pub(crate) fn drain(&mut self) -> Result<()> {
        while let Some(built) = self.builders.wait() {
            self.write_built(built)?;
        }
        Ok(())
    }

    fn write_built(&mut self, built: io::Result<EncodedPartition>) -> Result<()> {
        let built = built.map_err(storage::Error::io("compress the values of", &self.path))?;
        self.write(&built.sections, built.table.bytes(), built.keys as u64, built.separator)
    }

    /// Appends an encoded partition. `separator` lies between it and the previous one.
    pub(crate) fn write(
        &mut self,
        sections: &[u8],
        table: &[u8],
        keys: u64,
        separator: Vec<u8>,
    ) -> Result<()> {
        if self.keys > 0 {
            self.separators.push(separator);
        }
        PartitionRows::write(&mut self.rows, self.bytes, self.keys, Some(table));
        self.bytes += (sections.len() + table.len()) as u64;
        self.keys += keys;
        self.file.append(sections)?;
        Ok(self.file.append(table)?)
    }

    /// Writes the tables and the footer. Returns the unpublished file and its number of keys.
    pub(crate) fn finish(mut self, kind: ValueKind) -> Result<(PendingFile, u64)> {
        self.drain()?;
        self.file.end_section(sections::PARTITIONS);
        PartitionRows::write(&mut self.rows, self.bytes, self.keys, None);
        self.file.section(sections::PARTITION_ROWS, &self.rows)?;
        let index = index::write(&self.separators)
            .ok_or_else(|| io::Error::new(io::ErrorKind::FileTooLarge, "its index passes 4 GiB"))
            .map_err(storage::Error::io("write", &self.path))?;
        self.file.section(sections::SEPARATORS, &index)?;
        self.file.section(sections::FEATURES, &[self.options.features()])?;
        if let Some(kind) = kind.to_bytes() {
            self.file.section(sections::VALUE_KIND, &kind)?;
        }
        if !self.options.metadata.is_empty() {
            self.file.section(sections::METADATA, &self.options.metadata)?;
        }
        Ok((self.file.finish()?, self.keys))
    }
}
