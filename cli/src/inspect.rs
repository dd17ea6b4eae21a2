//! The commands that look at a whole segment or store: `info` and `verify`.

use std::time::Instant;

use anyhow::Result;
use indicatif::HumanCount;

use crate::printer::Printer;
use crate::report::{self, Unit, counted};
use crate::source::{Source, either};
use crate::{Outcome, arguments};

pub fn info(arguments: &arguments::Info) -> Result<Outcome> {
    let source = Source::open(&arguments.path)?;
    let (keys, sizes) = (either!(source.count(..))?, either!(source.sizes())?);
    let mut printer = Printer::new(false);
    if arguments.json {
        let json = serde_json::json!({
            "keys": keys,
            "file_bytes": sizes.file,
            "bytes": {
                "keys": sizes.keys,
                "hash": sizes.hash,
                "values": sizes.values,
                "filter": sizes.filter,
                "other": sizes.other,
            },
        });
        printer.line(format_args!("{json:#}"))?;
    } else {
        let parts = match &source {
            Source::Segment(_) => {
                [(sizes.block_count, "block"), (sizes.partition_count, "partition")]
            }
            Source::Store(store) => {
                [(sizes.segment_count, "segment"), (store.layer_count() as u64, "layer")]
            }
        };
        let [small, large] = parts.map(|(count, noun)| counted(count, noun));
        let (keys_held, kind) = (counted(keys, "key"), either!(source.value_kind()));
        printer.line(format_args!("{keys_held} in {small} and {large}, with {kind}\n"))?;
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
    }
    printer.flush()?;
    Ok(Outcome::Done)
}

pub fn verify(arguments: &arguments::Verify) -> Result<Outcome> {
    let (started, source) = (Instant::now(), Source::open(&arguments.path)?);
    let checking = report::progress("checking", Some(0), Unit::Keys);
    let mut checked = 0;
    let mut show = |done, total| {
        checking.set_length(total);
        checking.set_position(done);
        checked = done;
    };
    match &source {
        Source::Segment(segment) => {
            segment.verify_with_progress(|done| show(done, segment.len()))?
        }
        Source::Store(store) => store.verify_with_progress(show)?,
    }
    drop(checking);
    let (keys, seconds) = (counted(checked, "key"), started.elapsed().as_secs_f64());
    report::say(format_args!(
        "{}: intact, {keys} checked, {seconds:.2} s",
        arguments.path.display()
    ));
    Ok(Outcome::Done)
}
