//! Reads from a database's MANIFEST which files the database needs.
//!
//! RocksDB exposes this only for an open database, but an import must know it earlier, to keep
//! those files from being deleted and to check that the write-ahead log (WAL) is there.
//!
//! Each record of the MANIFEST is a version edit: a sequence of tagged fields. The tags are those
//! of `db/version_edit.h` in RocksDB.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;

use rocksdb::DEFAULT_COLUMN_FAMILY_NAME;

use crate::log_format::{End, corrupt, read_records};

#[derive(Default)]
pub(crate) struct Manifest {
    /// The column families, by ID.
    pub families: BTreeMap<u64, Family>,
    /// The highest log number of any column family. The WAL file that is being written has at least
    /// this number.
    pub log_number: u64,
    /// WAL files below this number are obsolete. Older versions of RocksDB leave it at zero.
    pub min_log_number_to_keep: u64,
    /// Every file that existed at the last edit has a lower number.
    pub next_file_number: u64,
}

#[derive(Default)]
pub(crate) struct Family {
    pub name: String,
    pub comparator: Option<String>,
    /// The live SST files, as pairs of level and file number.
    pub tables: BTreeSet<(u64, u64)>,
    /// The numbers of all blob files that were added, including those that are obsolete by now.
    pub blob_files: BTreeSet<u64>,
}

impl Manifest {
    pub(crate) fn read(path: &Path) -> io::Result<Self> {
        let default = Family { name: DEFAULT_COLUMN_FAMILY_NAME.into(), ..Family::default() };
        let mut manifest = Self { families: [(0, default)].into(), ..Self::default() };
        let mut group = Vec::new();
        let end = read_records(path, |record| {
            let edit = Edit::decode(Fields(record));
            let edit = edit.ok_or_else(|| corrupt(path, "has a record that cannot be decoded"))?;
            // The edits of an atomic group take effect only if its last one was written.
            let ends_group = edit.remaining_in_group == 0;
            group.push(edit);
            if ends_group {
                group.drain(..).for_each(|edit| manifest.apply(edit));
            }
            Ok(())
        })?;
        match end {
            End::Recyclable => Err(corrupt(path, "has a record of the wrong type")),
            End::Eof | End::Zeros => Ok(manifest),
        }
    }

    pub(crate) fn family(&self, name: &str) -> Option<&Family> {
        self.families.values().find(|family| family.name == name)
    }

    fn apply(&mut self, edit: Edit) {
        self.log_number = self.log_number.max(edit.log_number);
        self.min_log_number_to_keep = self.min_log_number_to_keep.max(edit.min_log_number_to_keep);
        self.next_file_number = self.next_file_number.max(edit.next_file_number);
        if let Some(name) = edit.added_family {
            self.families.insert(edit.family, Family { name, ..Family::default() });
        }
        if edit.drops_family {
            self.families.remove(&edit.family);
        }
        if let Some(family) = self.families.get_mut(&edit.family) {
            family.comparator = edit.comparator.or(family.comparator.take());
            for table in &edit.deleted_tables {
                family.tables.remove(table);
            }
            family.tables.extend(edit.added_tables);
            family.blob_files.extend(edit.added_blob_files);
        }
    }
}

/// The fields of a version edit that matter here. A number that is absent is zero.
#[derive(Default)]
struct Edit {
    family: u64,
    added_family: Option<String>,
    drops_family: bool,
    comparator: Option<String>,
    log_number: u64,
    min_log_number_to_keep: u64,
    next_file_number: u64,
    deleted_tables: Vec<(u64, u64)>,
    added_tables: Vec<(u64, u64)>,
    added_blob_files: Vec<u64>,
    remaining_in_group: u64,
}

const COMPARATOR: u64 = 1;
const LOG_NUMBER: u64 = 2;
const NEXT_FILE_NUMBER: u64 = 3;
const LAST_SEQUENCE: u64 = 4;
const COMPACT_CURSOR: u64 = 5;
const DELETED_FILE: u64 = 6;
const NEW_FILE: u64 = 7;
const PREV_LOG_NUMBER: u64 = 9;
const MIN_LOG_NUMBER_TO_KEEP: u64 = 10;
const NEW_FILE_2: u64 = 100;
const NEW_FILE_3: u64 = 102;
const NEW_FILE_4: u64 = 103;
const COLUMN_FAMILY: u64 = 200;
const COLUMN_FAMILY_ADD: u64 = 201;
const COLUMN_FAMILY_DROP: u64 = 202;
const MAX_COLUMN_FAMILY: u64 = 203;
const IN_ATOMIC_GROUP: u64 = 300;
const BLOB_FILE_ADDITION: u64 = 400;
const BLOB_FILE_GARBAGE: u64 = 401;
/// A tag with this bit is followed by a length, so it can be skipped. The next four are exceptions.
const SKIPPABLE: u64 = 1 << 13;
const OLD_BLOB_FILE_ADDITION: u64 = SKIPPABLE + 2;
const OLD_BLOB_FILE_GARBAGE: u64 = SKIPPABLE + 3;
const OLD_WAL_ADDITION: u64 = SKIPPABLE + 4;
const OLD_WAL_DELETION: u64 = SKIPPABLE + 5;

