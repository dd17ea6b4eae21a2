//! `add --print-new`: fills a batch, and prints each key that neither it nor the store had.

use std::path::Path;

use anyhow::{Result, anyhow};
use trieseg::Segment;
use trieseg::store::Batch;

use crate::arguments::Printing;
use crate::inputs::Reading;
use crate::key_buffer::KeyBuffer;
use crate::lists::{Entry, Item};
use crate::printer::{ClosedPipe, Printer};

pub struct NewKeys {
    printer: Printer,
    waiting: KeyBuffer,
    count: u64,
}

impl NewKeys {
    pub fn new(zero_terminated: bool) -> Self {
        let printer = Printer::new(Printing { zero_terminated, escape: false });
        Self { printer, waiting: KeyBuffer::default(), count: 0 }
    }

    pub fn add_list(
        &mut self,
        batch: &mut Batch,
        reading: &mut Reading,
        path: &Path,
    ) -> Result<()> {
        let read = reading.read_items(path, |item| match item {
            // A key that is not new still gets the new value.
            Item::Entry(Entry { key, value: Some(value), .. }) => {
                let is_new = !batch.contains(key)?;
                batch.insert(key, value)?;
                if is_new { self.print(key) } else { Ok(()) }
            }
            Item::Entry(Entry { key, .. }) => {
                self.waiting.push(key);
                if self.waiting.is_full() { self.add_waiting(batch) } else { Ok(()) }
            }
            Item::Warning(_) | Item::Pause => self.add_waiting(batch),
        });
        read.and_then(|()| self.add_waiting(batch)).map_err(closed_pipe_as_failure)
    }

    fn add_waiting(&mut self, batch: &mut Batch) -> Result<()> {
        let are_new = batch.add_many_if_new(self.waiting.iter())?;
        self.print_waiting(are_new)
    }

    /// Prints the keys of `segment` that `batch` lacks. The caller then ingests it.
    pub fn compare_segment(&mut self, batch: &mut Batch, segment: &Segment) -> Result<()> {
        let mut cursor = segment.cursor();
        loop {
            let entry = cursor.next_entry()?;
            entry.iter().for_each(|entry| self.waiting.push(entry.key()));
            if entry.is_none() || self.waiting.is_full() {
                let are_new = batch.contains_many(self.waiting.iter())?.into_iter().map(|it| !it);
                self.print_waiting(are_new).map_err(closed_pipe_as_failure)?;
            }
            if entry.is_none() {
                return Ok(());
            }
        }
    }

    fn print_waiting(&mut self, are_new: impl IntoIterator<Item = bool>) -> Result<()> {
        let mut waiting = std::mem::take(&mut self.waiting);
        let keys = waiting.iter().zip(are_new);
        keys.filter(|&(_, is_new)| is_new).try_for_each(|(key, _)| self.print(key))?;
        waiting.clear();
        self.waiting = waiting;
        self.printer.flush()
    }

    fn print(&mut self, key: &[u8]) -> Result<()> {
        self.count += 1;
        self.printer.key(key)
    }

    /// Call it before the commit. Returns the number of new keys.
    pub fn finish(mut self) -> Result<u64> {
        self.printer.fsync().map_err(closed_pipe_as_failure).map(|()| self.count)
    }
}

/// Other commands end quietly when their reader has had enough. This one has then not done its work.
fn closed_pipe_as_failure(error: anyhow::Error) -> anyhow::Error {
    match error.is::<ClosedPipe>() {
        true => anyhow!("{ClosedPipe}, so nothing was committed"),
        false => error,
    }
}
