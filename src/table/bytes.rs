//! The bytes of a table: a local file, which others may change, or any source of byte ranges.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::time::SystemTime;

use trieseg_storage::{self as storage, PositionedFile, ReadAt};

use crate::error::{Error, Result};

pub(super) enum TableBytes {
    File(PositionedFile),
    Reader(Box<dyn ReadAt>),
}

impl TableBytes {
    /// What errors call it.
    pub(super) fn name(&self) -> PathBuf {
        match self {
            Self::File(file) => file.path().to_owned(),
            Self::Reader(reader) => reader.name(),
        }
    }

    /// Its length now.
    pub(super) fn len(&self) -> Result<u64> {
        match self {
            Self::File(file) => Ok(file.len()?),
            Self::Reader(reader) => Ok(reader.size()),
        }
    }

    pub(super) fn modified(&self) -> Option<SystemTime> {
        match self {
            Self::File(file) => file.modified(),
            Self::Reader(_) => None,
        }
    }

    /// Replaces the contents of `buffer` with the bytes of `range`, with at most one read.
    pub(super) fn read(&self, range: Range<u64>, buffer: &mut Vec<u8>) -> Result<()> {
        let len = usize::try_from(range.end.saturating_sub(range.start)).unwrap_or(usize::MAX);
        let reserved = buffer.try_reserve(len.saturating_sub(buffer.len()));
        reserved.map_err(|error| self.failed(error.into()))?;
        buffer.resize(len, 0);
        let read = match self {
            _ if len == 0 => Ok(()),
            Self::File(file) => file.read_at(range.start, buffer),
            Self::Reader(reader) => reader.read_at(range.start, buffer),
        };
        read.map_err(|error| self.failed(error))
    }

    /// Fills each buffer from its offset, concurrently where that is possible. They must ascend.
    pub(super) fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> Result<()> {
        let read = match self {
            Self::File(file) => {
                reads.iter().for_each(|(offset, buffer)| file.will_need(*offset, buffer.len()));
                reads.iter_mut().try_for_each(|(offset, buffer)| file.read_at(*offset, buffer))
            }
            Self::Reader(reader) => reader.read_many(reads),
        };
        read.map_err(|error| self.failed(error))
    }

    fn failed(&self, error: io::Error) -> Error {
        storage::Error::io("read", &self.name())(error).into()
    }
}
