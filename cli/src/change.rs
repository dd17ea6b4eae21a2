//! The commands that change a store: `add`, `remove` and `compact`.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, bail};
use indicatif::HumanBytes;
use trieseg::store::{Batch, Store, StoreOptions};
use trieseg::{Error, Options, Segment, ValueKind};

use crate::Outcome;
use crate::arguments::{self, Change};
use crate::inputs::{Reading, check_no_input_is_the_output};
use crate::new_keys::NewKeys;
use crate::remote::MANIFEST;
use crate::report::{self, Unit, counted};

/// The inputs of `add` or `remove` in their order. Each is an open segment, or `None` for a list.
struct Inputs<'a> {
    all: Vec<(&'a Path, Option<Segment>)>,
    reading: Reading,
}

/// The segment at `path`, or `None` if that is a list.
fn as_segment(path: &Path) -> Result<Option<Segment>> {
    if path == Path::new("-") || !path.is_file() {
        return Ok(None);
    }
    // A segment that is too corrupt to be recognised must not be committed as lines of text.
    let is_named_so = path.extension().is_some_and(|end| end == "seg" || end == "del");
    match Segment::open(path) {
        // If the file cannot be mapped, the list reader reports why.
        Err(Error::WrongKind { found: None, .. } | Error::Io { .. }) if !is_named_so => Ok(None),
        Err(error @ Error::WrongKind { found: None, .. }) => {
            bail!("{error}; if it is a list, rename it or give it on standard input")
        }
        segment => Ok(Some(segment?)),
    }
}

impl<'a> Inputs<'a> {
    fn open(change: &'a Change) -> Result<Self> {
        let open = |path: &'a PathBuf| Ok((path.as_path(), as_segment(path)?));
        let all = change.inputs.iter().map(open).collect::<Result<Vec<_>>>()?;
        let lists = all.iter().filter(|(_, segment)| segment.is_none()).map(|(path, _)| path);
        Ok(Self { reading: Reading::new(lists, change.format, change.records)?, all })
    }

    /// The kind of value of the lists, or of the first segment if there are no lists.
    fn value_kind(&self, change: &Change) -> ValueKind {
        let has_list = self.all.iter().any(|(_, segment)| segment.is_none());
        match self.all.first() {
            Some((_, Some(first))) if !has_list => first.value_kind(),
            _ => change.records.value_kind(),
        }
    }

    /// Commits `batch`, which holds these inputs, and prints the summary. `new_keys` is their number
    /// of new keys, if that is known.
    fn commit(
        self,
        batch: Batch,
        store: &Path,
        (noun, new_keys): (&str, Option<u64>),
        started: Instant,
    ) -> Result<()> {
        let segments = self.all.iter().filter(|(_, segment)| segment.is_some()).count();
        let (lines, keys_read) = self.reading.finish();
        let writing = report::progress("writing", Some(keys_read), Unit::Keys);
        let summary = batch.commit_with_progress(|keys| writing.set_position(keys))?;
        drop(writing);
        let mut read = match segments {
            0 => lines,
            _ if segments == self.all.len() => {
                format!("{} read", counted(segments as u64, "segment"))
            }
            _ => format!("{} and {lines}", counted(segments as u64, "segment")),
        };
        // A batch that is read can write a key in several runs, so its summary is no count of keys.
        if let Some(count) = new_keys {
            let (keys, size) = (counted(count, "new key"), HumanBytes(summary.file_bytes));
            let (store, seconds) = (store.display(), started.elapsed().as_secs_f64());
            report::say(format_args!(
                "{store}: {read}, {keys} printed, {size} committed, {seconds:.2} s"
            ));
            return Ok(());
        }
        let repeats = keys_read.saturating_sub(summary.keys);
        if segments == 0 && repeats > 0 {
            read += &format!(", {} within the input", counted(repeats, "repeat"));
        }
        read += &format!(", committed as {noun}");
        report::written(store, &read, summary.keys, summary.file_bytes, started);
        Ok(())
    }
}

/// Opens a store without background compaction: the commands compact explicitly, with a progress
/// bar.
fn open(path: &Path, segments: Options, create: bool) -> trieseg::Result<Store> {
    Store::open(path, StoreOptions::default().segments(segments).create(create).background(false))
}

/// A progress callback that shows a bar once a compaction begins.
fn show_progress() -> impl FnMut(u64, u64) -> ControlFlow<()> {
    let mut bar = None;
    move |done, total| {
        let bar =
            bar.get_or_insert_with(|| report::progress("compacting", Some(total), Unit::Keys));
        bar.set_length(total);
        bar.set_position(done);
        ControlFlow::Continue(())
    }
}

