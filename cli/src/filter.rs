//! The `filter` command: prints the lines of lists whose keys a segment or a store has, or lacks.

use anyhow::Result;
use trieseg::ValueKind;
use trieseg::store::Snapshot;

use crate::arguments::{self, Printing};
use crate::inputs::{Reading, check_no_input_is_the_output};
use crate::key_buffer::KeyBuffer;
use crate::lists::Item;
use crate::printer::Printer;
use crate::source::Source;
use crate::{Outcome, report};

pub fn filter(arguments: &arguments::Filter) -> Result<Outcome> {
    let (inputs, format) = (&arguments.inputs, arguments.format);
    let mut reading = Reading::new(inputs, format, arguments.records)?.without_progress();
    check_no_input_is_the_output(inputs)?;
    let printing = Printing { zero_terminated: format.zero_terminated, escape: false };
    let mut filter = Filter {
        snapshot: Source::open(&arguments.path)?.into_snapshot(),
        wants_present: !arguments.absent,
        print: if arguments.records.quoted { Printer::quoted_fields } else { Printer::fields },
        printer: Printer::new(printing),
        keys: KeyBuffer::default(),
        lines: KeyBuffer::default(),
        has_printed: false,
        absent_key_has_tab: false,
    };
    let read = inputs.iter().try_for_each(|path| {
        reading.read_items(path, |item| match item {
            Item::Entry(entry) => filter.ask(entry.key, entry.line),
            Item::Warning(_) | Item::Pause => filter.flush(),
        })
    });
    // The lines before a bad one are still printed.
    filter.flush().and(read)?;
    if filter.absent_key_has_tab {
        report::warn_of_tabs_in_keys();
    }
    Ok(Outcome::found(filter.has_printed))
}

struct Filter {
    snapshot: Snapshot,
    wants_present: bool,
    print: fn(&mut Printer, &[u8]) -> Result<()>,
    printer: Printer,
    /// The lines that wait for their batch, and their keys.
    keys: KeyBuffer,
    lines: KeyBuffer,
    has_printed: bool,
    /// In a map, a sign that `--values` was forgotten.
    absent_key_has_tab: bool,
}

impl Filter {
    fn ask(&mut self, key: &[u8], line: &[u8]) -> Result<()> {
        self.keys.push(key);
        self.lines.push(line);
        if self.lines.is_full() { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let printed = self.print_waiting();
        self.keys.clear();
        self.lines.clear();
        printed.and_then(|()| self.printer.flush())
    }

    fn print_waiting(&mut self) -> Result<()> {
        let are_present = self.snapshot.contains_many(self.keys.iter())?;
        if self.snapshot.value_kind() != ValueKind::None {
            let mut answers = self.keys.iter().zip(&are_present);
            self.absent_key_has_tab |=
                answers.any(|(key, is_present)| !is_present && key.contains(&b'\t'));
        }
        for (line, is_present) in self.lines.iter().zip(are_present) {
            if is_present == self.wants_present {
                self.has_printed = true;
                (self.print)(&mut self.printer, line)?;
            }
        }
        Ok(())
    }
}
