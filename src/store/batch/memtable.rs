//! The latest changes of a batch that is being read, in a hash table by key.

#![expect(clippy::indexing_slicing, reason = "the indexes are those of its own records")]

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::changes::Change;

/// One change. In the arena, its value follows its key.
struct Record {
    start: usize,
    key_len: u32,
    /// `None` for a deletion.
    value_len: Option<u32>,
    /// The index of the key's previous change, or of this one if there is none.
    previous: u32,
}

#[derive(Default)]
pub(super) struct Memtable {
    arena: Vec<u8>,
    records: Vec<Record>,
    /// For each key, half of its hash and the index of its latest change.
    latest: HashTable<(u32, u32)>,
    /// It is seeded, since an adversary can choose the keys of a crawler.
    hasher: foldhash::fast::RandomState,
}

/// The table takes its tags from the high bits of a hash, and its buckets from the low ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Record {
    fn key<'a>(&self, arena: &'a [u8]) -> &'a [u8] {
        &arena[self.start..][..self.key_len as usize]
    }

    fn change<'a>(&self, arena: &'a [u8]) -> Change<'a> {
        let value = |len: u32| &arena[self.start + self.key_len as usize..][..len as usize];
        self.value_len.map(value).map_or(Change::Delete, Change::Put)
    }
}

impl Memtable {
    /// About what a change takes besides its key and value.
    pub(super) const OVERHEAD: usize = size_of::<Record>() + 16;

    pub(super) fn memory(&self) -> usize {
        self.arena.len() + self.records.len() * Self::OVERHEAD
    }

    pub(super) fn push(&mut self, key: &[u8], change: Change) {
        let Self { arena, records, latest, hasher } = self;
        let (hash, index) = (hasher.hash_one(key) as u32, records.len() as u32);
        let has_key = |&(_, other): &(_, u32)| records[other as usize].key(arena) == key;
        let previous = match latest.entry(widen(hash), has_key, |&(hash, _)| widen(hash)) {
            Entry::Occupied(mut entry) => std::mem::replace(&mut entry.get_mut().1, index),
            Entry::Vacant(entry) => entry.insert((hash, index)).get().1,
        };
        let value_len = change.value().map(|value| value.len() as u32);
        records.push(Record { start: arena.len(), key_len: key.len() as u32, value_len, previous });
        arena.extend_from_slice(key);
        arena.extend_from_slice(change.value().unwrap_or_default());
    }

    /// The changes of `key`, from the newest to the oldest.
    pub(super) fn changes_of(&self, key: &[u8]) -> impl Iterator<Item = Change<'_>> {
        let has_key = |&(_, index): &(_, u32)| self.records[index as usize].key(&self.arena) == key;
        let latest = self.latest.find(widen(self.hasher.hash_one(key) as u32), has_key);
        let previous = |&at: &u32| Some(self.records[at as usize].previous).filter(|&it| it != at);
        std::iter::successors(latest.map(|&(_, index)| index), previous)
            .map(|index| self.records[index as usize].change(&self.arena))
    }

    /// Whether the latest change of `key` is a put, or `None` if it has none.
    pub(super) fn is_live(&self, key: &[u8]) -> Option<bool> {
        self.changes_of(key).next().map(|change| change.value().is_some())
    }

    /// All changes, from the oldest to the newest.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&[u8], Change<'_>)> {
        self.records.iter().map(|record| (record.key(&self.arena), record.change(&self.arena)))
    }
}