/// The commit stands whatever happens here, so a failure is only a warning.
fn compact_after(store: &Store, change: &Change) -> Outcome {
    if change.no_compact {
        return Outcome::Done;
    }
    let failure = store.compact_with_progress(show_progress()).err();
    let faults = store.compaction_faults();
    for fault in &faults {
        report::warn(format_args!(
            "the commit stands, but a sorted run is stuck and cannot be compacted: {fault}; \
             `trieseg repair {} -o OUT` saves what can be read",
            change.store.display()
        ));
    }
    if let Some(error) = failure
        && (faults.is_empty() || !matches!(error, Error::Damaged { .. }))
    {
        report::warn(format_args!(
            "the commit stands, but the compaction after it failed: {error}"
        ));
    }
    Outcome::Done
}

pub fn add(arguments: &arguments::Add) -> Result<Outcome> {
    let change = &arguments.change;
    if arguments.print_new {
        check_no_input_is_the_output(&change.inputs)?;
    }
    let (started, inputs) = (Instant::now(), Inputs::open(change)?);
    let (kind, is_new) = (inputs.value_kind(change), change.store.symlink_metadata().is_err());
    let store = match open(&change.store, change.writing.options().values(kind), true) {
        Err(Error::WrongValueKind { expected, found, .. }) => bail!(
            "{} has {expected}, but the inputs have {found}; lists have values only with --values, and integers with --columns N",
            change.store.display()
        ),
        store => store?,
    };
    if let Err(error) = add_all(&store, inputs, arguments, started) {
        if is_new {
            remove_empty_store(&change.store);
        }
        return Err(error);
    }
    Ok(compact_after(&store, change))
}

fn add_all(
    store: &Store,
    mut inputs: Inputs,
    arguments::Add { print_new, change }: &arguments::Add,
    started: Instant,
) -> Result<()> {
    let mut batch = store.batch()?;
    let mut new_keys = print_new.then(|| NewKeys::new(change.format.zero_terminated));
    if *print_new && std::io::stdout().is_terminal() {
        inputs.reading = inputs.reading.without_progress();
    }
    for (path, segment) in &inputs.all {
        match (segment, &mut new_keys) {
            (Some(segment), new_keys) => {
                let compared =
                    new_keys.as_mut().map_or(Ok(()), |it| it.compare_segment(&mut batch, segment));
                let ingested = compared.and_then(|()| Ok(batch.ingest(segment)?));
                ingested.with_context(|| format!("cannot add {}", path.display()))?;
            }
            (None, Some(new_keys)) => new_keys.add_list(&mut batch, &mut inputs.reading, path)?,
            (None, None) => inputs.reading.read(path, |key, value| match value {
                Some(value) => batch.insert(key, value),
                None => batch.add(key),
            })?,
        }
    }
    let count = new_keys.map(NewKeys::finish).transpose()?;
    inputs.commit(batch, &change.store, ("additions (new or not)", count), started)
}

/// Removes a store that a failed `add` has just created. Left behind, it would fix the kind of
/// value for the next attempt.
fn remove_empty_store(path: &Path) {
    let files = [MANIFEST, "trieseg.lock"];
    if path.read_dir().is_ok_and(|entries| entries.count() == files.len()) {
        let removed = files.iter().try_for_each(|name| std::fs::remove_file(path.join(name)));
        // Ignored, so that the original error is reported.
        let _ = removed.and_then(|()| std::fs::remove_dir(path));
    }
}

pub fn remove(change: &Change) -> Result<Outcome> {
    let (started, mut inputs) = (Instant::now(), Inputs::open(change)?);
    let store = open(&change.store, change.writing.options(), false)?;
    let (mut batch, mut has_tab) = (store.batch()?, false);
    for (path, segment) in &inputs.all {
        let Some(segment) = segment else {
            inputs.reading.read(path, |key, _| {
                has_tab = has_tab || key.contains(&b'\t');
                batch.delete(key)
            })?;
            continue;
        };
        let mut cursor = segment.cursor();
        while let Some(entry) = cursor.next_entry()? {
            batch.delete(entry.key())?;
        }
    }
    inputs.commit(batch, &change.store, ("deletions", None), started)?;
    if has_tab && store.snapshot().value_kind() != ValueKind::None {
        report::warn_of_tabs_in_keys();
    }
    Ok(compact_after(&store, change))
}

pub fn compact(arguments: &arguments::Compact) -> Result<Outcome> {
    let started = Instant::now();
    let store = open(&arguments.store, arguments.writing.options(), false)?;
    let before = store.snapshot();
    store.compact_all_with_progress(show_progress())?;
    let (after, runs) = (store.snapshot(), before.layer_count());
    let done = match after.sizes()? == before.sizes()? && runs <= 1 {
        true => "already compact".to_owned(),
        false => format!("{} compacted", counted(runs as u64, "sorted run")),
    };
    report::written(&arguments.store, &done, after.count(..)?, after.sizes()?.file, started);
    Ok(Outcome::Done)
}
