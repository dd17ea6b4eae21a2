//! The `scale` benchmark: checks whether the time, memory and disk space per key grow with the
//! number of keys. It sorts, builds, merges, verifies and queries generated URLs.

pub mod urls;
pub mod usage;

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, ensure};
use trieseg::merge::Merge;
use trieseg::{Options, Segment, SegmentWriter, SortingWriter};

use crate::table;
use urls::Urls;

const SEED: u64 = 2026;
const PARTS: u64 = 4;
/// An upper bound on peak disk use, which is the sort's scratch file plus its output segment.
const DISK_BYTES_PER_KEY: u64 = 110;
const COLD_LOOKUPS: u64 = 200;
const WARM_LOOKUPS: usize = 500_000;

/// Prints `count` URLs in no order, an eighth of them twice.
pub fn print_urls(count: u64) -> Result<()> {
    ensure!((1..=Urls::MOST).contains(&count), "give a count from 1 to {}", Urls::MOST);
    let (urls, mut out) =
        (Urls::new(count, SEED), std::io::BufWriter::new(std::io::stdout().lock()));
    let written = urls.for_each(urls.scrambled(), |_, url| {
        out.write_all(url).and_then(|()| out.write_all(b"\n"))
    });
    match written.and_then(|()| out.flush()) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        result => Ok(result?),
    }
}

pub fn run(millions: &[u64]) -> Result<()> {
    let mut columns = Vec::new();
    for &millions in millions {
        ensure!(
            (1..=Urls::MOST / 1_000_000).contains(&millions),
            "{millions} million keys are out of range"
        );
        let (directory, urls) = (tempfile::tempdir()?, Urls::new(millions * 1_000_000, SEED));
        let needed = DISK_BYTES_PER_KEY * urls.count;
        ensure!(
            usage::free_bytes(directory.path()) > needed,
            "{millions} million keys need {needed} bytes free in TMPDIR"
        );
        columns.push(measure(&urls, directory.path())?);
    }
    let mut rows = vec![table::row("million keys", millions)];
    for (row, (name, _)) in columns.first().into_iter().flatten().enumerate() {
        rows.push(table::row(
            name,
            columns
                .iter()
                .map(|column| format!("{:.*}", usize::from(column[row].1 < 100.0), column[row].1)),
        ));
    }
    table::print(&rows);
    Ok(())
}

fn measure(urls: &Urls, directory: &Path) -> Result<Vec<(&'static str, f64)>> {
    let (options, count) = (Options::default().filter(true), urls.count);
    let (sorted, merged) = (directory.join("sorted"), directory.join("merged"));
    let parts = Vec::from_iter((0..PARTS).map(|part| directory.join(part.to_string())));
    let sort = usage::of(directory, || {
        let mut writer = SortingWriter::create(&sorted, options.clone())?;
        urls.for_each(urls.scrambled(), |_, url| writer.add(url))?;
        Ok(writer.finish().map(drop)?)
    })?;
    let build = usage::of(directory, || {
        parts.iter().zip(0..).try_for_each(|(path, part)| {
            let mut writer = SegmentWriter::create(path, options.clone())?;
            urls.for_each((part..count).step_by(PARTS as usize), |_, url| writer.add(url))?;
            Ok(writer.finish().map(drop)?)
        })
    })?;
    let merge = usage::of(directory, || {
        let parts = parts.iter().map(Segment::open).collect::<Result<Vec<_>, _>>()?;
        Ok(Merge::new(&parts).write(&merged, options.clone()).map(drop)?)
    })?;

    // A merge trains from its inputs' dictionaries, so the two files have the same keys in other bytes.
    let (built, segment) = (Segment::open(&sorted)?, Segment::open(&merged)?);
    // The two checks run concurrently, since each uses only one core.
    let verify = std::thread::scope(|scope| {
        let checked = scope.spawn(|| check_every_rank(urls, &segment));
        let verify = usage::of(directory, || Ok(built.verify()?))?;
        check_every_key(urls, &built)?;
        checked.join().unwrap().map(|()| verify)
    })?;
    let built_bytes = built.sizes()?.file;
    let (sizes, [rank, hash]) = (segment.sizes()?, time_lookups(urls, &segment));
    drop(segment);
    let cold_rank = cold_pages(urls, &merged, |segment, url| segment.rank(url).unwrap())?;
    let cold_hash = cold_pages(urls, &merged, |segment, url| segment.hash(url).ok())?;

    let (per_key, jobs) = (|amount: f64| amount / count as f64, [&sort, &build, &merge]);
    let mebibytes = |usage: &usage::Usage| usage.anonymous_bytes as f64 / f64::from(1 << 20);
    Ok(vec![
        (
            "bytes a key, without the hash and the filter",
            per_key((sizes.file - sizes.hash - sizes.filter) as f64),
        ),
        ("bytes a key, with both", per_key(sizes.file as f64)),
        ("the same, from the unsorted build", per_key(built_bytes as f64)),
        ("build from unsorted keys, ns a key", per_key(1e9 * sort.seconds)),
        ("build from sorted keys, ns a key", per_key(1e9 * build.seconds)),
        ("merge of four, interleaved, ns a key", per_key(1e9 * merge.seconds)),
        ("verify, ns a key", per_key(1e9 * verify.seconds)),
        ("anonymous memory, unsorted, MiB", mebibytes(&sort)),
        ("anonymous memory, sorted, MiB", mebibytes(&build)),
        ("anonymous memory, merge, MiB", mebibytes(&merge)),
        ("disk of the unsorted build, bytes a key", per_key(sort.disk_bytes as f64)),
        (
            "open files, with the benchmark's own",
            jobs.iter().map(|job| job.open_files).max().unwrap_or(0) as f64,
        ),
        ("`rank`, warm, ns", rank),
        ("`hash`, warm, ns", hash),
        ("pages read to open and `rank`, cold", cold_rank[0]),
        ("pages read to open and `hash`, cold", cold_hash[0]),
        ("pages read by each of the next 200 `rank`s", cold_rank[1]),
        ("pages read by each of the next 200 `hash`es", cold_hash[1]),
    ])
}

