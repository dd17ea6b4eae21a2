//! The sections of a segment and of a partition, and the constants of their layout.
//! `docs/format.md` specifies each.
//!
//! ```text
//! segment   = partitions | partition rows | separators | [table bytes] | features
//!             | [kind of value] | [metadata]
//! partition = key blocks | [value blocks] | [hash blocks] | [filter]
//!             | [value dictionary | [value words] | value rows] | [filter checksums] | [hash rows]
//!             | dictionary | [patterns] | key rows | separators | origin
//! ```
//!
//! A reader must refuse an unknown section of an odd kind, and may skip one of an even kind.

use trieseg_storage::SectionKind;

pub(crate) const PARTITIONS: SectionKind = 1;
pub(crate) const PARTITION_ROWS: SectionKind = 3;
pub(crate) const SEPARATORS: SectionKind = 5;
pub(crate) const DICTIONARY: SectionKind = 7;
pub(crate) const KEY_BLOCKS: SectionKind = 9;
pub(crate) const KEY_ROWS: SectionKind = 11;
pub(crate) const VALUE_KIND: SectionKind = 13;
pub(crate) const VALUE_DICTIONARY: SectionKind = 15;
pub(crate) const VALUE_BLOCKS: SectionKind = 17;
pub(crate) const VALUE_ROWS: SectionKind = 19;
pub(crate) const PATTERNS: SectionKind = 21;
pub(crate) const VALUE_WORDS: SectionKind = 23;

pub(crate) const FEATURES: SectionKind = 2;
pub(crate) const HASH_BLOCKS: SectionKind = 4;
pub(crate) const HASH_ROWS: SectionKind = 6;
/// The fast hash, which a partition has in place of `HASH_BLOCKS` and `HASH_ROWS`.
pub(crate) const FAST_HASH_BLOCKS: SectionKind = 18;
pub(crate) const FAST_HASH_ROWS: SectionKind = 20;
/// The *origin* record of a partition: the effort that built it, and its sizes before compression.
/// A merge uses it to decide whether to copy the partition or to rebuild it.
pub(crate) const ORIGIN: SectionKind = 8;
pub(crate) const METADATA: SectionKind = 10;
pub(crate) const FILTER: SectionKind = 12;
pub(crate) const FILTER_CHECKSUMS: SectionKind = 14;
/// For each partition, as a `u32`, how many bytes follow its last block. One read of that many gets
/// all its tables.
pub(crate) const TABLE_BYTES: SectionKind = 16;
/// That section is left out if no partition has more than this.
pub(crate) const FEW_TABLE_BYTES: usize = 512;

/// Whether such a section of a partition is a series of blocks, each with its own checksum. All
/// others are *tables*.
pub(crate) fn has_blocks(kind: SectionKind) -> bool {
    matches!(kind, KEY_BLOCKS | VALUE_BLOCKS | HASH_BLOCKS | FAST_HASH_BLOCKS | FILTER)
}

/// The kinds that this release knows, in a segment and in a partition.
pub(crate) const IN_SEGMENT: &[SectionKind] =
    &[PARTITIONS, PARTITION_ROWS, SEPARATORS, TABLE_BYTES, FEATURES, VALUE_KIND, METADATA];
pub(crate) const IN_PARTITION: &[SectionKind] = &[
    DICTIONARY,
    PATTERNS,
    KEY_BLOCKS,
    KEY_ROWS,
    HASH_BLOCKS,
    HASH_ROWS,
    FAST_HASH_BLOCKS,
    FAST_HASH_ROWS,
    VALUE_DICTIONARY,
    VALUE_WORDS,
    VALUE_BLOCKS,
    VALUE_ROWS,
    SEPARATORS,
    FILTER,
    FILTER_CHECKSUMS,
    ORIGIN,
];

/// Feature bit: every partition has the monotone hash.
pub(crate) const HAS_HASH: u8 = 1;
/// Feature bit: every partition has a Bloom filter.
pub(crate) const HAS_FILTER: u8 = 2;
/// Feature bit: the hash is the fast one, except in a partition whose keys have none.
pub(crate) const HAS_FAST_HASH: u8 = 4;

/// A Bloom filter has one checksum for each page of this many bytes.
pub(crate) const FILTER_PAGE_LEN: usize = 4096;

/// The most values in a block, and the most keys in a block of format 1.
pub(crate) const BLOCK_KEYS: usize = 256;

/// The name of a section in error messages.
pub(crate) fn name(kind: SectionKind) -> &'static str {
    match kind {
        PARTITIONS => "the partitions section",
        PARTITION_ROWS => "the table of partitions",
        SEPARATORS => "the index",
        DICTIONARY => "the dictionary",
        PATTERNS => "the list of tail patterns",
        KEY_BLOCKS => "the key blocks section",
        KEY_ROWS => "the table of key blocks",
        FEATURES => "the list of features",
        HASH_BLOCKS | FAST_HASH_BLOCKS => "the hash blocks section",
        HASH_ROWS | FAST_HASH_ROWS => "the table of hash blocks",
        VALUE_KIND => "the kind of value",
        VALUE_DICTIONARY => "the dictionary of values",
        VALUE_WORDS => "the dictionary of value words",
        VALUE_BLOCKS => "the value blocks section",
        VALUE_ROWS => "the table of value blocks",
        FILTER => "the Bloom filter",
        FILTER_CHECKSUMS => "the table of Bloom filter pages",
        TABLE_BYTES => "the list of the lengths of partition tables",
        METADATA => "the metadata",
        ORIGIN => "the origin record",
        _ => "a section of a later release",
    }
}
