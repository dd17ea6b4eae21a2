//! The commands that write a segment: `build` and `merge`.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanBytes;
use trieseg::{Merge, Segment, SortingWriter, Summary, ValueKind};

use crate::lists::{Item, ListReader, Tally};
use crate::report::{self, Unit, counted};
use crate::{Outcome, arguments};

pub fn build(arguments: &arguments::Build) -> Result<Outcome> {
    let (started, output) = (Instant::now(), &arguments.output);
    // A slip in the last name should not cost the time of reading all the others.
    let lens = arguments.inputs.iter().map(|input| check_input(input, &output.path));
    let total = lens.collect::<Result<Vec<_>>>()?.into_iter().sum();
    let kind = if arguments.values { ValueKind::Bytes } else { ValueKind::None };
    let mut writer =
        SortingWriter::create(checked_output(&output.path)?, output.options().values(kind))?;

    let reading = report::progress("reading", total, Unit::Bytes);
    let mut tally = Tally::default();
    tally.progress = Some(reading.clone());
    for path in &arguments.inputs {
        let (name, input): (_, Box<dyn Read>) = if path == Path::new("-") {
            ("standard input".to_owned(), Box::new(io::stdin().lock()))
        } else {
            let file =
                File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
            (path.display().to_string(), Box::new(file))
        };
        let list =
            ListReader::new(name, reading.wrap_read(input), arguments.format, arguments.values)?;
        list.for_each(&mut tally, |item, _| match item {
            Item::Entry(key, None) => Ok(writer.add(key)?),
            Item::Entry(key, Some(value)) => Ok(writer.insert(key, value)?),
            Item::Pause => Ok(()),
        })?;
    }
    reading.finish_and_clear();

    // Duplicates are found only as they are merged, so the bar may end early.
    let keys_read = tally.lines - tally.blank_lines;
    let writing = report::progress("writing", Some(keys_read), Unit::Keys);
    let summary = writer.finish_with_progress(|keys| writing.set_position(keys))?;
    drop(writing);
    let mut read = format!("{} read", counted(tally.lines, "line"));
    if tally.blank_lines > 0 {
        read += &format!(", {} skipped", counted(tally.blank_lines, "blank line"));
    }
    read += &format!(", {}", counted(keys_read - summary.keys, "duplicate"));
    report_written(&output.path, &read, summary, started);
    Ok(Outcome::Done)
}

/// The length of a list, if it has one.
fn check_input(input: &Path, output: &Path) -> Result<Option<u64>> {
    if input == Path::new("-") {
        return Ok(None);
    }
    let metadata =
        fs::metadata(input).with_context(|| format!("cannot open {}", input.display()))?;
    if metadata.is_dir() {
        bail!("cannot read {}: it is a folder", input.display());
    }
    if metadata.is_file()
        && output.is_file()
        && same_file::is_same_file(input, output).unwrap_or(false)
    {
        bail!("the output would replace the list {}", input.display());
    }
    Ok(metadata.is_file().then_some(metadata.len()))
}

fn checked_output(path: &Path) -> Result<&Path> {
    if path == Path::new("-") {
        bail!("a segment cannot go to standard output; give -o the name of a file");
    }
    Ok(path)
}

pub fn merge(arguments: &arguments::Merge) -> Result<Outcome> {
    let (started, output) = (Instant::now(), &arguments.output);
    let segments = arguments.segments.iter().map(Segment::open).collect::<Result<Vec<_>, _>>()?;
    let inputs = || segments.iter().zip(arguments.segments.iter().map(|path| path.display()));
    for ((before, its_path), (segment, path)) in inputs().zip(inputs().skip(1)) {
        let (its_kind, kind) = (before.value_kind(), segment.value_kind());
        ensure!(
            kind == its_kind,
            "cannot merge {its_path}, which has {its_kind}, and {path}, which has {kind}"
        );
    }
    for (segment, path) in inputs() {
        if !segment.metadata()?.is_empty() {
            report::say(format_args!(
                "trieseg: warning: the metadata of {path} is not carried over"
            ));
        }
    }
    let total = segments.iter().map(Segment::len).fold(0, u64::saturating_add);
    let merging = report::progress("merging", Some(total), Unit::Keys);
    let merge = Merge::new(&segments)
        .operation(arguments.op.into())
        .progress(|keys| merging.set_position(keys));
    let summary = merge.write(checked_output(&output.path)?, output.options())?;
    drop(merging);
    let left_out = total.saturating_sub(summary.keys);
    let read = match arguments.op {
        arguments::Operation::Union => {
            format!("{} read, {}", counted(total, "key"), counted(left_out, "duplicate"))
        }
        _ => format!("{} in the inputs", counted(total, "key")),
    };
    report_written(&output.path, &read, summary, started);
    Ok(Outcome::Done)
}

fn report_written(path: &Path, read: &str, summary: Summary, started: Instant) {
    let Summary { keys, file_bytes, .. } = summary;
    let mut size = HumanBytes(file_bytes).to_string();
    if keys > 0 {
        size += &format!(" ({:.2} bytes a key)", file_bytes as f64 / keys as f64);
    }
    let (keys, seconds) = (counted(keys, "key"), started.elapsed().as_secs_f64());
    report::say(format_args!("{}: {read}, {keys} in {size}, {seconds:.2} s", path.display()));
}