impl Edit {
    fn decode(mut fields: Fields) -> Option<Self> {
        let mut edit = Self::default();
        while !fields.0.is_empty() {
            match fields.varint()? {
                COMPARATOR => edit.comparator = Some(fields.name()?),
                LOG_NUMBER => edit.log_number = fields.varint()?,
                NEXT_FILE_NUMBER => edit.next_file_number = fields.varint()?,
                MIN_LOG_NUMBER_TO_KEEP => edit.min_log_number_to_keep = fields.varint()?,
                COLUMN_FAMILY => edit.family = fields.varint()?,
                COLUMN_FAMILY_ADD => edit.added_family = Some(fields.name()?),
                COLUMN_FAMILY_DROP => edit.drops_family = true,
                IN_ATOMIC_GROUP => edit.remaining_in_group = fields.varint()?,
                DELETED_FILE => edit.deleted_tables.push((fields.varint()?, fields.varint()?)),
                tag @ (NEW_FILE | NEW_FILE_2 | NEW_FILE_3 | NEW_FILE_4) => {
                    edit.added_tables.push((fields.varint()?, fields.varint()?));
                    // The path ID, the size, the key range and the range of sequence numbers.
                    fields.skip(if tag == NEW_FILE_3 { 2 } else { 1 }, 2)?;
                    fields.skip(if tag == NEW_FILE { 0 } else { 2 }, 0)?;
                    if tag == NEW_FILE_4 {
                        fields.skip_custom_fields(1)?;
                    }
                }
                BLOB_FILE_ADDITION | OLD_BLOB_FILE_ADDITION => {
                    edit.added_blob_files.push(fields.varint()?);
                    fields.skip(2, 2)?;
                    fields.skip_custom_fields(0)?;
                }
                BLOB_FILE_GARBAGE | OLD_BLOB_FILE_GARBAGE => {
                    fields.skip(3, 0)?;
                    fields.skip_custom_fields(0)?;
                }
                OLD_WAL_ADDITION => {
                    // The file number, then pairs of a tag and a number, up to the tag 1.
                    fields.skip(1, 0)?;
                    while fields.varint()? != 1 {
                        fields.skip(1, 0)?;
                    }
                }
                LAST_SEQUENCE | PREV_LOG_NUMBER | MAX_COLUMN_FAMILY | OLD_WAL_DELETION => {
                    fields.skip(1, 0)?;
                }
                COMPACT_CURSOR => fields.skip(1, 1)?,
                tag if tag & SKIPPABLE != 0 => fields.skip(0, 1)?,
                _ => return None,
            }
        }
        Some(edit)
    }
}

/// The unread part of a version edit. Each method returns `None` if it is too short.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(7) {
            let byte = self.0.split_off_first()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                return Some(value);
            }
        }
        None
    }

    /// A length-prefixed string.
    fn bytes(&mut self) -> Option<&'a [u8]> {
        let len = usize::try_from(self.varint()?).ok()?;
        self.0.split_off(..len)
    }

    /// A string without NUL bytes, on which the `rocksdb` crate would panic.
    fn name(&mut self) -> Option<String> {
        Some(String::from_utf8_lossy(self.bytes()?).replace('\0', "\u{fffd}"))
    }

    /// Skips so many varints, and then so many length-prefixed strings.
    fn skip(&mut self, varints: usize, strings: usize) -> Option<()> {
        (0..varints).try_for_each(|_| self.varint().map(drop))?;
        (0..strings).try_for_each(|_| self.bytes().map(drop))
    }

    /// Skips pairs of a tag and a string, up to `end_tag`.
    fn skip_custom_fields(&mut self, end_tag: u64) -> Option<()> {
        while self.varint()? != end_tag {
            self.bytes()?;
        }
        Some(())
    }
}
