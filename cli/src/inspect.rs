//! The commands that look at a whole file or store: `info` and `verify`.

use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use indicatif::HumanCount;
use trieseg::io::ReadAt;
use trieseg::table::TableIndex;
use trieseg::whole::{MonotoneHash, StringDictionary};
use trieseg::{Error, Sizes};

use crate::Outcome;
use crate::arguments::{self, Printing};
use crate::lists::fields::name_of;
use crate::place::Place;
use crate::printer::Printer;
use crate::remote::MANIFEST;
use crate::report::{self, Unit, counted};
use crate::source::{File, Source, either};
use crate::table::Layout;

/// Any kind of file that the library writes.
enum Inspected {
    Source(Source),
    Index(TableIndex),
    /// A string dictionary or a monotone hash, which opening has fully verified: its number of
    /// keys, its sizes, and its name in messages.
    Whole(u64, Sizes, &'static str),
}

/// Whether a file is one of trieseg's, but not of the kind that it was opened as.
fn is_other<T>(opened: &trieseg::Result<T>) -> bool {
    matches!(opened, Err(Error::WrongKind { found: Some(_), .. }))
}

impl Inspected {
    fn open(place: &Place) -> Result<Self> {
        if let Place::Local(path) = place
            && path.file_name().is_some_and(|name| name == MANIFEST)
            && path.is_file()
        {
            return Source::store(&Place::Local(path.with_file_name("."))).map(Self::Source);
        }
        let Some(file) = File::find(place)? else { return Source::store(place).map(Self::Source) };
        let mut opened = file.segment().map(Source::Segment).map(Self::Source);
        if is_other(&opened) {
            opened = file.table_index().map(Self::Index);
        }
        if is_other(&opened) {
            opened = match file {
                File::Local(path) => {
                    Self::whole(StringDictionary::open(path), || MonotoneHash::open(path))
                }
                File::Remote(reader) => {
                    let bytes =
                        download(&*reader).with_context(|| format!("cannot read {place}"))?;
                    let dictionary = StringDictionary::from_bytes(Arc::clone(&bytes));
                    Self::whole(dictionary, || MonotoneHash::from_bytes(bytes))
                }
            };
        }
        ensure!(!is_other(&opened), "{place} is a part of a store; give its directory");
        Ok(opened?)
    }

    fn format_version(&self) -> u16 {
        match self {
            Self::Source(source) => either!(source.format_version()),
            Self::Index(index) => index.format_version(),
            // They have only one.
            Self::Whole(..) => 1,
        }
    }

