//! Reads and searches the index of separators (fence keys) between partitions, or between blocks.

use std::collections::BTreeMap;

use super::container::Input;
use super::{Feature, mark_seen};

struct Entry {
    head: u64,
    end: usize,
    child: usize,
}

struct Node {
    prefix: Vec<u8>,
    entries: Vec<Entry>,
}

pub struct Index {
    nodes_by_offset: BTreeMap<usize, Node>,
    pub separators: Vec<Vec<u8>>,
}

/// The first seven bytes of `string`, and then its length capped at 8. A length of 8 means that the
/// string continues in the entry's `child`.
fn head(string: &[u8]) -> u64 {
    let seven = (0..7).map(|at| string.get(at).copied().unwrap_or(0));
    seven.fold(0, |high, byte| high << 8 | u64::from(byte)) << 8 | string.len().min(8) as u64
}

fn node(input: &mut Input) -> Node {
    let (count, prefix_len) = (input.size(4), input.size(4));
    let prefix = input.take(prefix_len).to_vec();
    let samples = input.numbers(count.saturating_sub(1) / 8, 64);
    let entry = |_| Entry { head: input.integer(8), end: input.size(4), child: input.size(4) };
    let entries = Vec::from_iter((0..count).map(entry));
    assert!(entries.is_sorted_by(|a, b| a.head < b.head));
    assert!(entries.iter().step_by(8).skip(1).map(|entry| &entry.head).eq(&samples));
    if !samples.is_empty() {
        mark_seen(Feature::IndexSample);
    }
    Node { prefix, entries }
}

impl Index {
    /// `parts` is the number of partitions or blocks.
    pub fn read(bytes: &[u8], parts: usize) -> Self {
        let (mut input, mut nodes_by_offset) = (Input(bytes), BTreeMap::new());
        while !input.is_empty() {
            nodes_by_offset.insert(bytes.len() - input.0.len(), node(&mut input));
        }
        let (mut index, mut separators) = (Self { nodes_by_offset, separators: vec![] }, vec![]);
        if parts > 1 {
            index.collect_separators(0, &[], &mut separators);
        } else {
            assert_eq!(bytes, [0; 8]);
        }
        assert_eq!(separators.len(), parts.saturating_sub(1));
        index.separators = separators;
        index
    }

    fn collect_separators(&self, offset: usize, above: &[u8], separators: &mut Vec<Vec<u8>>) {
        let Node { prefix, entries } = &self.nodes_by_offset[&offset];
        if entries.is_empty() {
            separators.push([above, prefix].concat());
        }
        for entry in entries {
            let [seven @ .., len] = entry.head.to_be_bytes();
            let string = [above, prefix, &seven[..len.min(7).into()]].concat();
            if len == 8 {
                mark_seen(Feature::IndexChild);
                self.collect_separators(entry.child, &string, separators);
            } else {
                assert_eq!(entry.child, 0);
                separators.push(string);
            }
            assert_eq!(entry.end, separators.len());
        }
    }

    /// The number of the one part that can hold `key`.
    pub fn locate(&self, key: &[u8]) -> usize {
        let count = self.count_by_search(key);
        assert_eq!(count, self.separators.iter().filter(|separator| ***separator <= *key).count());
        count
    }

    /// Counts the separators that are at most `key`, by the search that `docs/format.md` describes.
    fn count_by_search(&self, mut key: &[u8]) -> usize {
        let (mut offset, mut first, mut end) = (0, 0, self.separators.len());
        loop {
            let Node { prefix, entries } = &self.nodes_by_offset[&offset];
            let Some(rest) = key.strip_prefix(&**prefix) else {
                return if key < &**prefix { first } else { end };
            };
            if entries.is_empty() {
                return end;
            }
            let Some(at) = entries.iter().rposition(|entry| entry.head <= head(rest)) else {
                return first;
            };
            let entry = &entries[at];
            if entry.head != head(rest) || entry.head & 255 != 8 {
                return entry.end;
            }
            first = entries[..at].last().map_or(first, |before| before.end);
            (end, key, offset) = (entry.end, &rest[7..], entry.child);
        }
    }
}
