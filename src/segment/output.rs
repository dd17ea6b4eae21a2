//! The file that a writer fills: partitions in order, and then the tables that find them.

use std::io;
use std::path::{Path, PathBuf};

use trieseg_storage::{self as storage, ContainerWriter, PendingFile};

use super::draft::{Built, Draft};
use super::rows::PartitionRows;
use super::{Options, format, index};
use crate::workers::Workers;
use crate::{Result, ValueKind};

/// The memory that building a partition takes, for each of its symbols and besides.
const MEMORY_PER_SYMBOL: usize = 8;
const MEMORY_PER_PARTITION: usize = 12 << 20;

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
        let each = MEMORY_PER_PARTITION + MEMORY_PER_SYMBOL * options.cuts().partition_symbols;
        Ok(Self {
            file: ContainerWriter::new(file, options.file_kind)?,
            path: path.to_owned(),
            builders: Workers::new(options.threads.min(options.memory / each)),
            options,
            rows: Vec::new(),
            separators: Vec::new(),
            bytes: 0,
            keys: 0,
        })
    }

    /// Has `draft` built on another thread, and writes the partitions that are ready.
    pub(super) fn start(&mut self, draft: Draft, kind: ValueKind) -> Result<()> {
        let options = self.options.clone();
        let started = self.builders.start(move || draft.build(&options, kind));
        started.map_err(storage::Error::io("start a thread for", &self.path))?;
        while let Some(built) = self.builders.ready() {
            self.write_built(built)?;
        }
        Ok(())
    }

    /// Writes the partitions that are being built.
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

    /// Writes the next partition, which `separator` parts from the one before.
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

    /// The whole file, and the number of its keys.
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
