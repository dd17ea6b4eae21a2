//! The commands that write a segment: `build` and `merge`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail, ensure};
use same_file::Handle;
use trieseg::merge::Merge;
use trieseg::store::Snapshot;
use trieseg::{Error, Segment, SegmentWriter, SortingWriter};

use crate::inputs::{Reading, handle_of_list};
use crate::place::Place;
use crate::remote::MANIFEST;
use crate::report::{self, Unit, counted};
use crate::source::Source;
use crate::{Outcome, arguments};

pub fn build(arguments: &arguments::Build) -> Result<Outcome> {
    let (started, output) = (Instant::now(), &arguments.output);
    let mut reading = Reading::new(&arguments.inputs, arguments.format, arguments.records)?;
    check_output_is_not_a_list(&output.path, &arguments.inputs)?;
    let kind = arguments.records.value_kind();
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

/// Refuses an output that would overwrite a list: either one of the inputs, or a file that is not a
/// segment and has an input's extension. The latter happens with `-o *.txt`, when the output's name
/// is forgotten.
fn check_output_is_not_a_list(output: &Path, lists: &[PathBuf]) -> Result<()> {
    if !has_content(output) {
        return Ok(());
    }
    let is_not_segment = matches!(Segment::open(output), Err(Error::WrongKind { .. }));
    let output_handle = Handle::from_path(output).ok();
    for list in lists {
        let handle = handle_of_list(list);
        let has_same_extension =
            list.extension().is_some() && list.extension() == output.extension();
        ensure!(
            !(has_same_extension && is_not_segment)
                && (handle.is_none() || handle != output_handle),
            "the output would replace the list {}",
            output.display()
        );
    }
    Ok(())
}

/// Whether replacing `path` would lose anything. An empty file, as `mktemp` makes, does not count.
pub fn has_content(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0)
}

/// Refuses `-` as an output, because a segment is published by renaming a file, and a store's
/// manifest, without which the store cannot even be repaired.
pub fn checked_output(path: &Path) -> Result<&Path> {
    if path == Path::new("-") {
        bail!("this cannot go to standard output; give -o a path");
    }
    let is_manifest = path.canonicalize().is_ok_and(|replaced| replaced.ends_with(MANIFEST));
    ensure!(!is_manifest, "the output would replace the manifest {}", path.display());
    Ok(path)
}

pub fn merge(arguments: &arguments::Merge) -> Result<Outcome> {
    let (started, output) = (Instant::now(), &arguments.output);
    let sources = arguments.inputs.iter().map(Source::open).collect::<Result<Vec<_>>>()?;
    let snapshots = Vec::from_iter(sources.iter().cloned().map(Source::into_snapshot));
    check_value_kinds(&snapshots, &arguments.inputs)?;
    check_output_is_in_no_store(&output.path, &arguments.inputs)?;
    warn_of_what_is_dropped(&sources, arguments)?;
    let stored = |it: &Snapshot| it.statistics().entries.saturating_add(it.statistics().tombstones);
    let total = snapshots.iter().map(stored).fold(0, u64::saturating_add);
    let merging = report::progress("merging", Some(total), Unit::Keys);
    let (path, operation) = (checked_output(&output.path)?, arguments.op.into());
    let segments = sources.iter().map(Source::segment).collect::<Option<Vec<_>>>();
    let Some(segments) = segments else {
        let mut writer = SegmentWriter::create(path, output.options())?;
        Snapshot::merge_with_progress(&snapshots, operation, &mut writer, |keys, _| {
            merging.set_position(keys);
            ControlFlow::Continue(())
        })?;
        let summary = writer.finish()?;
        drop(merging);
        let read = format!("{} merged", counted(sources.len() as u64, "input"));
        report::written(path, &read, summary.keys, summary.file_bytes, started);
        return Ok(Outcome::Done);
    };
    let merge =
        Merge::new(segments).operation(operation).progress(|keys| merging.set_position(keys));
    let summary = merge.write(path, output.options())?;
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

/// Refuses to replace a file in the directory of an input store, which may be a part of it.
fn check_output_is_in_no_store(output: &Path, inputs: &[Place]) -> Result<()> {
    let Ok(replaced) = output.canonicalize() else { return Ok(()) };
    for place in inputs {
        if let (Place::Local(input), Some(directory)) = (place, replaced.parent()) {
            let is_inside =
                input.is_dir() && same_file::is_same_file(input, directory).unwrap_or(false);
            ensure!(!is_inside, "the output would replace a file of the store {place}");
        }
    }
    Ok(())
}

fn check_value_kinds(inputs: &[Snapshot], places: &[Place]) -> Result<()> {
    let non_empty = || inputs.iter().zip(places).filter(|(it, _)| it.statistics().entries > 0);
    for ((previous, previous_place), (input, place)) in non_empty().zip(non_empty().skip(1)) {
        let (previous_kind, kind) = (previous.value_kind(), input.value_kind());
        ensure!(
            kind == previous_kind,
            "cannot merge {previous_place}, which has {previous_kind}, and {place}, which has {kind}"
        );
    }
    Ok(())
}

/// A store always has Bloom filters, so only those of segments get a warning.
fn warn_of_what_is_dropped(sources: &[Source], arguments: &arguments::Merge) -> Result<()> {
    let (segments, output) = (|| sources.iter().filter_map(Source::segment), &arguments.output);
    for (source, place) in sources.iter().zip(&arguments.inputs) {
        if let Source::Segment(segment) = source
            && !segment.metadata()?.is_empty()
        {
            report::warn(format_args!("the metadata of {place} is not carried over"));
        }
    }
    if !output.filter && segments().any(Segment::has_filter) {
        report::warn("an input has a Bloom filter, but the output gets one only with --filter");
    }
    let is_hollow = !(output.writing.fast_hash || output.writing.no_hash);
    if is_hollow && segments().any(Segment::has_fast_hash) {
        report::warn("an input has the fast hash, but the output gets it only with --fast-hash");
    }
    Ok(())
}
