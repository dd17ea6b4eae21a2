//! FROZEN: never edit this file. If it stops compiling or passing, fix the crate.
//!
//! It uses every public item of trieseg-rocksdb 0.1.0 as a user may, and so guards the promise that
//! programs written for that release keep working. It depends on no file's bytes, no message's words
//! and no other test file. Tests of newer items belong elsewhere.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rocksdb::{DB, MergeOperands, SstFileWriter};
use trieseg::store::{Snapshot, Store, StoreOptions};
use trieseg::{Options, Segment, Summary};
use trieseg_rocksdb::{
    Error, Import, Result, Source, column_families, export_database, export_sst_files,
};

fn create(path: &Path, mut options: rocksdb::Options) -> DB {
    options.create_if_missing(true);
    DB::open(&options, path).unwrap()
}

fn value(segment: impl AsRef<Path>, key: &str) -> Option<Vec<u8>> {
    Segment::open(segment).unwrap().get(key).unwrap().map(|value| value.to_vec())
}

#[test]
fn the_types_keep_their_traits() {
    fn shared<T: Debug + Send + Sync + Unpin>() {}
    fn unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    fn owned<T: Clone + 'static>() {}
    fn copied<T: Copy>() {}
    fn error<T: std::error::Error + From<trieseg::Error> + 'static>() {}
    shared::<Import>();
    shared::<Error>();
    shared::<Source<'_>>();
    unwind_safe::<Import>();
    owned::<Import>();
    copied::<Source<'_>>();
    error::<Error>();

    let default_error: Result<u8> = Ok::<u8, Error>(1);
    let other_error: Result<u8, String> = Ok(1);
    assert_eq!(default_error.ok(), other_error.ok());
}

#[test]
fn a_database_is_imported() {
    let dir = tempfile::tempdir().unwrap();
    let [path, wal, output] = ["db", "wal", "out"].map(|name| dir.path().join(name));
    let mut options = rocksdb::Options::default();
    options.set_wal_dir(&wal);
    let mut database = create(&path, options);
    database.create_cf("other", &rocksdb::Options::default()).unwrap();
    database.put("a", "1").unwrap();
    database.put_cf(database.cf_handle("other").unwrap(), "b", "2").unwrap();
    drop(database);

    let names: Vec<String> = column_families(&path).unwrap();
    assert_eq!(names, ["default", "other"]);
    assert_eq!(column_families(path.to_str().unwrap()).unwrap(), names);

    // An `Rc` is not `Send`.
    let import: Import = Import::database(Rc::<Path>::from(&*path)).log_folder(&wal);
    let summary: Result<Summary> = import.write(&output, Options::default());
    assert_eq!(summary.unwrap().keys, 1);
    assert_eq!(value(&output, "a").unwrap(), b"1");

    for other in [import.clone().column_family("other"), import.column_family(names[1].clone())] {
        let other = other.allow_torn_log(true).log_folder(wal.to_str().unwrap());
        other.write(Rc::<Path>::from(&*output), Options::default().filter(true)).unwrap();
        assert_eq!((value(&output, "a"), value(&output, "b")), (None, Some(b"2".to_vec())));
    }
}

#[test]
fn sst_files_are_imported() {
    let dir = tempfile::tempdir().unwrap();
    let (options, output) = (rocksdb::Options::default(), dir.path().join("out"));
    let files = ["old", "new"].map(|name| {
        let mut writer = SstFileWriter::create(&options);
        writer.open(dir.path().join(name)).unwrap();
        writer.put("key", name).unwrap();
        writer.finish().unwrap();
        dir.path().join(name)
    });
    let not_send = files.iter().map(|file| Rc::<Path>::from(&**file));
    for import in
        [Import::sst_files(not_send), Import::sst_files(&files), Import::sst_files(files.to_vec())]
    {
        assert_eq!(import.write(&output, Options::default()).unwrap().keys, 1);
        assert_eq!(value(&output, "key").unwrap(), b"new");
    }
}

