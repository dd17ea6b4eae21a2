//! What each file in `tests/golden/2` holds: the samples of format 1, and more that reach the parts
//! which only format 2 has. Neither the files nor their entries may ever change.

use trieseg::{Options, ValueKind};

use super::samples::{self, History, Kind, Sample, live, noise, offsets, set};

fn id(n: u64) -> Vec<u8> {
    (0..16).map(|at| (noise(noise(n) + at) >> 16) as u8).collect()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A UUID of version 4, as text.
fn uuid(n: u64) -> String {
    let mut id = id(n);
    (id[6], id[8]) = (id[6] & 15 | 0x40, id[8] & 63 | 0x80);
    [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&id[part])).join("-")
}

/// Each directory has the same files, so that whole subtries repeat and become words.
fn paths(n: u64) -> String {
    let files = ["a.c", "a.h", "b.c", "b.h", "lib/x.c", "lib/y.c", "main.c", "test/run.sh"];
    format!("{}/{}", noise(n / 8) % 1_000_000, files[n as usize % 8])
}

/// Text that repeats, and in some keys random bytes that no word can help with.
fn text_with_noise(n: u64) -> Vec<u8> {
    let mut key = paths(n).into_bytes();
    if n.is_multiple_of(40) {
        key.extend([id(n), id(n + 1), id(n + 2)].concat().into_iter().take(9 + n as usize % 39));
    }
    key
}

/// UUIDs, among which a few keys are too short or too long for their pattern.
fn uuids_with_odd_keys(n: u64) -> String {
    match n % 100 {
        0 => uuid(n)[..11].into(),
        1 => uuid(n + 1) + "/backup",
        _ => uuid(n),
    }
}

/// Most users have two ids each, in an alphabet of four, and the pattern covers the whole id.
/// One user has so many that the stems reach into them.
fn users_with_a_busy_one(n: u64) -> String {
    let user = if (1000..3000).contains(&n) { 500 } else { n / 2 };
    let letters = id(n).into_iter().map(|byte| ['a', 'c', 'g', 't'][usize::from(byte % 4)]);
    format!("user:{user:04}:{}", String::from_iter(letters))
}

fn ids_of_three_kinds(n: u64) -> Vec<u8> {
    match n % 3 {
        0 => [b"upload/", &*id(n)].concat(),
        1 => format!("order/{}", uuid(n)).into(),
        _ => format!("sha/{}", hex(&id(n)).to_uppercase()).into(),
    }
}

/// Keys that are mostly zero bytes, of which many are prefixes of others.
fn zeros(n: u64) -> Vec<u8> {
    let bytes = id(n / 4).into_iter().take(12).map(|byte| [0, 0, 1, 255][usize::from(byte % 4)]);
    bytes.chain(vec![0; n as usize % 4]).collect()
}

fn segment<K: Into<Vec<u8>>>(name: &'static str, count: u64, key: impl Fn(u64) -> K) -> Sample {
    let options = Options::default().hash(true);
    let kind = Kind::Segment { options, values: ValueKind::None, metadata: "" };
    Sample { name, kind, entries: set((0..count).map(|n| key(n).into())) }
}

fn with_fast_hash(sample: Sample) -> Sample {
    let options = Options::default().fast_hash(true);
    Sample { kind: Kind::Segment { options, values: ValueKind::None, metadata: "" }, ..sample }
}

/// Short records. A few have a byte that is too rare to get a word, and a few are large.
fn record(n: u64) -> Vec<u8> {
    let record = format!(r#"{{"status":{},"length":{}}}"#, 200 + noise(n) % 3, noise(n) % 9000);
    let rare = n.is_multiple_of(300).then_some(128 | (n / 300) as u8);
    record.repeat(if n % 5000 == 7 { 100 } else { 1 }).bytes().chain(rare).collect()
}

fn map(name: &'static str, count: u64, value: impl Fn(u64) -> Vec<u8>) -> Sample {
    let kind =
        Kind::Segment { options: Options::default(), values: ValueKind::Bytes, metadata: "" };
    Sample { name, kind, entries: (0..count).map(|n| (n.to_be_bytes().into(), value(n))).collect() }
}

fn table_index(name: &'static str, fast_hash: bool) -> Sample {
    let keys = (0..20_000).map(|n| format!("customer/{:07}", 3 * n + noise(n) % 3));
    let lines = Vec::from_iter(keys.map(|key| (key.clone(), key + "\t\n")));
    let (entries, metadata) = (offsets(&lines), samples::TABLE_METADATA);
    Sample {
        name,
        kind: Kind::TableIndex { table: "customers.tsv", lines, fast_hash, metadata },
        entries,
    }
}

/// The CLI's index of a quoted table that is sorted by whole lines, and spells keys in all four ways.
fn index_by_lines() -> Sample {
    let lines = [
        (r#""a,""b","#, "3"),
        (r#""york""#, ""),
        ("york", ""),
        ("york city,", "2"),
        ("york,", "0"),
        ("york,", "1"),
    ];
    let lines = Vec::from(lines.map(|(key, rest)| (key.to_owned(), format!("{key}{rest}\n"))));
    let (entries, metadata) = (offsets(&lines), b"lines, first field before ,\xf3");
    let kind = Kind::TableIndex { table: "by-lines.csv", lines, fast_hash: false, metadata };
    Sample { name: "by-lines.idx", kind, entries }
}

fn store(name: &'static str, history: History) -> Sample {
    Sample { name, kind: Kind::Store { combine: true, history }, entries: live(true, history) }
}

/// String dictionaries and monotone hashes have only one version, and so are not among them.
pub fn all() -> Vec<Sample> {
    let of_format_1 = samples::all().into_iter();
    let more = [
        segment("few.seg", 5, |n| ["walk", "walked", "walker", "walks", "wall"][n as usize]),
        segment("paths.seg", 40_000, paths),
        segment("noisy.seg", 40_000, text_with_noise),
        segment("uuids.seg", 20_000, uuid),
        segment("ids.seg", 20_000, id),
        segment("users.seg", 20_000, |n| format!("user:{}:{}", n / 20, uuid(n))),
        segment("dense.seg", 20_000, users_with_a_busy_one),
        segment("odd.seg", 20_000, uuids_with_odd_keys),
        segment("mixed.seg", 30_000, ids_of_three_kinds),
        segment("prefix.seg", 30_000, |n| {
            "long/".repeat(200) + &noise(n).to_string()[..3 + n as usize % 7]
        }),
        segment("zeros.seg", 20_000, zeros),
        with_fast_hash(segment("fast.seg", 20_000, paths)),
        with_fast_hash(segment("fast-few.seg", 5, paths)),
        map("records.seg", 20_000, record),
        map("sparse.seg", 60_000, |n| {
            (n..n + 4).filter(|_| n % 32 == 4).flat_map(record).collect()
        }),
        map("articles.seg", 2000, |n| (0..12).flat_map(|at| record(12 * n + at)).collect()),
        table_index("customers.idx", false),
        table_index("customers-fast.idx", true),
        index_by_lines(),
        store("store-of-both-formats", History::BothFormats),
        store("store-with-operands", History::FailedCompaction),
    ];
    let has_versions =
        |sample: &Sample| !matches!(sample.kind, Kind::Dictionary { .. } | Kind::Hash);
    of_format_1.filter(has_versions).chain(more).collect()
}
