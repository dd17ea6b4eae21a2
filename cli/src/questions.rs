//! Takes the questions of `rank`, `key` and `get` from the arguments or from standard input, and has
//! them answered in order.

use std::ffi::OsString;

use anyhow::{Context, Result, ensure};
use trieseg::Segment;

use crate::lists::{Item, ListFormat, ListReader, ListStats, trim};
use crate::printer::Printer;
use crate::{Outcome, report};

/// The most keys whose blocks are fetched together.
const BATCH: usize = 4096;

struct Answering<'a, F> {
    answer: F,
    printer: Printer,
    remote: Option<&'a Segment>,
    /// The questions that wait for their batch, with their lines in standard input.
    waiting: Vec<(Vec<u8>, Option<u64>)>,
    found_all: bool,
}

impl<F: FnMut(&[u8], &mut Printer) -> Result<bool>> Answering<'_, F> {
    fn ask(&mut self, question: &[u8], line: Option<u64>) -> Result<()> {
        if self.remote.is_none() {
            return self.answer(question, line);
        }
        self.waiting.push((question.to_vec(), line));
        if self.waiting.len() == BATCH { self.flush() } else { Ok(()) }
    }

    fn answer(&mut self, question: &[u8], line: Option<u64>) -> Result<()> {
        let found = (self.answer)(question, &mut self.printer);
        self.found_all &= match line {
            Some(line) => found.with_context(|| format!("standard input, line {line}"))?,
            None => found?,
        };
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        let waiting = std::mem::take(&mut self.waiting);
        match self.remote.map(|segment| segment.rank_many(waiting.iter().map(|(key, _)| key))) {
            // The keys before the corrupt block still get their answers.
            None | Some(Ok(_) | Err(trieseg::Error::Damaged { .. })) => {}
            Some(Err(error)) => return Err(error.into()),
        }
        waiting.iter().try_for_each(|(question, line)| self.answer(question, *line))?;
        self.printer.flush()
    }
}

/// Calls `answer` for each of the arguments `given`, or for each line of standard input if there
/// are none. `answer` prints its result, and returns whether it found one.
///
/// If the questions are keys of a `remote` segment, their blocks are first brought into the cache in
/// batches.
pub fn answer_each(
    given: &[OsString],
    format: ListFormat,
    printer: Printer,
    remote: Option<&Segment>,
    answer: impl FnMut(&[u8], &mut Printer) -> Result<bool>,
) -> Result<Outcome> {
    ensure!(
        given.is_empty() || format.encoding.is_none(),
        "--encoding is for keys on standard input, not for arguments"
    );
    let mut answering = Answering { answer, printer, remote, waiting: Vec::new(), found_all: true };
    for question in given {
        let question = question.as_encoded_bytes();
        answering.ask(if format.trim { trim(question) } else { question }, None)?;
    }
    let (mut stats, mut read) = (ListStats::default(), Ok(()));
    if given.is_empty() {
        let list =
            ListReader::new("standard input".into(), std::io::stdin().lock(), format, false)?;
        read = list.for_each(&mut stats, |item, line| match item {
            Item::Entry(question, _) => answering.ask(question, Some(line)),
            Item::Warning(warning) => {
                report::warn(warning);
                Ok(())
            }
            Item::Pause => answering.flush(),
        });
    }
    // The lines before a bad one get their answers.
    let flushed = answering.flush();
    read.and(flushed)?;
    if stats.blank_lines > 0 {
        let lines = report::counted(stats.blank_lines, "blank line");
        report::warn(format_args!("{lines} got no answer, so later answers are on earlier lines"));
    }
    Ok(Outcome::found(answering.found_all))
}
