//! Tests of reading over a network. Every server is on loopback, and every client of a cloud is given
//! its endpoint and static credentials, so that it never looks for a metadata service.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

mod faults;
mod real_servers;
mod release_api;
mod requests;
mod server;

use std::io::{self, ErrorKind};
use std::sync::LazyLock;

use server::{Quirk, Server};
use trieseg::io::BlockCache;
use trieseg::store::{Store, StoreOptions};
use trieseg::{Effort, Options, Segment, SegmentWriter, ValueKind};
use trieseg_object_store::Location;

const KEYS: u64 = 60_000;
const SECRET: &str = "c2VjcmV0c2VjcmV0";

fn key(rank: u64) -> String {
    format!("{rank:06}/{:032x}", u128::from(rank + 1).wrapping_pow(41).swap_bytes())
}

/// A segment in which each value is its key's rank and `mark`.
fn segment_bytes(mark: &str) -> Vec<u8> {
    let mut writer =
        SegmentWriter::new(Vec::new(), Options::default().effort(Effort::Fast)).unwrap();
    (0..KEYS).for_each(|rank| writer.insert(key(rank), format!("{rank} {mark}")).unwrap());
    writer.finish_into_inner().unwrap().0
}

static OLD: LazyLock<Vec<u8>> = LazyLock::new(|| segment_bytes("old"));
/// It has the keys of `OLD`, and is longer, since a server's ETag can come from the size.
static NEW: LazyLock<Vec<u8>> = LazyLock::new(|| segment_bytes("new and longer"));

fn open(location: &Location) -> io::Result<Segment> {
    Ok(Segment::from_reader(location.open()?, &BlockCache::new(16 << 20))?)
}

fn http(url: &str) -> Location {
    Location::parse(url).unwrap()
}

/// The object `name` of the bucket `bucket` at the S3 server `endpoint`.
fn s3(endpoint: &str, name: &str) -> Location {
    Location::parse_with(&format!("s3://bucket/{name}"), s3_settings(endpoint)).unwrap()
}

fn s3_settings(endpoint: &str) -> [(&str, &str); 4] {
    [
        ("endpoint", endpoint),
        ("access_key_id", SECRET),
        ("secret_access_key", SECRET),
        ("token", SECRET),
    ]
}

/// The path `/bucket/{name}` of `server`, through each kind of client.
fn every_client(server: &Server, name: &str) -> [Location; 4] {
    let url = &server.url[..];
    let azure = [("endpoint", url), ("account_name", "account"), ("access_key", SECRET)];
    let account = format!(
        r#"{{"gcs_base_url": "{url}", "disable_oauth": true, "client_email": "", "private_key": "",
             "private_key_id": ""}}"#
    );
    let google = [("service_account_key", &account[..]), ("allow_http", "true")];
    let with_password = url.replace("://", &format!("://user:{SECRET}@"));
    [
        http(&format!("{with_password}/bucket/{name}?signature={SECRET}")),
        s3(url, name),
        Location::parse_with(&format!("az://bucket/{name}"), azure).unwrap(),
        Location::parse_with(&format!("gs://bucket/{name}"), google).unwrap(),
    ]
}

/// Asserts that the segment at `location` is `OLD`.
fn assert_answers(location: &Location) {
    let segment = open(location).unwrap();
    assert_eq!(&*segment.get(key(777)).unwrap().unwrap(), b"777 old");
    let ranks = Vec::from_iter((0..KEYS).step_by(997));
    let found = segment.rank_many(ranks.iter().copied().map(key)).unwrap();
    assert_eq!(found, Vec::from_iter(ranks.into_iter().map(Some)));
    let keys = segment.cursor().into_iter().map(|entry| entry.unwrap().key);
    assert!(keys.eq((0..KEYS).map(|rank| key(rank).into_bytes())));
    segment.verify().unwrap();
}

/// Asserts that a segment that is open at `location` refuses what `replace` puts there.
fn assert_replacement_is_refused(location: &Location, replace: impl FnOnce()) {
    let segment = open(location).unwrap();
    assert_eq!(segment.rank(key(5)).unwrap(), Some(5));
    replace();
    let error = io::Error::from(segment.get(key(KEYS - 1)).unwrap_err());
    assert_eq!(error.kind(), ErrorKind::StaleNetworkFileHandle, "{error}");
}

/// Gives `put` the name and the bytes of each file of a store, and queries that at `location`.
fn assert_store_answers(location: &Location, put: impl Fn(&str, Vec<u8>)) {
    let (cache, options) = (BlockCache::new(1 << 20), StoreOptions::default());
    assert!(location.open_snapshot(&cache, &options).is_err());
    let directory = tempfile::tempdir().unwrap();
    let values = Options::default().values(ValueKind::Bytes);
    let store =
        Store::open(&directory, options.clone().segments(values).background(false)).unwrap();
    let mut batch = store.batch().unwrap();
    batch.ingest(&Segment::from_bytes(OLD.clone()).unwrap()).unwrap();
    batch.commit().unwrap();
    let mut batch = store.batch().unwrap();
    batch.delete(key(1)).and_then(|()| batch.insert(key(2), "changed")).unwrap();
    batch.commit().unwrap();
    for file in directory.path().read_dir().unwrap().map(Result::unwrap) {
        put(file.file_name().to_str().unwrap(), std::fs::read(file.path()).unwrap());
    }
    let snapshot = location.open_snapshot(&cache, &options).unwrap();
    let values = [0, 1, 2].map(|rank| snapshot.get(key(rank)).unwrap().map(|value| value.to_vec()));
    assert_eq!(values, [Some(b"0 old".to_vec()), None, Some(b"changed".to_vec())]);
    assert_eq!(snapshot.len().unwrap(), KEYS - 1);
    snapshot.verify().unwrap();
}
