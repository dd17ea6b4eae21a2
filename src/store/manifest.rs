//! The manifest: the file that lists a store's sorted runs. Replacing it commits a change.
//!
//! ```text
//! manifest = identity | runs | [kind of value] | [name of the merge operator] | [operands]
//! identity = id: varint | next number: varint
//! run      = list of tombstones | list of entries
//! operands = one list for each run, if any is not empty
//! list     = count: varint | record*
//! record   = number | length | checksum, all varints | first key | last key
//! key      = length: varint | bytes
//! ```

use std::collections::HashSet;
use std::convert::Infallible;
use std::sync::Arc;

use trieseg_storage::{
    Container, FileKind, SectionKind, Source, container_bytes, open_container, salvage_container,
    varint,
};

use super::file_name::FileName;
use super::run::{Role, SegmentRecord, SortedRun};
use crate::error::Result;
use crate::segment::Segment;
use crate::values::ValueKind;

const IDENTITY: SectionKind = 1;
const RUNS: SectionKind = 3;
const VALUE_KIND: SectionKind = 5;
const MERGE_OPERATOR: SectionKind = 7;
const OPERANDS: SectionKind = 9;
const KNOWN: &[SectionKind] = &[IDENTITY, RUNS, VALUE_KIND, MERGE_OPERATOR, OPERANDS];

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
    pub(super) fn name_of(&self, number: u64, role: Role) -> FileName {
        FileName::Segment { id: self.id, number, role }
    }

    /// Fails unless `segment` is the file that `record` describes.
    pub(super) fn check_segment(
        &self,
        segment: &Segment,
        record: &SegmentRecord,
        role: Role,
    ) -> Result<()> {
        if segment.identity() != (record.file_bytes, record.checksum)
            || segment.value_kind() != role.value_kind(self.value_kind)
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
    pub(super) fn listing(identity: Identity, next_number: u64, runs: &[SortedRun]) -> Self {
        let records = |run: &SortedRun| {
            let Ok(run) = run.try_map(|_, member| Ok::<_, Infallible>(Arc::clone(&member.record)));
            run
        };
        Self { identity, next_number, runs: runs.iter().map(records).collect() }
    }

    /// The bytes of its file.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let (mut identity, mut runs, mut operands) = (Vec::new(), Vec::new(), Vec::new());
        varint::write(&mut identity, self.identity.id);
        varint::write(&mut identity, self.next_number);
        for run in &self.runs {
            write_list(&mut runs, &run.tombstones);
            write_list(&mut runs, &run.entries);
            write_list(&mut operands, &run.operands);
        }
        let kind = self.identity.value_kind.to_bytes();
        let mut sections = vec![(IDENTITY, &identity[..]), (RUNS, &runs)];
        sections.extend(kind.as_ref().map(|kind| (VALUE_KIND, &kind[..])));
        let merge_operator = self.identity.merge_operator.as_ref();
        sections.extend(merge_operator.map(|name| (MERGE_OPERATOR, name.as_bytes())));
        sections.extend(self.has_operands().then_some((OPERANDS, &operands[..])));
        container_bytes(FileKind::Manifest, &sections)
    }

    pub(super) fn read(source: &Source) -> Result<Self> {
        Self::parse(source, open_container(source, FileKind::Manifest, KNOWN)?)
    }

    /// [`read`](Self::read) for a repair, which accepts a corrupt header.
    pub(super) fn salvage(source: &Source) -> Result<Self> {
        Self::parse(source, salvage_container(source, FileKind::Manifest, KNOWN)?)
    }

    /// `source` must be in memory.
    fn parse(source: &Source, Container { sections, end: file, .. }: Container) -> Result<Self> {
        sections.check_all(source, |_| "the manifest")?;
        let section = |kind| sections.bytes(&file, kind);
        let value_kind = ValueKind::from_bytes(section(VALUE_KIND).unwrap_or_default());
        let value_kind = value_kind.ok_or_else(|| source.unsupported("a new kind of value"))?;
        let merge_operator =
            section(MERGE_OPERATOR).map(|name| String::from_utf8_lossy(name).into_owned());
        let parse = || {
            let (mut identity, mut rest) = (section(IDENTITY)?, section(RUNS)?);
            let (id, next_number) = (varint::read(&mut identity)?, varint::read(&mut identity)?);
            let (mut runs, mut operands) = (Vec::new(), section(OPERANDS));
            while !rest.is_empty() {
                runs.push(SortedRun {
                    tombstones: read_list(&mut rest)?,
                    entries: read_list(&mut rest)?,
                    operands: operands.as_mut().map_or(Some(Vec::new()), read_list)?,
                });
            }
            let identity = Identity { id, value_kind, merge_operator };
            Some(Self { identity, next_number, runs }).filter(Self::is_valid)
        };
        Ok(parse().ok_or_else(|| source.corrupt("the manifest", 0, "its records are invalid"))?)
    }

    fn has_operands(&self) -> bool {
        self.runs.iter().any(|run| !run.operands.is_empty())
    }

    /// Segment numbers must be distinct, and operands need a merge operator.
    fn is_valid(&self) -> bool {
        let (mut seen, mut records) =
            (HashSet::new(), self.runs.iter().flat_map(SortedRun::members));
        self.next_number < u64::MAX / 2
            && (self.identity.merge_operator.is_some() || !self.has_operands())
            && records.all(|record| record.number < self.next_number && seen.insert(record.number))
    }
}

fn write_list(out: &mut Vec<u8>, list: &[Arc<SegmentRecord>]) {
    varint::write(out, list.len() as u64);
    for record in list {
        for field in [record.number, record.file_bytes, record.checksum.into()] {
            varint::write(out, field);
        }
        for key in [&record.first, &record.last] {
            varint::write(out, key.len() as u64);
            out.extend_from_slice(key);
        }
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
        (first <= last).then_some(())?;
        let record = SegmentRecord { number, file_bytes, checksum, first, last, has_bounds: true };
        list.push(Arc::new(record));
    }
    list.is_sorted_by(|before, after| before.last < after.first).then_some(list)
}