    fn whole(
        dictionary: trieseg::Result<StringDictionary>,
        hash: impl FnOnce() -> trieseg::Result<MonotoneHash>,
    ) -> trieseg::Result<Self> {
        let mut sizes = Sizes::default();
        if is_other(&dictionary) {
            let hash = hash()?;
            [sizes.file, sizes.hash] = [hash.as_bytes().len() as u64; 2];
            return Ok(Self::Whole(hash.len(), sizes, "a monotone hash"));
        }
        let dictionary = dictionary?;
        [sizes.file, sizes.keys] = [dictionary.as_bytes().len() as u64; 2];
        Ok(Self::Whole(dictionary.len(), sizes, "a string dictionary"))
    }
}

fn download(reader: &dyn ReadAt) -> Result<Arc<[u8]>> {
    let (len, mut bytes) = (reader.size().try_into()?, Vec::new());
    bytes.try_reserve_exact(len)?;
    bytes.resize(len, 0);
    reader.read_at(0, &mut bytes)?;
    Ok(bytes.into())
}

/// The number of live keys, the sizes, and a description of the file or store.
fn describe(inspected: Inspected) -> Result<(u64, Sizes, String)> {
    let source = match inspected {
        Inspected::Source(source) => source,
        Inspected::Index(index) => {
            let mut description = "a table, whose offsets are the values".to_owned();
            if let Some(layout) = Layout::parse(index.metadata()?) {
                description += &format!(
                    ". Its delimiter is the {}{}, and it is sorted by {}",
                    name_of(layout.delimiter),
                    if layout.quoted { ", with quoted fields" } else { "" },
                    if layout.is_by_lines() { "whole lines" } else { "keys" },
                );
            }
            return Ok((index.len(), index.sizes()?, description));
        }
        Inspected::Whole(keys, sizes, noun) => return Ok((keys, sizes, noun.into())),
    };
    let sizes = either!(source.sizes())?;
    let parts = match &source {
        Source::Segment(_) => [(sizes.block_count, "block"), (sizes.partition_count, "partition")],
        Source::Store(store) => {
            [(sizes.segment_count, "segment"), (store.layer_count() as u64, "sorted run")]
        }
    };
    let ([small, large], kind) =
        (parts.map(|(count, noun)| counted(count, noun)), either!(source.value_kind()));
    let mut description = format!("{small} and {large}, with {kind}");
    if source.segment().is_some_and(trieseg::Segment::has_fast_hash) {
        description += "; its hash is the fast one";
    }
    if let Source::Store(store) = &source
        && let Some(name) = store.combine_name()
    {
        description += &format!(" and the merge operator {name:?}");
    }
    Ok((either!(source.count(..))?, sizes, description))
}

pub fn info(arguments: &arguments::Info) -> Result<Outcome> {
    let inspected = Inspected::open(&arguments.path)?;
    let statistics = match &inspected {
        Inspected::Source(Source::Store(store)) => Some(store.statistics()),
        _ => None,
    };
    let layout = match &inspected {
        Inspected::Index(index) => Layout::parse(index.metadata()?),
        _ => None,
    };
    let version = inspected.format_version();
    let (keys, sizes, description) = describe(inspected)?;
    let mut printer = Printer::new(Printing::default());
    if arguments.json {
        let mut json = serde_json::json!({
            "keys": keys,
            "file_bytes": sizes.file,
            "format_version": version,
            "bytes": {
                "keys": sizes.keys,
                "hash": sizes.hash,
                "values": sizes.values,
                "filter": sizes.filter,
                "other": sizes.other,
            },
        });
        if let (Some(store), Some(fields)) = (statistics, json.as_object_mut()) {
            let store = serde_json::json!({
                "sorted_runs": store.sorted_runs,
                "segments": store.segments,
                "entries": store.entries,
                "tombstones": store.tombstones,
                "due_compactions": store.due_compactions,
                "due_compaction_bytes": store.due_compaction_bytes,
            });
            fields.insert("store".into(), store);
        }
        if let (Some(layout), Some(fields)) = (layout, json.as_object_mut()) {
            let table = serde_json::json!({
                "delimiter": char::from(layout.delimiter),
                "quoted": layout.quoted,
                "order": if layout.is_by_lines() { "lines" } else { "keys" },
            });
            fields.insert("table".into(), table);
        }
        printer.line(format_args!("{json:#}"))?;
    } else {
        printer.line(format_args!("{} in {description}", counted(keys, "key")))?;
        let oldest = if statistics.is_some() { "oldest " } else { "" };
        printer.line(format_args!("{oldest}format: {version}\n"))?;
        printer.line(format_args!("{:<22}{:>16}{:>10}{:>8}", "", "bytes", "a key", "share"))?;
        let rows = [
            ("keys", sizes.keys),
            ("  their dictionaries", sizes.dictionaries),
            ("hash", sizes.hash),
            ("values", sizes.values),
            ("filter", sizes.filter),
            ("other", sizes.other),
            ("file", sizes.file),
            ("file without the hash", sizes.file - sizes.hash),
        ];
        for (name, bytes) in rows {
            let each =
                if keys == 0 { "-".into() } else { format!("{:.2}", bytes as f64 / keys as f64) };
            let share = 100.0 * bytes as f64 / sizes.file as f64;
            let bytes = HumanCount(bytes).to_string();
            printer.line(format_args!("{name:<22}{bytes:>16}{each:>10}{share:>7.1}%"))?;
        }
        if let Some(store) = statistics {
            printer.line(format_args!(
                "\n{}; {} due, of {}",
                counted(store.tombstones, "tombstone"),
                counted(store.due_compactions, "compaction"),
                counted(store.due_compaction_bytes, "byte"),
            ))?;
        }
    }
    printer.flush()?;
    Ok(Outcome::Done)
}

pub fn verify(arguments: &arguments::Verify) -> Result<Outcome> {
    let (started, path) = (Instant::now(), &arguments.path);
    let checked = match &arguments.table {
        Some(table) => {
            let index = File::at(path)?.table_index()?;
            File::at(table)?.indexed_by(index)?.verify()?;
            format!("and {table} is unchanged")
        }
        None => match Inspected::open(path)? {
            Inspected::Source(source) => {
                format!("{} checked", counted(verify_keys(&source)?, "key"))
            }
            Inspected::Index(index) => {
                index.verify().map(|()| "but only --table checks its table".into())?
            }
            Inspected::Whole(_, _, noun) => format!("as {noun}"),
        },
    };
    report::say(format_args!(
        "{path}: intact, {checked}, {:.2} s",
        started.elapsed().as_secs_f64()
    ));
    Ok(Outcome::Done)
}

/// Verifies with a progress bar, and returns the number of keys in all segments.
fn verify_keys(source: &Source) -> Result<u64> {
    let checking = report::progress("checking", Some(0), Unit::Keys);
    let mut checked = 0;
    let show = |done, total| {
        checking.set_length(total);
        checking.set_position(done);
        checked = done;
    };
    either!(source.verify_with_progress(show))?;
    Ok(checked)
}
