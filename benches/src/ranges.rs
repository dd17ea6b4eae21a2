//! The `ranges` benchmark: the requests, time and memory of queries that read by ranges, from a file
//! and from an HTTP server on loopback.

#[path = "../../bridges/object-store/tests/remote/server.rs"]
mod server;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use trieseg::io::{BlockCache, FileRange};
use trieseg::{Options, Segment, SegmentWriter};
use trieseg_object_store::Location;

use crate::contenders::Scratch;
use crate::key_files::KeyFile;
use crate::scale::urls::Urls;
use crate::scale::usage::counter;
use crate::table;
use crate::timing::Tasks;
use server::Server;

const TRIALS: usize = 200;
const BATCH: usize = 1000;
const LATENCY: Duration = Duration::from_millis(20);
const ROUNDS: usize = 15;
const LOOKUPS: usize = 50_000;
/// It holds all of any segment that is measured.
const LARGE_CACHE: usize = 16 << 30;
const SCAN_CACHE: usize = 8 << 20;
const MIB: f64 = (1 << 20) as f64;

type Figures = Vec<(&'static str, String)>;

/// A segment in a file and on the server, in which each key's value is its rank in decimal.
struct Subject<'a> {
    key: &'a dyn Fn(u64) -> Vec<u8>,
    len: u64,
    file: Scratch,
    server: Server,
    url: String,
    /// Of all keys and values.
    digest: u64,
}

pub fn run(file: &Path, millions: u64) -> Result<()> {
    let file = KeyFile::read(file)?;
    let (keys, urls) = (file.keys(), Urls::new(millions * 1_000_000, 1));
    let listed = measure(keys.len() as u64, &|rank| keys[rank as usize].into())?;
    let generated = measure(urls.count, &|rank| {
        let mut url = Vec::new();
        urls.write(rank, &mut url);
        url
    })?;
    let mut rows = vec![table::row("", [file.name.clone(), format!("{millions} million keys")])];
    rows.extend(listed.iter().zip(&generated).map(|(a, b)| table::row(a.0, [&a.1, &b.1])));
    table::print(&rows);
    Ok(())
}

fn measure(len: u64, key: &dyn Fn(u64) -> Vec<u8>) -> Result<Figures> {
    let (file, server, mut digest) = (Scratch::new(), Server::start()?, DefaultHasher::new());
    let mut writer = SegmentWriter::create(&file.0, Options::default())?;
    for rank in 0..len {
        let (key, value) = (key(rank), rank.to_string());
        (&key[..], value.as_bytes()).hash(&mut digest);
        writer.insert(key, value)?;
    }
    let size = ("The segment, MiB", format!("{:.0}", writer.finish()?.file_bytes as f64 / MIB));
    let url = server.put("segment", std::fs::read(&file.0)?);
    let subject = Subject { key, len, file, server, url, digest: digest.finish() };
    let parts = [subject.lookups()?, subject.batches()?, subject.warm()?, subject.scans()?];
    Ok([vec![size], parts.concat()].concat())
}

fn open(place: &str, cache: &BlockCache) -> Result<Segment> {
    Ok(match place.starts_with("http://") {
        true => Segment::from_reader(Location::parse(place)?.open()?, cache)?,
        false => Segment::from_reader(FileRange::open(place)?, cache)?,
    })
}

