//! The `backup` command.

use std::time::Instant;

use anyhow::{Result, bail};
use indicatif::HumanBytes;

use crate::report::{self, counted};
use crate::source::Source;
use crate::write::checked_output;
use crate::{Outcome, arguments};

pub fn backup(arguments: &arguments::Backup) -> Result<Outcome> {
    let (started, output) = (Instant::now(), checked_output(&arguments.output)?);
    let Source::Store(snapshot) = Source::open(&arguments.store)? else {
        bail!("{} is a segment, not a store; it never changes, so just copy it", arguments.store);
    };
    let spinner = report::spinner("backing up");
    let bytes = HumanBytes(snapshot.backup(output)?.file_bytes);
    drop(spinner);
    report::say(format_args!(
        "{}: a backup of {}, {} in {bytes}, {:.2} s",
        output.display(),
        arguments.store,
        counted(snapshot.statistics().segments, "segment"),
        started.elapsed().as_secs_f64()
    ));
    Ok(Outcome::Done)
}
