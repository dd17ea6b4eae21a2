//! The `repair` command, and the advice that other commands give when they cannot read their input.

use std::time::Instant;

use anyhow::{Result, ensure};
use trieseg::store::{Store, StoreOptions};
use trieseg::{Error, Segment};

use crate::Outcome;
use crate::arguments::{self, Printing};
use crate::printer::{ClosedPipe, Printer};
use crate::report::{self, counted};
use crate::write::{checked_output, has_content};

pub fn repair(arguments: &arguments::Repair) -> Result<Outcome> {
    let (started, path, output) =
        (Instant::now(), &arguments.path, checked_output(&arguments.output)?);
    // The output can lack keys, so it must not take the place of a better copy.
    ensure!(
        path.is_dir() || !has_content(output),
        "{} exists, and the output would replace it; give another path",
        output.display()
    );
    let (working, options) = (report::spinner("repairing"), arguments.writing.options());
    let repaired = match path.is_dir() {
        true => Store::repair(path, output, StoreOptions::default().segments(options))?,
        false => Segment::repair(path, output, options)?,
    };
    drop(working);

    let mut printer = Printer::new(Printing::default());
    let metadata = repaired.lost_metadata.then(|| "lost the metadata".to_owned());
    let mut lines = repaired.losses.iter().map(ToString::to_string).chain(metadata);
    match lines.try_for_each(|line| printer.line(line)).and_then(|()| printer.flush()) {
        // The exit status must still say that something was lost.
        Err(error) if error.is::<ClosedPipe>() => {}
        printed => printed?,
    }
    let lost = match repaired.losses.len() {
        0 => "no entry lost".to_owned(),
        ranges => format!("{} of keys lost", counted(ranges as u64, "range")),
    };
    report::written(output, &lost, repaired.saved.keys, repaired.saved.file_bytes, started);
    Ok(Outcome::found(repaired.is_complete()))
}

/// What to add to the message of a failed command. Only a repair can tell whether it will save
/// anything, so this promises nothing.
pub fn advice(error: &anyhow::Error) -> &'static str {
    match error.downcast_ref() {
        Some(Error::Damaged { path, .. }) if path.to_string_lossy().contains("://") => {
            "; restore it from a backup, or else try `trieseg repair` on a local copy"
        }
        Some(Error::Damaged { .. }) => {
            "; restore it from a backup, or else try `trieseg repair` if it is a segment or a store"
        }
        Some(Error::WrongCombine { .. }) => {
            ", which only a program that uses the library can supply (`StoreOptions::combine`, for \
             `Store::open` or `Store::repair`); here, commands that only read keys work"
        }
        _ => "",
    }
}
