//! The contenders of the `feed` benchmark.

use std::collections::HashSet;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;
use rocksdb::{
    BlockBasedOptions, Cache, DB, DBCompressionType, DataBlockIndexType, WaitForCompactOptions,
    WriteBatch, WriteOptions,
};
use trieseg::store::{Store, StoreOptions};

pub const NAMES: [&str; 3] = ["trieseg", "RocksDB, zstd", "RocksDB, LZ4 above zstd"];

pub struct Answers {
    pub are_new: Vec<bool>,
    /// The time of the lookups, and of filling the batch. All the rest counts for the commit.
    pub asking: Duration,
}

pub trait SeenSet {
    /// Says which of `urls` are new, and commits those durably.
    fn add_new(&self, urls: &[Vec<u8>]) -> Result<Answers>;

    /// Finishes the compactions that are due.
    fn close(self: Box<Self>) -> Result<()>;
}

/// Opens the contender that has this number in `NAMES`.
pub fn open(contender: usize, directory: &Path) -> Result<Box<dyn SeenSet>> {
    Ok(match contender {
        0 => Box::new(Store::open(directory, StoreOptions::default())?),
        1 => Box::new(open_rocksdb(directory, DBCompressionType::Zstd)?),
        _ => Box::new(open_rocksdb(directory, DBCompressionType::Lz4)?),
    })
}

impl SeenSet for Store {
    fn add_new(&self, urls: &[Vec<u8>]) -> Result<Answers> {
        let (mut batch, started) = (self.batch()?, Instant::now());
        let answers = Answers { are_new: batch.add_many_if_new(urls)?, asking: started.elapsed() };
        batch.commit()?;
        Ok(answers)
    }

    fn close(self: Box<Self>) -> Result<()> {
        Ok(Store::close(*self)?)
    }
}

/// The last level has zstd, and those above it have `compression`. The block cache gets the memory
/// that the memtables, indexes and Bloom filters leave.
fn open_rocksdb(directory: &Path, compression: DBCompressionType) -> Result<DB> {
    let (mut options, mut tables) = (rocksdb::Options::default(), BlockBasedOptions::default());
    tables.set_bloom_filter(10.0, false);
    tables.set_data_block_index_type(DataBlockIndexType::BinaryAndHash);
    tables.set_block_cache(&Cache::new_hyper_clock_cache(192 << 20, 0));
    options.set_block_based_table_factory(&tables);
    options.set_compression_type(compression);
    options.set_bottommost_compression_type(DBCompressionType::Zstd);
    options.set_memtable_prefix_bloom_ratio(0.02);
    options.set_memtable_whole_key_filtering(true);
    options.set_max_background_jobs(std::thread::available_parallelism()?.get().max(2) as i32);
    options.create_if_missing(true);
    Ok(DB::open_cf_with_opts(&options, directory, [("default", options.clone())])?)
}

impl SeenSet for DB {
    fn add_new(&self, urls: &[Vec<u8>]) -> Result<Answers> {
        let (started, family) = (Instant::now(), self.cf_handle("default").unwrap());
        // MultiGet sorts all its keys, and so reads each block once.
        let found = self.batched_multi_get_cf(family, urls, false);
        let (mut added, mut are_new) = (HashSet::with_capacity(urls.len()), Vec::new());
        for (url, found) in urls.iter().zip(found) {
            are_new.push(found?.is_none() && added.insert(url));
        }
        // A memtable takes sorted keys faster.
        let (mut added, mut batch) = (Vec::from_iter(added), WriteBatch::default());
        added.sort_unstable();
        added.into_iter().for_each(|url| batch.put(url, []));
        let (asking, mut durable) = (started.elapsed(), WriteOptions::default());
        durable.set_sync(true);
        self.write_opt(batch, &durable)?;
        Ok(Answers { are_new, asking })
    }

    fn close(self: Box<Self>) -> Result<()> {
        let mut options = WaitForCompactOptions::default();
        options.set_flush(true);
        Ok(self.wait_for_compact(&options)?)
    }
}
