//! trieseg behind the benchmarks' `Dictionary` interface. As in real use, each segment is a file
//! that is fsynced when written and memory-mapped when read.

use tempfile::{NamedTempFile, TempPath};
use trieseg::merge::Merge;
use trieseg::{Options, Segment, SegmentWriter};

use super::{BATCH, Dictionary, Digest};
use crate::key_files::Query;

/// A temporary path for a segment. The file is removed when this is dropped.
pub struct Scratch(pub TempPath);

impl Scratch {
    pub fn new() -> Self {
        Self(NamedTempFile::new().unwrap().into_temp_path())
    }

    pub fn write(keys: impl IntoIterator<Item = impl AsRef<[u8]>>, options: Options) -> Self {
        let scratch = Self::new();
        let mut writer = SegmentWriter::create(&scratch.0, options).unwrap();
        keys.into_iter().for_each(|key| writer.add(key).unwrap());
        writer.finish().unwrap();
        scratch
    }
}

pub struct Trieseg(pub Segment);

impl Trieseg {
    pub fn build(keys: &[&str], options: Options) -> Self {
        Self(Segment::open(Scratch::write(keys, options).0).unwrap())
    }

    pub fn merge(parts: &[Self], options: Options) -> Self {
        let scratch = Scratch::new();
        Merge::new(parts.iter().map(|part| &part.0)).write(&scratch.0, options).unwrap();
        Self(Segment::open(scratch.0).unwrap())
    }

    pub fn hash_bytes(&self) -> usize {
        self.0.sizes().unwrap().hash as usize
    }

    pub fn hash(&self, queries: &[Query]) {
        queries.iter().for_each(|q| assert_eq!(Some(self.0.hash(&q.key).unwrap()), q.rank));
    }

    pub fn hash_many(&self, queries: &[Query]) {
        for batch in queries.chunks(BATCH) {
            let ranks = self.0.hash_many(batch.iter().map(|q| &q.key)).unwrap();
            assert!(ranks.into_iter().map(Some).eq(batch.iter().map(|q| q.rank)));
        }
    }

    pub fn key_many(&self, queries: &[Query]) {
        for batch in queries.chunks(BATCH) {
            let keys = self.0.key_many(batch.iter().map(|q| q.rank.unwrap())).unwrap();
            assert!(
                keys.into_iter().map(Option::unwrap).eq(batch.iter().map(|q| q.key.as_bytes()))
            );
        }
    }
}

impl Dictionary for Trieseg {
    fn bytes(&self) -> usize {
        self.0.sizes().unwrap().file as usize - self.hash_bytes()
    }

    fn rank(&self, queries: &[Query]) {
        queries.iter().for_each(|q| assert_eq!(self.0.rank(&q.key).unwrap(), q.rank));
    }

    fn rank_many(&self, queries: &[Query]) {
        for batch in queries.chunks(BATCH) {
            let ranks = self.0.rank_many(batch.iter().map(|q| &q.key)).unwrap();
            assert!(ranks.into_iter().eq(batch.iter().map(|q| q.rank)));
        }
    }

    fn key(&self, queries: &[Query]) {
        let mut key = Vec::new();
        for q in queries {
            assert!(self.0.key_into(q.rank.unwrap(), &mut key).unwrap() && key == q.key.as_bytes());
        }
    }

    fn scan(&self, keys: Option<&[&str]>) -> Digest {
        let (mut digest, mut cursor) = (Digest::default(), self.0.cursor());
        while let Some(entry) = cursor.next_entry().unwrap() {
            digest.add(entry.key(), keys);
        }
        digest
    }
}
