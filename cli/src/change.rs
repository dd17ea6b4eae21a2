//! The commands that change a store: `add`, `remove` and `compact`.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use anyhow::{Context, Result, anyhow};
use indicatif::ProgressBar;
use trieseg::{Batch, Error, Options, Segment, Store, StoreOptions, ValueKind};

use crate::Outcome;
use crate::arguments::{self, Change};
use crate::inputs::Reading;
use crate::report::{self, Unit, counted};

/// The inputs in their order, each with its segment unless it is a list.
struct Inputs<'a> {
    all: Vec<(&'a Path, Option<Segment>)>,
    reading: Reading,
}

impl<'a> Inputs<'a> {
    fn open(change: &'a Change, has_values: bool) -> Result<Self> {
        let open = |path: &'a Path| match (path != Path::new("-") && path.is_file())
            .then(|| Segment::open(path))
        {
            // Whatever keeps a file from being mapped is for the reader of lists to report.
            None | Some(Err(Error::WrongKind { .. } | Error::Io { .. })) => Ok((path, None)),
            Some(segment) => segment.map(|segment| (path, Some(segment))),
        };
        let all = change.inputs.iter().map(|path| open(path)).collect::<Result<Vec<_>, _>>()?;
        let lists = all.iter().filter(|(_, segment)| segment.is_none()).map(|(path, _)| path);
        Ok(Self { reading: Reading::new(lists, change.format, has_values)?, all })
    }

    /// Commits `batch`, which has these inputs, and reports that.
    fn commit(self, batch: Batch, store: &Path, noun: &str, started: Instant) -> Result<()> {
        let segments = self.all.iter().filter(|(_, segment)| segment.is_some()).count();
        let (lines, keys_read) = self.reading.finish();
        let writing = report::progress("writing", Some(keys_read), Unit::Keys);
        let summary = batch.commit_with_progress(|keys| writing.set_position(keys))?;
        drop(writing);
        let read = match segments {
            0 => {
                format!("{lines}, {}", counted(keys_read.saturating_sub(summary.keys), "duplicate"))
            }
            _ if segments == self.all.len() => {
                format!("{} read", counted(segments as u64, "segment"))
            }
            _ => format!("{} and {lines}", counted(segments as u64, "segment")),
        };
        report::written(
            store,
            &format!("{read}, {noun} committed"),
            summary.keys,
            summary.file_bytes,
            started,
        );
        Ok(())
    }
}

/// A store that compacts only when it is told to, under a progress bar.
struct Opened {
    store: Store,
    compacting: Arc<OnceLock<ProgressBar>>,
}

impl Opened {
    fn new(path: &Path, segments: Options, create: bool) -> trieseg::Result<Self> {
        let compacting = Arc::new(OnceLock::new());
        let bar = Arc::clone(&compacting);
        let options = StoreOptions::default().segments(segments).create(create).background(false);
        let options = options.progress(move |done, total| {
            let bar = bar.get_or_init(|| report::progress("compacting", Some(total), Unit::Keys));
            bar.set_length(total);
            bar.set_position(done);
            ControlFlow::Continue(())
        });
        Ok(Self { store: Store::open(path, options)?, compacting })
    }

    fn compact(&self, how: fn(&Store) -> trieseg::Result<()>) -> trieseg::Result<()> {
        let result = how(&self.store);
        self.compacting.get().into_iter().for_each(ProgressBar::finish_and_clear);
        result
    }

    fn compact_after(&self, change: &Change) -> Result<Outcome> {
        if !change.no_compact {
            self.compact(Store::compact)
                .context("the commit stands, but the compaction after it failed")?;
        }
        Ok(Outcome::Done)
    }
}

pub fn add(arguments: &arguments::Add) -> Result<Outcome> {
    let (started, change) = (Instant::now(), &arguments.change);
    let inputs = Inputs::open(change, arguments.values)?;
    let kind = match inputs
        .all
        .iter()
        .map(|(_, segment)| segment.as_ref())
        .collect::<Option<Vec<_>>>()
        .as_deref()
    {
        Some([first, ..]) => first.value_kind(),
        _ if arguments.values => ValueKind::Bytes,
        _ => ValueKind::None,
    };
    let is_new = change.store.symlink_metadata().is_err();
    let opened = Opened::new(&change.store, change.writing.options().values(kind), true).map_err(|error| match error {
        Error::WrongValueKind { expected, found, .. } => anyhow!(
            "{} has {expected}, but the inputs have {found}; lists have values only with --values",
            change.store.display()
        ),
        error => error.into(),
    })?;
    if let Err(error) = add_all(&opened.store, inputs, &change.store, started) {
        if is_new {
            remove_empty_store(&change.store);
        }
        return Err(error);
    }
    opened.compact_after(change)
}

fn add_all(store: &Store, mut inputs: Inputs, path: &Path, started: Instant) -> Result<()> {
    let mut batch = store.batch()?;
    for (path, segment) in &inputs.all {
        match segment {
            Some(segment) => {
                batch.ingest(segment).with_context(|| format!("cannot add {}", path.display()))?
            }
            None => inputs.reading.read(path, |key, value| match value {
                Some(value) => batch.insert(key, value),
                None => batch.add(key),
            })?,
        }
    }
    inputs.commit(batch, path, "additions", started)
}

/// A failed command leaves nothing, and an empty store would fix the kind of value for the next try.
fn remove_empty_store(path: &Path) {
    let files = ["trieseg.manifest", "trieseg.lock"];
    if path.read_dir().is_ok_and(|entries| entries.count() == files.len()) {
        let removed = files.iter().try_for_each(|name| std::fs::remove_file(path.join(name)));
        // The error that led here is the one worth reporting.
        let _ = removed.and_then(|()| std::fs::remove_dir(path));
    }
}

pub fn remove(change: &Change) -> Result<Outcome> {
    let (started, mut inputs) = (Instant::now(), Inputs::open(change, false)?);
    let opened = Opened::new(&change.store, change.writing.options(), false)?;
    let mut batch = opened.store.batch()?;
    for (path, segment) in &inputs.all {
        let Some(segment) = segment else {
            inputs.reading.read(path, |key, _| batch.delete(key))?;
            continue;
        };
        let mut cursor = segment.cursor();
        while let Some(entry) = cursor.next_entry()? {
            batch.delete(entry.key())?;
        }
    }
    inputs.commit(batch, &change.store, "deletions", started)?;
    opened.compact_after(change)
}

pub fn compact(arguments: &arguments::Compact) -> Result<Outcome> {
    let started = Instant::now();
    let opened = Opened::new(&arguments.store, arguments.writing.options(), false)?;
    let layers = counted(opened.store.snapshot().layer_count() as u64, "layer");
    opened.compact(Store::compact_all)?;
    let snapshot = opened.store.snapshot();
    report::written(
        &arguments.store,
        &format!("{layers} compacted"),
        snapshot.count(..)?,
        snapshot.sizes()?.file,
        started,
    );
    Ok(Outcome::Done)
}
