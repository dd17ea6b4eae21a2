//! Takes the questions of `rank`, `key` and `get` from the arguments or from standard input, and has
//! them answered in order.
//!
//! Those that have arrived together are looked up as a batch. None waits for further input, so a
//! terminal or a coprocess gets each answer at once.

use std::ffi::OsString;

use anyhow::{Context, Result, ensure};

use crate::key_buffer::KeyBuffer;
use crate::lists::{Item, ListFormat, ListReader, ListStats, trim};
use crate::printer::Printer;
use crate::{Outcome, report};

/// How one command answers its questions.
pub trait Answerer {
    /// What a lookup finds.
    type Found;
    /// The most questions in a batch.
    const BATCH: usize = 4096;

    fn find(&mut self, question: &[u8]) -> Result<Self::Found>;

    /// [`find`](Self::find) for all `questions`. `None` if they must be looked up one at a time.
    fn find_many(&self, _questions: &[&[u8]]) -> Option<trieseg::Result<Vec<Self::Found>>> {
        None
    }

    /// Prints the answer, and returns whether there was one.
    fn print(&mut self, question: &[u8], found: Self::Found, printer: &mut Printer)
    -> Result<bool>;
}

struct Answering<A> {
    answerer: A,
    printer: Printer,
    /// The questions that wait for their batch, and the line of each in standard input.
    waiting: KeyBuffer,
    lines: Vec<Option<u64>>,
    found_all: bool,
}

impl<A: Answerer> Answering<A> {
    fn ask(&mut self, question: &[u8], line: Option<u64>) -> Result<()> {
        self.waiting.push(question);
        self.lines.push(line);
        let is_full = self.lines.len() == A::BATCH || self.waiting.is_full();
        if is_full { self.answer_waiting() } else { Ok(()) }
    }

    fn answer_waiting(&mut self) -> Result<()> {
        let (waiting, lines) = (std::mem::take(&mut self.waiting), std::mem::take(&mut self.lines));
        let questions = Vec::from_iter(waiting.iter());
        let batch = (questions.len() > 1).then(|| self.answerer.find_many(&questions)).flatten();
        let mut batch = match batch {
            Some(Ok(found)) => found.into_iter(),
            Some(Err(error @ trieseg::Error::Io { .. })) => return Err(error.into()),
            // Single lookups answer the questions before the one that fails, and tell its line.
            Some(Err(_)) | None => Vec::new().into_iter(),
        };
        for (question, line) in questions.into_iter().zip(lines) {
            let found = batch.next().map_or_else(|| self.answerer.find(question), Ok);
            let printed = found.and_then(|it| self.answerer.print(question, it, &mut self.printer));
            self.found_all &= match line {
                Some(line) => printed.with_context(|| format!("standard input, line {line}"))?,
                None => printed?,
            };
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.answer_waiting()?;
        self.printer.flush()
    }
}

/// Has `answerer` answer each of the arguments `given`, or each line of standard input if there are
/// none.
pub fn answer_each(
    given: &[OsString],
    format: ListFormat,
    printer: Printer,
    answerer: impl Answerer,
) -> Result<Outcome> {
    ensure!(
        given.is_empty() || format.encoding.is_none(),
        "--encoding is for keys on standard input, not for arguments"
    );
    let (waiting, lines) = (KeyBuffer::default(), Vec::new());
    let mut answering = Answering { answerer, printer, waiting, lines, found_all: true };
    for question in given {
        let question = question.as_encoded_bytes();
        answering.ask(if format.trim { trim(question) } else { question }, None)?;
    }
    let (mut stats, mut read) = (ListStats::default(), Ok(()));
    if given.is_empty() {
        let list = ListReader::new(
            "standard input".into(),
            std::io::stdin().lock(),
            format,
            Default::default(),
        )?;
        read = list.for_each(&mut stats, |item, line| match item {
            Item::Entry(entry) => answering.ask(entry.key, Some(line)),
            Item::Warning(warning) => answering.answer_waiting().map(|()| report::warn(warning)),
            Item::Pause => answering.flush(),
        });
    }
    // The lines before a bad one get their answers.
    answering.flush().and(read)?;
    if stats.blank_lines > 0 {
        let lines = report::counted(stats.blank_lines, "blank line");
        report::warn(format_args!("{lines} got no answer, so later answers are on earlier lines"));
    }
    Ok(Outcome::found(answering.found_all))
}
