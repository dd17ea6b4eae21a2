//! Sorted entries that wait for the final merge, in memory or in a scratch file.
//!
//! ```text
//! record = bytes shared with the last key: varint | length of the rest: varint | the rest
//!          | length of the value: varint | the value
//! frame  = length: u32 | checksum: u32 | record*
//! ```
//!
//! A run in memory is records. In the file it is frames, and all runs share that one file.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use trieseg_storage::{self as storage, FileSystem, ScratchFile, checksum, varint};

use crate::tournament::{Sorted, Tournament};
use crate::{Error, Result};

pub(super) const FRAME_LEN: usize = 64 << 10;
const FRAME_HEADER_LEN: usize = 8;

#[inline]
pub(super) fn write_record(out: &mut Vec<u8>, key: &[u8], shared: usize, value: &[u8]) {
    let rest = key.split_at(shared).1;
    varint::write(out, shared as u64);
    varint::write(out, rest.len() as u64);
    out.extend_from_slice(rest);
    varint::write(out, value.len() as u64);
    out.extend_from_slice(value);
}

/// Makes one value of those that a key was given, from the first to the last.
pub(crate) type Reduce = dyn Fn(&[u8], &[&[u8]]) -> Result<Vec<u8>> + Send + Sync;

/// Shows `each` every distinct key of `runs` in order, with the bytes that it shares with the last,
/// and its value in the last run that has it, or what `reduce` makes of several.
#[inline]
pub(super) fn merge(
    mut runs: Vec<Run>,
    reduce: Option<&Reduce>,
    mut each: impl FnMut(&[u8], usize, &[u8]) -> Result<()>,
) -> Result<()> {
    runs.reverse();
    runs.iter_mut().try_for_each(Run::advance)?;
    let mut tournament = Tournament::new(&runs, &[], false);
    let (mut key, mut value) = (Vec::new(), Vec::new());
    while let Some(run) = tournament.winner().and_then(|number| runs.get(number)) {
        let Some(reduce) = reduce else {
            if !tournament.is_repeat() {
                each(&run.key, tournament.shared(), run.value())?;
            }
            tournament.advance(&mut runs)?;
            continue;
        };
        let (shared, mut earlier) = (tournament.shared(), Vec::new());
        key.clone_from(&run.key);
        run.value().clone_into(&mut value);
        tournament.advance(&mut runs)?;
        while tournament.is_repeat() {
            earlier.extend(
                tournament.winner().and_then(|number| Some(runs.get(number)?.value().to_vec())),
            );
            tournament.advance(&mut runs)?;
        }
        if !earlier.is_empty() {
            let all = earlier.iter().rev().chain([&value]).map(Vec::as_slice);
            value = reduce(&key, &Vec::from_iter(all))?;
        }
        each(&key, shared, &value)?;
    }
    Ok(())
}

pub(super) struct Scratch {
    file: Box<dyn ScratchFile>,
    folder: PathBuf,
}

impl Scratch {
    pub(super) fn create(file_system: &dyn FileSystem, folder: &Path) -> Result<Self> {
        let file = file_system.create_scratch(folder);
        let file = file.map_err(storage::Error::io("create a scratch file in", folder))?;
        Ok(Self { file, folder: folder.to_owned() })
    }

    /// Appends the union of `runs` as one run, to a file that ends at `start`.
    pub(super) fn write(
        &self,
        runs: Vec<Run>,
        reduce: Option<&Reduce>,
        start: u64,
    ) -> Result<Range<u64>> {
        let (mut records, mut end) = (Vec::new(), start);
        let mut flush = |records: &mut Vec<u8>| {
            let header = [records.len() as u32, checksum(records)].map(u32::to_le_bytes);
            let frame = [header.as_flattened(), records].concat();
            records.clear();
            end += frame.len() as u64;
            self.file
                .append(&frame)
                .map_err(storage::Error::io("write a scratch file in", &self.folder))
        };
        merge(runs, reduce, |key, shared, value| {
            write_record(&mut records, key, shared, value);
            if records.len() >= FRAME_LEN { Ok(flush(&mut records)?) } else { Ok(()) }
        })?;
        if !records.is_empty() {
            flush(&mut records)?;
        }
        Ok(start..end)
    }

    /// Takes the first frame off `frames`.
    fn read(&self, frames: &mut Range<u64>, records: &mut Vec<u8>) -> io::Result<()> {
        let mut header = [[0; 4]; 2];
        self.file.read_at(frames.start, header.as_flattened_mut())?;
        let [len, expected] = header.map(u32::from_le_bytes);
        let start = frames.start + FRAME_HEADER_LEN as u64;
        frames.start = start + u64::from(len);
        if len == 0 || frames.start > frames.end {
            return Err(damaged());
        }
        records.resize(len as usize, 0);
        self.file.read_at(start, records)?;
        if checksum(records) == expected { Ok(()) } else { Err(damaged()) }
    }

    #[cold]
    fn failed(&self, error: io::Error) -> Error {
        storage::Error::io("read a scratch file in", &self.folder)(error).into()
    }
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "it is not what was written")
}

/// A run that is being read.
#[derive(Default)]
pub(super) struct Run<'a> {
    records: Vec<u8>,
    frames: Option<(&'a Scratch, Range<u64>)>,
    key: Vec<u8>,
    shared: usize,
    /// In `records`. The next record follows it.
    value: Range<usize>,
    is_live: bool,
}

impl<'a> Run<'a> {
    pub(super) fn in_memory(records: Vec<u8>) -> Self {
        Self { records, ..Self::default() }
    }

    pub(super) fn in_file(scratch: &'a Scratch, frames: Range<u64>) -> Self {
        Self { frames: Some((scratch, frames)), ..Self::default() }
    }

    #[inline(always)]
    fn value(&self) -> &[u8] {
        self.records.get(self.value.clone()).unwrap_or_default()
    }

    /// `None` unless there is a whole record, whose key is greater than the last.
    #[inline(always)]
    fn next_record(&mut self) -> Option<()> {
        let mut records = self.records.get(self.value.end..)?;
        self.shared = varint::read_usize(&mut records)?;
        let len = varint::read_usize(&mut records)?;
        let (old, new) = (self.key.get(self.shared..)?, records.split_off(..len)?);
        let len = varint::read_usize(&mut records)?;
        if len > records.len() || self.is_live && new.first() <= old.first() {
            return None;
        }
        self.key.truncate(self.shared);
        self.key.extend_from_slice(new);
        let start = self.records.len() - records.len();
        self.value = start..start + len;
        Some(())
    }
}

impl Sorted for Run<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<()> {
        if self.value.end == self.records.len() {
            let Some((scratch, frames)) = self.frames.as_mut().filter(|(_, f)| !f.is_empty())
            else {
                self.is_live = false;
                return Ok(());
            };
            scratch.read(frames, &mut self.records).map_err(|error| scratch.failed(error))?;
            self.value = 0..0;
        }
        self.is_live = self.next_record().is_some();
        match &self.frames {
            Some((scratch, _)) if !self.is_live => Err(scratch.failed(damaged())),
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn key(&self) -> Option<&[u8]> {
        self.is_live.then_some(&self.key)
    }

    #[inline(always)]
    fn shared(&self) -> usize {
        self.shared
    }
}
