//! The manifest: the file that lists a store's sorted runs. Replacing it commits a change.
//!
//! ```text
//! manifest = identity | runs | [kind of value] | [name of the merge operator]
//! identity = id: varint | next number: varint
//! run    = list of tombstones | list of entries
//! list     = count: varint | record*
//! record   = number | length | checksum, all varints | first key | last key
//! key      = length: varint | bytes
//! ```

use std::collections::HashSet;
use std::sync::Arc;

use trieseg_storage::{
    ContainerWriter, FileKind, PendingFile, SectionKind, Source, open_container, varint,
};

use super::file_name::FileName;
use super::run::{SegmentRecord, SortedRun};
use crate::error::Result;
use crate::segment::Segment;
use crate::values::ValueKind;

const IDENTITY: SectionKind = 1;
const RUNS: SectionKind = 3;
const VALUE_KIND: SectionKind = 5;
const MERGE_OPERATOR: SectionKind = 7;

/// The properties that are fixed when a store is created.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Identity {
    /// A random number in each segment's file name, so that no other file is mistaken for one of
    /// the store's.
    pub id: u64,
    pub value_kind: ValueKind,
    pub merge_operator: Option<String>,
}

impl Identity {
    pub(super) fn name_of(&self, number: u64, holds_tombstones: bool) -> FileName {
        FileName::Segment { id: self.id, number, holds_tombstones }
    }

    /// Fails unless `segment` is the file that `record` describes.
    pub(super) fn check_segment(
        &self,
        segment: &Segment,
        record: &SegmentRecord,
        holds_tombstones: bool,
    ) -> Result<()> {
        let (file, checksum) = segment.stored();
        if (file.len() as u64, checksum) != (record.file_bytes, record.checksum)
            || !holds_tombstones && segment.value_kind() != self.value_kind
        {
            return Err(segment.malformed("it is not the segment that the manifest records"));
        }
        Ok(())
    }
}

pub(super) struct Manifest {
    pub identity: Identity,
    /// Greater than the number of every segment that the store has ever listed.
    pub next_number: u64,
    /// From the oldest to the newest.
    pub runs: Vec<SortedRun<Arc<SegmentRecord>>>,
}

impl Manifest {
    /// Writes the manifest into `file`, which the caller then publishes.
    pub(super) fn write(&self, file: PendingFile) -> Result<PendingFile> {
        let (mut identity, mut runs) = (Vec::new(), Vec::new());
        varint::write(&mut identity, self.identity.id);
        varint::write(&mut identity, self.next_number);
        for list in self.runs.iter().flat_map(|run| [&run.tombstones, &run.entries]) {
            varint::write(&mut runs, list.len() as u64);
            for record in list {
                for field in [record.number, record.file_bytes, record.checksum.into()] {
                    varint::write(&mut runs, field);
                }
                for key in [&record.first, &record.last] {
                    varint::write(&mut runs, key.len() as u64);
                    runs.extend_from_slice(key);
                }
            }
        }
        let mut file = ContainerWriter::new(file, FileKind::Manifest)?;
        file.section(IDENTITY, &identity)?;
        file.section(RUNS, &runs)?;
        if let Some(kind) = self.identity.value_kind.to_bytes() {
            file.section(VALUE_KIND, &kind)?;
        }
        if let Some(name) = &self.identity.merge_operator {
            file.section(MERGE_OPERATOR, name.as_bytes())?;
        }
        Ok(file.finish()?)
    }

    pub(super) fn read(source: &Source) -> Result<Self> {
        let sections = open_container(
            source,
            FileKind::Manifest,
            &[IDENTITY, RUNS, VALUE_KIND, MERGE_OPERATOR],
        )?;
        sections.check_all(source, |_| "the manifest")?;
        let section = |kind| sections.bytes(source, kind);
        let value_kind = ValueKind::from_bytes(section(VALUE_KIND).unwrap_or_default());
        let value_kind = value_kind.ok_or_else(|| source.unsupported("a new kind of value"))?;
        let merge_operator =
            section(MERGE_OPERATOR).map(|name| String::from_utf8_lossy(name).into_owned());
        let parse = || {
            let (mut identity, mut rest) = (section(IDENTITY)?, section(RUNS)?);
            let (id, next_number) = (varint::read(&mut identity)?, varint::read(&mut identity)?);
            let mut runs = Vec::new();
            while !rest.is_empty() {
                runs.push(SortedRun {
                    tombstones: read_list(&mut rest)?,
                    entries: read_list(&mut rest)?,
                });
            }
            let identity = Identity { id, value_kind, merge_operator };
            Some(Self { identity, next_number, runs }).filter(Self::has_distinct_numbers)
        };
        Ok(parse().ok_or_else(|| source.corrupt("the manifest", 0, "its records are invalid"))?)
    }

    fn has_distinct_numbers(&self) -> bool {
        let mut seen = HashSet::new();
        let mut records =
            self.runs.iter().flat_map(|run| run.tombstones.iter().chain(&run.entries));
        self.next_number < u64::MAX / 2
            && records.all(|record| record.number < self.next_number && seen.insert(record.number))
    }
}

fn read_list(bytes: &mut &[u8]) -> Option<Vec<Arc<SegmentRecord>>> {
    let mut list = Vec::new();
    for _ in 0..varint::read(bytes)? {
        let (number, file_bytes) = (varint::read(bytes)?, varint::read(bytes)?);
        let checksum = varint::read(bytes)?.try_into().ok()?;
        let mut key =
            || varint::read_usize(bytes).and_then(|len| Some(bytes.split_off(..len)?.to_vec()));
        let (first, last) = (key()?, key()?);
        list.push(
            (first <= last)
                .then(|| Arc::new(SegmentRecord { number, file_bytes, checksum, first, last }))?,
        );
    }
    list.is_sorted_by(|before, after| before.last < after.first).then_some(list)
}
