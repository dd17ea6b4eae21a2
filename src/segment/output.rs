//! Writes the segment file: it has partitions encoded on worker threads, appends them in order, and
//! ends with the tables that locate them.

use std::io;
use std::path::{Path, PathBuf};

use trieseg_storage::{self as storage, ContainerWriter, PendingFile};

use super::draft::{Built, Draft};
use super::rows::PartitionRows;
use super::{Options, format, index};
use crate::workers::Workers;
use crate::{Result, ValueKind};

pub(super) struct Output {
    file: ContainerWriter,
    path: PathBuf,
    pub options: Options,
    builders: Workers<io::Result<Built>>,
    rows: Vec<u8>,
    separators: Vec<Vec<u8>>,
    bytes: u64,
    keys: u64,
}

impl Output {
    pub(super) fn new(file: PendingFile, path: &Path, options: Options) -> Result<Self> {
        let threads = options.threads.min(options.memory / options.partition_memory());
        let built_memory =
            |built: &io::Result<Built>| built.as_ref().map_or(0, |b| b.sections.len());
        Ok(Self {
            file: ContainerWriter::new(file, options.file_kind)?,
            path: path.to_owned(),
            builders: Workers::new(threads, options.memory, built_memory),
            options,
            rows: Vec::new(),
            separators: Vec::new(),
            bytes: 0,
            keys: 0,
        })
    }

    /// Has `draft` built, on another thread if the memory allows, and writes the partitions that
    /// are ready.
    pub(super) fn start(&mut self, mut draft: Draft, kind: ValueKind) -> Result<()> {
        draft.values.shrink_to_fit();
        // The caller fills the next draft meanwhile, which is likely to be as large.
        let (bytes, next_draft) = (draft.build_memory(), draft.memory());
        self.builders.memory = self.options.memory.saturating_sub(next_draft);
        while let Some(built) = self.builders.make_room(bytes) {
            self.write_built(built)?;
        }
        let options = self.options.clone();
        let started = self.builders.start(bytes, move || draft.build(&options, kind));
        started.map_err(storage::Error::io("start a thread for", &self.path))?;
        while let Some(built) = self.builders.ready() {
            self.write_built(built)?;
        }
        Ok(())
    }

    /// Waits for the partitions that are being encoded, and writes them.
    pub(super) fn drain(&mut self) -> Result<()> {
        while let Some(built) = self.builders.wait() {
            self.write_built(built)?;
        }
        Ok(())
    }

    fn write_built(&mut self, built: io::Result<Built>) -> Result<()> {
        let built = built.map_err(storage::Error::io("compress the values of", &self.path))?;
        self.write(&built.sections, built.table.bytes(), built.keys as u64, built.separator)
    }

    /// Appends an encoded partition. `separator` lies between it and the previous one.
    pub(super) fn write(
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
    pub(super) fn finish(mut self, kind: ValueKind) -> Result<(PendingFile, u64)> {
        self.drain()?;
        self.file.end_section(format::PARTITIONS);
        PartitionRows::write(&mut self.rows, self.bytes, self.keys, None);
        self.file.section(format::PARTITION_ROWS, &self.rows)?;
        let index = index::write(&self.separators)
            .ok_or_else(|| io::Error::new(io::ErrorKind::FileTooLarge, "its index passes 4 GiB"))
            .map_err(storage::Error::io("write", &self.path))?;
        self.file.section(format::SEPARATORS, &index)?;
        self.file.section(format::FEATURES, &[self.options.features()])?;
        if let Some(kind) = kind.to_bytes() {
            self.file.section(format::VALUE_KIND, &kind)?;
        }
        if !self.options.metadata.is_empty() {
            self.file.section(format::METADATA, &self.options.metadata)?;
        }
        Ok((self.file.finish()?, self.keys))
    }
}
