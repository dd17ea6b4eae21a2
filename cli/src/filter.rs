//! The `filter` command: prints the lines of lists whose keys a segment or a store has, or lacks.

use anyhow::Result;
use trieseg::store::Snapshot;

use crate::Outcome;
use crate::arguments::{self, Printing};
use crate::inputs::{Reading, check_no_input_is_the_output};
use crate::key_buffer::KeyBuffer;
use crate::lists::Item;
use crate::printer::Printer;
use crate::source::Source;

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
    };
    let read = inputs.iter().try_for_each(|path| {
        reading.read_items(path, |item| match item {
            Item::Entry(entry) => filter.ask(entry.key, entry.line),
            Item::Warning(_) | Item::Pause => filter.flush(),
        })
    });
    // The lines before a bad one are still printed.
    filter.flush().and(read)?;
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
        for (line, is_present) in self.lines.iter().zip(are_present) {
            if is_present == self.wants_present {
                self.has_printed = true;
                (self.print)(&mut self.printer, line)?;
            }
        }
        Ok(())
    }
}
