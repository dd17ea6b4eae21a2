//! Large values, which are kept in a separate scratch file while their keys are sorted.
//!
//! A run holds only a fixed-size reference to such a value. So the value is written once, however
//! many merge passes there are, and a merge never holds one for each of its runs.
//!
//! ```text
//! reference = offset: u64 | length: u64 | XXH3 of the value: u64
//! ```

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use trieseg_storage::{self as storage, FileSystem, ScratchFile};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use crate::error::Result;

pub(super) const REFERENCE_LEN: usize = 24;

pub(super) struct LargeValues {
    /// A value of at least this many bytes is large.
    pub threshold: usize,
    file_system: Arc<dyn FileSystem>,
    directory: PathBuf,
    /// Created for the first large value.
    file: Option<Box<dyn ScratchFile>>,
    len: u64,
}

impl LargeValues {
    pub(super) fn new(
        file_system: Arc<dyn FileSystem>,
        directory: &Path,
        threshold: usize,
    ) -> Self {
        Self { threshold, file_system, directory: directory.to_owned(), file: None, len: 0 }
    }

    /// Writes the concatenation of `parts` as one value, and returns its reference.
    pub(super) fn write(&mut self, parts: &[&[u8]]) -> Result<Vec<u8>> {
        let failed = |action| storage::Error::io(action, &self.directory);
        let file = match &mut self.file {
            Some(file) => file,
            none => {
                let file = self.file_system.create_scratch(&self.directory);
                none.insert(file.map_err(failed("create a scratch file in"))?)
            }
        };
        let (offset, mut hasher) = (self.len, Xxh3Default::new());
        for part in parts.iter().filter(|part| !part.is_empty()) {
            file.append(part).map_err(failed("write a scratch file in"))?;
            hasher.update(part);
            self.len += part.len() as u64;
        }
        Ok([offset, self.len - offset, hasher.digest()].map(u64::to_le_bytes).concat())
    }

    pub(super) fn read(&self, reference: &[u8]) -> Result<Vec<u8>> {
        let failed = storage::Error::io("read a scratch file in", &self.directory);
        Ok(self.read_checked(reference).map_err(failed)?)
    }

    fn read_checked(&self, reference: &[u8]) -> io::Result<Vec<u8>> {
        let fields = reference.as_chunks().0.first_chunk().ok_or_else(corrupt)?;
        let [offset, len, hash] = fields.map(u64::from_le_bytes);
        let file = self.file.as_ref().filter(|_| offset.saturating_add(len) <= self.len);
        let (Some(file), Ok(len)) = (file, usize::try_from(len)) else { return Err(corrupt()) };
        let mut value = vec![0; len];
        file.read_at(offset, &mut value)?;
        if xxh3_64(&value) == hash { Ok(value) } else { Err(corrupt()) }
    }
}

/// The error for a scratch file whose content has changed.
pub(super) fn corrupt() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "its content has changed since it was written")
}

#[test]
fn a_reference_that_does_not_match_the_file_is_refused() {
    let directory = tempfile::tempdir().unwrap();
    let mut values = LargeValues::new(Arc::new(storage::OsFileSystem), directory.path(), 0);
    values.write(&[b"first"]).unwrap();
    let reference = values.write(&[b"sec", b"", b"ond"]).unwrap();
    assert_eq!(values.read(&reference).unwrap(), b"second");
    for bit in 0..8 * REFERENCE_LEN {
        let mut changed = reference.clone();
        changed[bit / 8] ^= 1 << (bit % 8);
        assert!(matches!(values.read(&changed), Err(crate::Error::Io { .. })));
    }
}