#[test]
fn segments_and_snapshots_are_exported() {
    let dir = tempfile::tempdir().unwrap();
    let path = |name: &str| dir.path().join(name);
    let store = Store::open(path("store"), StoreOptions::default()).unwrap();
    let mut batch = store.batch().unwrap();
    batch.add("key").unwrap();
    batch.commit().unwrap();
    let snapshot: Snapshot = store.snapshot();

    let exported: Result<()> = export_database(&snapshot, path("db"));
    exported.unwrap();
    Import::database(path("db")).write(path("seg"), Options::default()).unwrap();
    let segment = Segment::open(path("seg")).unwrap();
    export_database(&segment, path("from a segment")).unwrap();
    assert!(DB::open_default(path("from a segment")).unwrap().get("key").unwrap().is_some());
    assert_eq!(export_sst_files(&segment, path("a")).unwrap().len(), 1);
    assert_eq!(export_sst_files(&snapshot, path("b")).unwrap().len(), 1);

    let sources: [Source<'_>; 4] = [
        Source::Segment(&segment),
        Source::Snapshot(&snapshot),
        Source::from(&segment),
        (&snapshot).into(),
    ];
    for (n, source) in sources.into_iter().enumerate() {
        match source {
            Source::Segment(segment) => assert!(n % 2 == 0 && segment.len() == 1),
            Source::Snapshot(inner) => assert!(n % 2 == 1 && std::ptr::eq(inner, &snapshot)),
            _ => unreachable!(),
        }
        let files: Vec<PathBuf> = export_sst_files(source, path(&format!("files {n}"))).unwrap();
        let database = DB::open_default(path(&format!("ingested {n}"))).unwrap();
        database.ingest_external_file(files).unwrap();
        assert_eq!(database.get("key").unwrap(), Some(Vec::new()));
        export_database(source, path(&format!("db {n}"))).unwrap();
    }
}

#[test]
fn each_error_keeps_its_variant_and_its_fields() {
    let dir = tempfile::tempdir().unwrap();
    let at = |name: &str| dir.path().join(name);
    let fail = |import: Import| {
        let error = import.write(at("out"), Options::default()).unwrap_err();
        assert!(!error.to_string().is_empty() && !at("out").exists());
        error
    };

    let Error::Io { path, action, source, .. } = fail(Import::database(at("absent"))) else {
        panic!()
    };
    let (path, _, source): (PathBuf, &'static str, std::io::Error) = (path, action, source);
    assert_eq!((path, source.kind()), (at("absent"), std::io::ErrorKind::NotFound));

    let mut options = rocksdb::Options::default();
    options.set_merge_operator_associative(
        "last",
        |_: &[u8], _: Option<&[u8]>, operands: &MergeOperands| {
            operands.iter().last().map(<[u8]>::to_vec)
        },
    );
    create(&at("merged"), options).merge("key", "1").unwrap();
    let Error::MergeOperands { path, key, operator, .. } = fail(Import::database(at("merged")))
    else {
        panic!()
    };
    let found: (PathBuf, Vec<u8>, Option<String>) = (path, key, operator);
    assert_eq!(found, (at("merged"), b"key".to_vec(), Some("last".to_owned())));

    let import = Import::database(at("merged")).column_family("absent");
    let Error::NoColumnFamily { path, name, present, .. } = fail(import) else { panic!() };
    let found: (PathBuf, String, Vec<String>) = (path, name, present);
    assert_eq!(found, (at("merged"), "absent".to_owned(), vec!["default".to_owned()]));

    let order = || Box::new(|left: &[u8], right: &[u8]| left.cmp(right));
    let mut options = rocksdb::Options::default();
    options.set_comparator("mine", order());
    drop(create(&at("ordered"), options));
    let Error::ForeignComparator { path, name, .. } = fail(Import::database(at("ordered"))) else {
        panic!()
    };
    let found: (PathBuf, String) = (path, name);
    assert_eq!(found, (at("ordered"), "mine".to_owned()));

    let mut options = rocksdb::Options::default();
    let bare = Box::new(|left: &[u8], _, right: &[u8], _| left.cmp(right));
    options.set_comparator_with_ts("leveldb.BytewiseComparator.u64ts", 8, order(), order(), bare);
    drop(create(&at("stamped"), options));
    let Error::Timestamps { path, .. } = fail(Import::database(at("stamped"))) else { panic!() };
    let path: PathBuf = path;
    assert_eq!(path, at("stamped"));

    drop(create(&at("plain"), rocksdb::Options::default()));
    let result = Import::database(at("plain")).write(at("absent/out"), Options::default());
    let Err(Error::Trieseg(inner)) = result else { panic!() };
    let inner: trieseg::Error = inner;
    let Error::Trieseg(inner) = Error::from(inner) else { panic!() };
    let boxed: Box<dyn std::error::Error + Send + Sync> = Error::Trieseg(inner).into();
    assert!(boxed.is::<Error>());
}
