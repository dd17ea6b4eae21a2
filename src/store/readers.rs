//! The files of a store that is read by ranges.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use trieseg_storage::{self as storage, ReadAt, Source};

use super::directory::{StoreFiles, open_member, wrong_kind_as_corruption};
use super::file_name::{FileName, MANIFEST};
use super::manifest::Manifest;
use crate::error::Result;
use crate::segment::{BlockCache, Segment};
use crate::values::ValueCache;

pub(super) struct StoreReaders<'a> {
    pub path: &'a Path,
    pub open: &'a dyn Fn(&str) -> io::Result<Arc<dyn ReadAt>>,
    pub blocks: &'a BlockCache,
    pub values: Option<&'a ValueCache>,
}

impl StoreReaders<'_> {
    /// `None` if there is no such file.
    fn source(&self, name: &str) -> Result<Option<Source>> {
        match (self.open)(name) {
            Ok(reader) => Ok(Some(Source::from_reader(reader)?)),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                Ok(None)
            }
            // An error of ours names its file already.
            Err(error) => Err(error.downcast().unwrap_or_else(|error| {
                storage::Error::io("open", &self.path.join(name))(error).into()
            })),
        }
    }
}

impl StoreFiles for StoreReaders<'_> {
    fn path(&self) -> &Path {
        self.path
    }

    fn read_manifest(&self) -> Result<Option<(Manifest, u64)>> {
        let Some(source) = self.source(MANIFEST)? else { return Ok(None) };
        let manifest = Manifest::read(&source.read_whole()?).map_err(wrong_kind_as_corruption)?;
        Ok(Some((manifest, source.len() as u64)))
    }

    fn open_segment(&self, name: FileName) -> Result<Option<Segment>> {
        let open = |source| open_member(source, Some(self.blocks), self.values);
        self.source(&name.text())?.map(open).transpose()
    }
}
