//! The commands that write a segment: `build` and `merge`.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use trieseg::{Merge, Segment, SortingWriter, ValueKind};

use crate::inputs::Reading;
use crate::report::{self, Unit, counted};
use crate::{Outcome, arguments};

pub fn build(arguments: &arguments::Build) -> Result<Outcome> {
    let (started, output) = (Instant::now(), &arguments.output);
    let mut reading = Reading::new(&arguments.inputs, arguments.format, arguments.values)?;
    for input in arguments.inputs.iter().filter(|input| input.is_file() && output.path.is_file()) {
        let is_output = same_file::is_same_file(input, &output.path).unwrap_or(false);
        ensure!(!is_output, "the output would replace the list {}", input.display());
    }
    let kind = if arguments.values { ValueKind::Bytes } else { ValueKind::None };
    let mut writer =
        SortingWriter::create(checked_output(&output.path)?, output.options().values(kind))?;
    for path in &arguments.inputs {
        reading.read(path, |key, value| match value {
            Some(value) => writer.insert(key, value),
            None => writer.add(key),
        })?;
    }
    let (read, keys_read) = reading.finish();

    // Duplicates are found only as they are merged, so the bar may end early.
    let writing = report::progress("writing", Some(keys_read), Unit::Keys);
    let summary = writer.finish_with_progress(|keys| writing.set_position(keys))?;
    drop(writing);
    let read = format!("{read}, {}", counted(keys_read - summary.keys, "duplicate"));
    report::written(&output.path, &read, summary.keys, summary.file_bytes, started);
    Ok(Outcome::Done)
}

pub fn checked_output(path: &Path) -> Result<&Path> {
    if path == Path::new("-") {
        bail!("this cannot go to standard output; give -o a path");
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
    report::written(&output.path, &read, summary.keys, summary.file_bytes, started);
    Ok(Outcome::Done)
}
