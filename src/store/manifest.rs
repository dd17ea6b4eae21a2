//! The manifest: the file that lists a store's sorted runs. Replacing it commits a change.
//!
//! ```text
//! manifest = identity | layers | [kind of value] | [name of the merge operator]
//! identity = id: varint | next number: varint
//! layer    = list of deletions | list of entries
//! list     = count: varint | record*
//! record   = number | length | checksum, all varints | first key | last key
//! key      = length: varint | bytes
//! ```

use std::collections::HashSet;
use std::sync::Arc;

use trieseg_storage::{
    ContainerWriter, FileKind, PendingFile, SectionKind, Source, open_container, varint,
};

use super::layer::{Layer, Record};
use super::name::Name;
use crate::{Result, Segment, ValueKind};

const IDENTITY: SectionKind = 1;
const LAYERS: SectionKind = 3;
const VALUE_KIND: SectionKind = 5;
const COMBINE: SectionKind = 7;

/// The properties that are fixed when a store is created.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Identity {
    /// A random number in each segment's file name, so that no other file is mistaken for one of
    /// the store's.
    pub id: u64,
    pub value_kind: ValueKind,
    pub combine: Option<String>,
}

impl Identity {
    pub(super) fn name_of(&self, number: u64, deletes: bool) -> Name {
        Name::Segment { id: self.id, number, deletes }
    }

    /// Fails unless `segment` is the file that `record` describes.
    pub(super) fn check_segment(
        &self,
        segment: &Segment,
        record: &Record,
        deletes: bool,
    ) -> Result<()> {
        let (file, checksum) = segment.stored();
        if (file.len() as u64, checksum) != (record.file_bytes, record.checksum)
            || !deletes && segment.value_kind() != self.value_kind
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
    pub layers: Vec<Layer<Arc<Record>>>,
}

impl Manifest {
    /// Writes the manifest into `file`, which the caller then publishes.
    pub(super) fn write(&self, file: PendingFile) -> Result<PendingFile> {
        let (mut identity, mut layers) = (Vec::new(), Vec::new());
        varint::write(&mut identity, self.identity.id);
        varint::write(&mut identity, self.next_number);
        for list in self.layers.iter().flat_map(|layer| [&layer.deletions, &layer.entries]) {
            varint::write(&mut layers, list.len() as u64);
            for record in list {
                for field in [record.number, record.file_bytes, record.checksum.into()] {
                    varint::write(&mut layers, field);
                }
                for key in [&record.first, &record.last] {
                    varint::write(&mut layers, key.len() as u64);
                    layers.extend_from_slice(key);
                }
            }
        }
        let mut file = ContainerWriter::new(file, FileKind::Manifest)?;
        file.section(IDENTITY, &identity)?;
        file.section(LAYERS, &layers)?;
        if let Some(kind) = self.identity.value_kind.to_bytes() {
            file.section(VALUE_KIND, &kind)?;
        }
        if let Some(name) = &self.identity.combine {
            file.section(COMBINE, name.as_bytes())?;
        }
        Ok(file.finish()?)
    }

    pub(super) fn read(source: &Source) -> Result<Self> {
        let sections =
            open_container(source, FileKind::Manifest, &[IDENTITY, LAYERS, VALUE_KIND, COMBINE])?;
        sections.check_all(source, |_| "the manifest")?;
        let section = |kind| sections.bytes(source, kind);
        let value_kind = ValueKind::from_bytes(section(VALUE_KIND).unwrap_or_default());
        let value_kind = value_kind.ok_or_else(|| source.unsupported("a new kind of value"))?;
        let combine = section(COMBINE).map(|name| String::from_utf8_lossy(name).into_owned());
        let parse = || {
            let (mut identity, mut rest) = (section(IDENTITY)?, section(LAYERS)?);
            let (id, next_number) = (varint::read(&mut identity)?, varint::read(&mut identity)?);
            let mut layers = Vec::new();
            while !rest.is_empty() {
                layers.push(Layer {
                    deletions: read_list(&mut rest)?,
                    entries: read_list(&mut rest)?,
                });
            }
            let identity = Identity { id, value_kind, combine };
            Some(Self { identity, next_number, layers }).filter(Self::has_distinct_numbers)
        };
        Ok(parse().ok_or_else(|| source.damaged("the manifest", 0, "its records are invalid"))?)
    }

    fn has_distinct_numbers(&self) -> bool {
        let mut seen = HashSet::new();
        let mut records =
            self.layers.iter().flat_map(|layer| layer.deletions.iter().chain(&layer.entries));
        self.next_number < u64::MAX / 2
            && records.all(|record| record.number < self.next_number && seen.insert(record.number))
    }
}

fn read_list(bytes: &mut &[u8]) -> Option<Vec<Arc<Record>>> {
    let mut list = Vec::new();
    for _ in 0..varint::read(bytes)? {
        let (number, file_bytes) = (varint::read(bytes)?, varint::read(bytes)?);
        let checksum = varint::read(bytes)?.try_into().ok()?;
        let mut key =
            || varint::read_usize(bytes).and_then(|len| Some(bytes.split_off(..len)?.to_vec()));
        let (first, last) = (key()?, key()?);
        list.push(
            (first <= last)
                .then(|| Arc::new(Record { number, file_bytes, checksum, first, last }))?,
        );
    }
    list.is_sorted_by(|before, after| before.last < after.first).then_some(list)
}
