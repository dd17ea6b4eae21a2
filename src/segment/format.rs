//! The numbers that name a segment's sections. `docs/format.md` describes each.
//!
//! ```text
//! segment   = partitions | partition rows | separators | features | [kind of value] | [metadata]
//! partition = dictionary | key blocks | [value dictionary | value blocks | value rows]
//!             | [filter | filter checksums] | [hash blocks | hash rows]
//!             | key rows | separators | origin
//! ```
//!
//! A reader must know every odd kind, and may skip an even one.

use trieseg_storage::SectionKind;

pub(super) const PARTITIONS: SectionKind = 1;
pub(super) const PARTITION_ROWS: SectionKind = 3;
pub(super) const SEPARATORS: SectionKind = 5;
pub(super) const DICTIONARY: SectionKind = 7;
pub(super) const KEY_BLOCKS: SectionKind = 9;
pub(super) const KEY_ROWS: SectionKind = 11;
pub(super) const VALUE_KIND: SectionKind = 13;
pub(super) const VALUE_DICTIONARY: SectionKind = 15;
pub(super) const VALUE_BLOCKS: SectionKind = 17;
pub(super) const VALUE_ROWS: SectionKind = 19;

pub(super) const FEATURES: SectionKind = 2;
pub(super) const HASH_BLOCKS: SectionKind = 4;
pub(super) const HASH_ROWS: SectionKind = 6;
pub(super) const ORIGIN: SectionKind = 8;
pub(super) const METADATA: SectionKind = 10;
pub(super) const FILTER: SectionKind = 12;
pub(super) const FILTER_CHECKSUMS: SectionKind = 14;

pub(super) const IN_SEGMENT: &[SectionKind] =
    &[PARTITIONS, PARTITION_ROWS, SEPARATORS, FEATURES, VALUE_KIND, METADATA];
pub(super) const IN_PARTITION: &[SectionKind] = &[
    DICTIONARY,
    KEY_BLOCKS,
    KEY_ROWS,
    HASH_BLOCKS,
    HASH_ROWS,
    VALUE_DICTIONARY,
    VALUE_BLOCKS,
    VALUE_ROWS,
    SEPARATORS,
    FILTER,
    FILTER_CHECKSUMS,
    ORIGIN,
];

/// The bit of the features that says that every partition has the hash.
pub(super) const HAS_HASH: u8 = 1;
/// Likewise for the filter.
pub(super) const HAS_FILTER: u8 = 2;

/// The bytes of a filter under one checksum.
pub(super) const FILTER_PAGE_LEN: usize = 4096;

/// The keys in a full block. Their parentheses fill one cache line.
pub(super) const BLOCK_KEYS: usize = 256;

/// What errors call a section.
pub(super) fn name(kind: SectionKind) -> &'static str {
    match kind {
        PARTITIONS => "the run of partitions",
        PARTITION_ROWS => "the table of partitions",
        SEPARATORS => "the index",
        DICTIONARY => "the dictionary",
        KEY_BLOCKS => "the run of key blocks",
        KEY_ROWS => "the table of key blocks",
        FEATURES => "the list of features",
        HASH_BLOCKS => "the run of hash blocks",
        HASH_ROWS => "the table of hash blocks",
        VALUE_KIND => "the kind of value",
        VALUE_DICTIONARY => "the dictionary of values",
        VALUE_BLOCKS => "the run of value blocks",
        VALUE_ROWS => "the table of value blocks",
        FILTER => "the filter",
        FILTER_CHECKSUMS => "the table of filter pages",
        METADATA => "the metadata",
        ORIGIN => "the record of origin",
        _ => "a section of a later release",
    }
}
