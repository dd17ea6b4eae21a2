//! The commands that look at a whole segment: `info` and `verify`.

use std::time::Instant;

use anyhow::Result;
use indicatif::HumanCount;
use trieseg::Segment;

use crate::printer::Printer;
use crate::report::{self, Unit, counted};
use crate::{Outcome, arguments};

pub fn info(arguments: &arguments::Info) -> Result<Outcome> {
    let segment = Segment::open(&arguments.path)?;
    let (keys, sizes) = (segment.len(), segment.sizes()?);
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
        let (blocks, partitions) =
            (counted(sizes.block_count, "block"), counted(sizes.partition_count, "partition"));
        printer.line(format_args!(
            "{} in {blocks} and {partitions}, with {}\n",
            counted(keys, "key"),
            segment.value_kind()
        ))?;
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
    let (started, segment) = (Instant::now(), Segment::open(&arguments.path)?);
    let checking = report::progress("checking", Some(segment.len()), Unit::Keys);
    segment.verify_with_progress(|keys| checking.set_position(keys))?;
    drop(checking);
    let (keys, seconds) = (counted(segment.len(), "key"), started.elapsed().as_secs_f64());
    report::say(format_args!(
        "{}: intact, {keys} checked, {seconds:.2} s",
        arguments.path.display()
    ));
    Ok(Outcome::Done)
}
