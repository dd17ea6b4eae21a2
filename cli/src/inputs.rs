//! Reads the key lists that are named on the command line, with one progress bar for all.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use same_file::Handle;

use crate::lists::{Entry, Item, ListFormat, ListReader, ListStats, RecordFormat};
use crate::report::{self, Unit, counted};

pub struct Reading {
    format: ListFormat,
    records: RecordFormat,
    stats: ListStats,
    bar: ProgressBar,
}

impl Reading {
    /// Checks that all `lists` exist first, so that a typo in the last name fails before the others
    /// are read.
    pub fn new(
        lists: impl IntoIterator<Item: AsRef<Path>>,
        format: ListFormat,
        records: RecordFormat,
    ) -> Result<Self> {
        let lens =
            lists.into_iter().map(|list| len_of(list.as_ref())).collect::<Result<Vec<_>>>()?;
        let bar = report::progress("reading", lens.into_iter().sum(), Unit::Bytes);
        Ok(Self { format, records, stats: ListStats::default(), bar })
    }

    /// For a command whose output may go to the same terminal as the bar.
    pub fn without_progress(self) -> Self {
        Self { bar: ProgressBar::hidden(), ..self }
    }

    /// Calls `each` for every key of the list at `path`, with its value if the list has values.
    pub fn read(
        &mut self,
        path: &Path,
        mut each: impl FnMut(&[u8], Option<&[u8]>) -> trieseg::Result<()>,
    ) -> Result<()> {
        self.read_items(path, |item| match item {
            Item::Entry(Entry { key, value, .. }) => Ok(each(key, value)?),
            Item::Warning(_) | Item::Pause => Ok(()),
        })
    }

    /// Calls `each` for every item of the list at `path`. It then prints those that are warnings.
    pub fn read_items(
        &mut self,
        path: &Path,
        mut each: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let (name, input): (_, Box<dyn Read>) = if path == Path::new("-") {
            ("standard input".to_owned(), Box::new(io::stdin().lock()))
        } else {
            let file =
                File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
            (path.display().to_string(), Box::new(file))
        };
        let list = ListReader::new(name, self.bar.wrap_read(input), self.format, self.records)?;
        list.for_each(&mut self.stats, |item, _| match item {
            Item::Warning(warning) => {
                each(item).map(|()| self.bar.suspend(|| report::warn(warning)))
            }
            _ => each(item),
        })
    }

    /// Returns the summary's text about the lines that were read, and the number of lines that had
    /// a key.
    pub fn finish(self) -> (String, u64) {
        self.bar.finish_and_clear();
        let ListStats { lines, blank_lines, top_lines, entries, .. } = self.stats;
        let mut read = format!("{} read", counted(lines, "line"));
        if top_lines > 0 {
            read += &format!(", {} left out at the top", counted(top_lines, "line"));
        }
        if blank_lines > 0 {
            read += &format!(", {} skipped", counted(blank_lines, "blank line"));
        }
        (read, entries)
    }
}

/// The length of a list in bytes, or `None` for a pipe or standard input.
fn len_of(list: &Path) -> Result<Option<u64>> {
    if list == Path::new("-") {
        return Ok(None);
    }
    let metadata = fs::metadata(list).with_context(|| format!("cannot open {}", list.display()))?;
    ensure!(!metadata.is_dir(), "cannot read {}: it is a directory", list.display());
    Ok(metadata.is_file().then_some(metadata.len()))
}

/// For telling whether a list is some other file too. It opens no pipe, which could block.
pub fn handle_of_list(list: &Path) -> Option<Handle> {
    match list == Path::new("-") {
        true => Handle::stdin().ok(),
        false => list.is_file().then(|| Handle::from_path(list).ok()).flatten(),
    }
}

/// With `>> list`, a command would read what it prints.
pub fn check_no_input_is_the_output(inputs: &[PathBuf]) -> Result<()> {
    let is_file = |handle: &Handle| handle.as_file().metadata().is_ok_and(|it| it.is_file());
    let Some(output) = Handle::stdout().ok().filter(is_file) else { return Ok(()) };
    for path in inputs {
        ensure!(
            handle_of_list(path).as_ref() != Some(&output),
            "the input {} is also the output",
            path.display()
        );
    }
    Ok(())
}
