//! Helpers that create and inspect databases.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use rocksdb::{DB, IteratorMode, MergeOperands, SstFileWriter};
use trieseg::{Options, Segment};
use trieseg_rocksdb::{Error, Import};

pub struct TestDir(pub tempfile::TempDir);

impl TestDir {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// The database `source`, with `options` for its default family and `for_other` for "other".
    pub fn database(&self, mut options: rocksdb::Options, for_other: rocksdb::Options) -> DB {
        options.create_if_missing(true);
        options.create_missing_column_families(true);
        let families = [("default", options.clone()), ("other", for_other)];
        DB::open_cf_with_opts(&options, self.path("source"), families).unwrap()
    }

    pub fn import(&self, family: &str) -> Result<Segment, Error> {
        let (before, output) =
            (files_in(&self.path("source")), self.path(&format!("{family}.seg")));
        let imported = Import::database(self.path("source"))
            .column_family(family)
            .write(&output, Options::default());
        assert!(files_in(&self.path("source")) == before && output.exists() == imported.is_ok());
        imported.map(|_| Segment::open(output).unwrap())
    }

    pub fn sst(
        &self,
        name: &str,
        options: &rocksdb::Options,
        fill: impl FnOnce(&mut SstFileWriter),
    ) -> PathBuf {
        let mut writer = SstFileWriter::create(options);
        writer.open(self.path(name)).unwrap();
        fill(&mut writer);
        writer.finish().unwrap();
        self.path(name)
    }
}

pub fn files_in(dir: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = dir.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

pub fn plain() -> rocksdb::Options {
    rocksdb::Options::default()
}

pub fn entries(database: &DB, family: &str) -> Vec<(Vec<u8>, Vec<u8>)> {
    let all = match database.cf_handle(family) {
        Some(handle) => database.iterator_cf(handle, IteratorMode::Start),
        None => database.iterator(IteratorMode::Start),
    };
    all.map(|entry| entry.map(|(key, value)| (key.into(), value.into())).unwrap()).collect()
}

pub fn merging() -> rocksdb::Options {
    let mut options = plain();
    options.set_merge_operator_associative(
        "last",
        |_: &[u8], _: Option<&[u8]>, operands: &MergeOperands| {
            operands.iter().last().map(<[u8]>::to_vec)
        },
    );
    options
}

pub fn ordered_by(name: &str) -> rocksdb::Options {
    let mut options = plain();
    options.set_comparator(name, Box::new(|left, right| right.cmp(left)));
    options
}

/// The default options, changed by a string in RocksDB's `name=value;` syntax.
pub fn with(options: &str) -> rocksdb::Options {
    plain().get_options_from_string(options).unwrap()
}

/// The files in `dir` with this extension, oldest first.
pub fn files_with(dir: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = dir.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> =
        paths.filter(|path| path.extension() == Some(extension.as_ref())).collect();
    paths.sort();
    paths
}

pub fn segment_entries(segment: &Segment) -> Vec<(Vec<u8>, Vec<u8>)> {
    let (mut cursor, mut entries) = (segment.cursor(), Vec::new());
    while let Some(entry) = cursor.next_entry().unwrap() {
        entries.push((entry.key().to_vec(), entry.value().unwrap().to_vec()));
    }
    entries
}

pub fn keys(segment: &Segment) -> Vec<String> {
    segment_entries(segment).into_iter().map(|(key, _)| String::from_utf8(key).unwrap()).collect()
}
