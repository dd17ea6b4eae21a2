//! The program whose instructions `scripts/arm.sh count` counts.
//!
//! `prepare DIRECTORY KEYS.txt` builds a segment and saves the queries with their answers.
//! `rank|hash|key|scan DIRECTORY PASSES` runs those queries `PASSES` times and checks each answer.
//! The two are separate so that the slow, traced runs do not read or sort the whole list.

use std::error::Error;
use std::fs;
use std::path::Path;

use trieseg::{Options, Segment, SegmentWriter};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

/// The number of random keys that a pass looks up.
const LOOKUPS: usize = 5_000;
/// The maximum number of consecutive keys that a pass scans, from the middle of the segment.
const SCANNED: usize = 50_000;

fn main() -> Result {
    match Vec::from_iter(std::env::args()).as_slice() {
        [_, mode, directory, keys] if mode == "prepare" => prepare(directory.as_ref(), keys),
        [_, query, directory, passes] => run(query, directory.as_ref(), passes.parse()?),
        _ => Err("run this through scripts/arm.sh count".into()),
    }
}

fn prepare(directory: &Path, list: &str) -> Result {
    let text = fs::read(list)?;
    let mut keys = Vec::from_iter(text.split(|&byte| byte == b'\n').filter(|key| !key.is_empty()));
    keys.sort_unstable();
    keys.dedup();
    if keys.is_empty() {
        return Err(format!("{list} has no keys").into());
    }
    let mut writer = SegmentWriter::create(directory.join("keys.seg"), Options::default())?;
    keys.iter().try_for_each(|key| writer.add(key))?;
    println!("{} keys, {} bytes", keys.len(), writer.finish()?.file_bytes);

    let mut random = fastrand::Rng::with_seed(1);
    let lookups = Vec::from_iter((0..LOOKUPS).map(|_| random.usize(..keys.len())));
    let scan = Vec::from_iter((keys.len().saturating_sub(SCANNED) / 2..keys.len()).take(SCANNED));
    for query in ["rank", "hash", "key", "scan"] {
        let ranks = if query == "scan" { &scan } else { &lookups };
        // Each record is a rank, the length of its key, and the key.
        let mut records = Vec::new();
        for &rank in ranks {
            let key = keys.get(rank).ok_or("rank out of range")?;
            records.extend([rank, key.len()].map(|number| (number as u64).to_le_bytes()).concat());
            records.extend_from_slice(key);
        }
        fs::write(directory.join(query), records)?;
        fs::write(directory.join(query).with_extension("count"), ranks.len().to_string())?;
    }
    Ok(())
}

fn take_record<'a>(records: &mut &'a [u8]) -> Option<(u64, &'a [u8])> {
    let (rank, rest) = records.split_first_chunk()?;
    let (len, rest) = rest.split_first_chunk()?;
    let key;
    (key, *records) = rest.split_at_checked(u64::from_le_bytes(*len) as usize)?;
    Some((u64::from_le_bytes(*rank), key))
}

fn run(query: &str, directory: &Path, passes: usize) -> Result {
    let segment = Segment::open(directory.join("keys.seg"))?;
    let records = fs::read(directory.join(query))?;
    let (mut rest, mut found) = (records.as_slice(), Vec::new());
    let answers = Vec::from_iter(std::iter::from_fn(|| take_record(&mut rest)));
    for _ in 0..passes {
        match query {
            "rank" => check(&answers, |rank, key| Ok(segment.rank(key)? == Some(rank)))?,
            "hash" => check(&answers, |rank, key| Ok(segment.hash(key)? == rank))?,
            "key" => {
                check(
                    &answers,
                    |rank, key| Ok(segment.key_into(rank, &mut found)? && found == key),
                )?
            }
            _ => {
                let (_, first) = *answers.first().ok_or("no keys to scan")?;
                let mut cursor = segment.range(first..)?;
                check(&answers, |_, key| {
                    Ok(cursor.next_entry()?.is_some_and(|entry| entry.key() == key))
                })?;
            }
        }
    }
    Ok(())
}

fn check(answers: &[(u64, &[u8])], mut agrees: impl FnMut(u64, &[u8]) -> Result<bool>) -> Result {
    for &(rank, key) in answers {
        if !agrees(rank, key)? {
            return Err(format!("wrong answer for rank {rank}, key {}", key.escape_ascii()).into());
        }
    }
    Ok(())
}