impl Subject<'_> {
    fn queries(&self, count: usize, random: &mut Rng) -> Vec<(Vec<u8>, u64)> {
        (0..count).map(|_| random.u64(..self.len)).map(|rank| ((self.key)(rank), rank)).collect()
    }

    /// The segment on the server, with the tables of all partitions in its cache. The few blocks that
    /// come with them are cached too.
    fn with_cached_tables(&self) -> Result<Segment> {
        let segment = open(&self.url, &BlockCache::new(LARGE_CACHE))?;
        let step = self.len / segment.sizes()?.partition_count / 4;
        segment
            .rank_many((0..self.len).step_by(step as usize).chain([self.len - 1]).map(self.key))?;
        self.server.take_traffic();
        Ok(segment)
    }

    /// The most traffic that any of many lookups takes.
    fn lookups(&self) -> Result<Figures> {
        let (mut random, mut most) = (Rng::with_seed(1), [(0, 0); 3]);
        let mut record = |kind: usize| {
            let (requests, bytes) = self.server.take_traffic();
            most[kind] = (most[kind].0.max(requests), most[kind].1.max(bytes));
        };
        for (key, rank) in self.queries(TRIALS, &mut random) {
            ensure!(open(&self.url, &BlockCache::new(SCAN_CACHE))?.rank(key)? == Some(rank));
            record(0);
        }
        let segment = self.with_cached_tables()?;
        for (key, rank) in self.queries(TRIALS, &mut random) {
            ensure!(segment.rank(key)? == Some(rank));
            record(1);
        }
        for (key, rank) in self.queries(TRIALS, &mut random) {
            ensure!(segment.get(key)?.as_deref() == Some(rank.to_string().as_bytes()));
            record(2);
        }
        let names = ["Open, and a first `rank`", "A later `rank`", "A later `get`"];
        let traffic = most.map(|(requests, bytes)| {
            format!("{} KiB in {}", bytes.div_ceil(1024), in_words(requests))
        });
        Ok(names.into_iter().zip(traffic).collect())
    }

    /// The slowest of five batches, each with its own connections and cache.
    fn batches(&self) -> Result<Figures> {
        let mut slowest = (Duration::ZERO, 0);
        for seed in 0..5 {
            let (segment, queries) =
                (self.with_cached_tables()?, self.queries(BATCH, &mut Rng::with_seed(seed)));
            self.server.state().latency = LATENCY;
            let started = Instant::now();
            let ranks = segment.rank_many(queries.iter().map(|query| &query.0))?;
            slowest = slowest.max((started.elapsed(), self.server.take_traffic().0));
            self.server.state().latency = Duration::ZERO;
            ensure!(ranks.into_iter().eq(queries.iter().map(|query| Some(query.1))));
        }
        let (time, requests) = slowest;
        let figure = format!("{:.2} s for {}", time.as_secs_f64(), in_words(requests));
        Ok(vec![("1,000 keys, with 20 ms added to each request", figure)])
    }

    fn warm(&self) -> Result<Figures> {
        let mut random = Rng::with_seed(2);
        let queries = &Vec::from_iter((0..ROUNDS).map(|_| self.queries(LOOKUPS, &mut random)));
        let cached =
            |bytes| Segment::from_reader(FileRange::open(&self.file.0)?, &BlockCache::new(bytes));
        let (mapped, mut tasks) = (Segment::open(&self.file.0)?, Tasks::new());
        for (number, segment) in [mapped, cached(LARGE_CACHE)?].into_iter().enumerate() {
            let look_up = move |round: usize| {
                for (key, rank) in &queries[round] {
                    assert_eq!(segment.rank(key).unwrap(), Some(*rank));
                }
                LOOKUPS
            };
            (0..ROUNDS).for_each(|round| _ = look_up(round));
            tasks.add(number, look_up);
        }
        let times = tasks.run(ROUNDS);
        let ratio = format!("{:.2}", times[&1].wall / times[&0].wall);
        Ok(vec![("`rank` by `pread` with a warm cache, over mapped", ratio)])
    }

    fn scans(&self) -> Result<Figures> {
        let scan = |place: &str| {
            let output =
                Command::new(std::env::current_exe()?).args(["scan-memory", place]).output()?;
            let printed = String::from_utf8(output.stdout)?;
            let memory = printed.strip_prefix(&self.digest.to_string()).with_context(|| {
                format!("a scan went wrong: {}", String::from_utf8_lossy(&output.stderr))
            })?;
            anyhow::Ok(memory.trim().to_owned())
        };
        Ok(vec![
            ("Memory of a full scan by `pread`, MiB", scan(&self.file.0.to_string_lossy())?),
            ("Memory of a full scan over HTTP, MiB", scan(&self.url)?),
            ("Its requests", self.server.take_traffic().0.to_string()),
        ])
    }
}

fn in_words(requests: usize) -> String {
    format!("{requests} request{}", if requests == 1 { "" } else { "s" })
}

/// Scans all keys and values. Prints their digest, and how far resident memory grew, in MiB.
pub fn print_scan_memory(place: &str) -> Result<()> {
    let (before, mut digest) = (counter("status", "VmRSS:"), DefaultHasher::new());
    let segment = open(place, &BlockCache::new(SCAN_CACHE))?;
    let mut cursor = segment.cursor();
    while let Some(entry) = cursor.next_entry()? {
        (entry.key(), &*entry.value()?).hash(&mut digest);
    }
    let kib = counter("status", "VmHWM:") - before;
    println!("{} {:.1}", digest.finish(), kib as f64 / 1024.0);
    Ok(())
}