fn check_every_key(urls: &Urls, segment: &Segment) -> Result<()> {
    ensure!(segment.len() == urls.count, "keys were lost");
    let mut cursor = segment.cursor();
    urls.for_each(0..urls.count, |rank, url| {
        let agrees = cursor.next_entry()?.is_some_and(|entry| entry.key() == url);
        ensure!(agrees, "rank {rank} has another key");
        Ok(())
    })
}

fn check_every_rank(urls: &Urls, segment: &Segment) -> Result<()> {
    ensure!(segment.len() == urls.count, "keys were lost");
    let mut key = Vec::new();
    urls.for_each(0..urls.count, |rank, url| {
        let agrees = segment.key_into(rank, &mut key)?
            && key == url
            && segment.rank(url)? == Some(rank)
            && segment.hash(url)? == rank;
        ensure!(agrees, "rank {rank} does not round-trip");
        Ok(())
    })
}

fn random_urls(urls: &Urls, count: usize) -> Vec<(u64, Vec<u8>)> {
    let mut random = fastrand::Rng::with_seed(SEED);
    let url = |_| {
        let (rank, mut url) = (random.u64(..urls.count), Vec::new());
        urls.write(rank, &mut url);
        (rank, url)
    };
    (0..count).map(url).collect()
}

fn time_lookups(urls: &Urls, segment: &Segment) -> [f64; 2] {
    let queries = random_urls(urls, WARM_LOOKUPS);
    [false, true].map(|by_hash| {
        let started = std::time::Instant::now();
        for (rank, url) in &queries {
            assert_eq!(
                if by_hash { segment.hash(url).ok() } else { segment.rank(url).unwrap() },
                Some(*rank)
            );
        }
        started.elapsed().as_nanos() as f64 / queries.len() as f64
    })
}

/// Evicts the file from the page cache, and counts the 4 KiB pages that are then read from disk.
/// Returns the count for opening plus the first lookup, and the mean for each later lookup.
fn cold_pages(
    urls: &Urls,
    path: &Path,
    lookup: fn(&Segment, &[u8]) -> Option<u64>,
) -> Result<[f64; 2]> {
    let queries = random_urls(urls, 1 + COLD_LOOKUPS as usize);
    rustix::fs::fadvise(File::open(path)?, 0, None, rustix::fs::Advice::DontNeed)?;
    let pages = || usage::counter("io", "read_bytes:") as f64 / 4096.0;
    let (start, segment) = (pages(), Segment::open(path)?);
    let mut after = queries.iter().map(|(rank, url)| {
        assert_eq!(lookup(&segment, url), Some(*rank));
        pages()
    });
    let (first, last) = (after.next().unwrap_or(start), after.fold(start, f64::max));
    ensure!(first > start, "nothing was read: TMPDIR must be on a disk");
    Ok([first - start, (last - first) / COLD_LOOKUPS as f64])
}
