//! Splits the keys of one trie into heads, tails and odd keys, and serialises them.

use trieseg_storage::varint;

use super::column::{self, Scale};
use super::heads::{Candidate, drop_conflicts};
use super::pattern::Pattern;
use crate::keys::{SortedKeys, shared_len};
use crate::narrow::narrow;
use crate::small_trie::append_symbols;
use crate::words::Symbol;

/// With more than one odd key in this many, the keys are stored without tails.
const ODD_SHARE: usize = 3;

/// All that is stored for some keys with tails, apart from the codes of their tries.
pub(crate) struct SplitKeys {
    overlap: usize,
    odd_ranks: Vec<u8>,
    scale: Scale,
    column: Vec<u8>,
}

impl SplitKeys {
    /// Splits `keys`, which share their first `stem_len` bytes, unless too few fit `pattern`. Appends
    /// the symbols of the trie of the heads, and of the odd keys if there are any.
    #[expect(clippy::indexing_slicing, reason = "each key has a row of chunks")]
    pub(crate) fn new(
        keys: &SortedKeys,
        stem_len: usize,
        pattern: &Pattern,
        symbols: &mut Vec<Symbol>,
    ) -> Option<Self> {
        let (candidates, chunks) = candidates(keys, pattern);
        let mut regular = Vec::new();
        drop_conflicts(&candidates, pattern.width, &mut regular);
        if (keys.len() - regular.len()) * ODD_SHARE > keys.len() {
            return None;
        }
        let head_stem_len = stem_len.min(regular.first()?.len - pattern.width);
        let (mut heads, mut odd) = (KeyList::default(), KeyList::default());
        let (mut numbers, mut later, mut odd_ranks) = (Vec::new(), Vec::new(), Vec::new());
        let (mut reader, mut regular) = (keys.reader(), regular.iter().peekable());
        for (index, row) in chunks.chunks(1 + pattern.later.len()).enumerate() {
            let (key, _) = reader.next_key()?;
            let Some(candidate) = regular.next_if(|candidate| candidate.index == index) else {
                odd.push(key);
                odd_ranks.push(narrow(index));
                continue;
            };
            if numbers.is_empty() || candidate.has_new_head(pattern.width) {
                heads.push(&key[..key.len() - pattern.width]);
            }
            numbers.push((heads.keys.len() as u64 - 1) * pattern.first.range + row[0]);
            later.extend_from_slice(&row[1..]);
        }
        append_symbols(&heads.keys, head_stem_len, symbols);
        if !odd_ranks.is_empty() {
            append_symbols(&odd.keys, stem_len, symbols);
        }
        let mut column = Vec::new();
        let scale = column::write(pattern, &numbers, &later, &mut column);
        Some(Self { overlap: stem_len - head_stem_len, odd_ranks, scale, column })
    }

    /// Serialises the keys. Their tries must be the next of `tries`, and `pattern` is the number of
    /// their pattern.
    pub(crate) fn write<'a>(
        &self,
        pattern: u8,
        tries: &mut impl Iterator<Item = &'a [u8]>,
        out: &mut Vec<u8>,
    ) {
        let tries = Vec::from_iter(tries.take(1 + usize::from(!self.odd_ranks.is_empty())));
        out.push(pattern);
        out.extend([self.overlap, self.scale.low_width, self.odd_ranks.len()].map(narrow::<u8>));
        varint::write(out, self.scale.first_bucket);
        tries.iter().for_each(|codes| varint::write(out, codes.len() as u64));
        out.extend_from_slice(&self.odd_ranks);
        tries.iter().for_each(|codes| out.extend_from_slice(codes));
        out.extend_from_slice(&self.column);
    }
}

/// The keys whose endings fit `pattern`, and a row of chunks for every key.
fn candidates(keys: &SortedKeys, pattern: &Pattern) -> (Vec<Candidate>, Vec<u64>) {
    let (mut candidates, mut chunks) = (Vec::with_capacity(keys.len()), Vec::new());
    let (mut reader, mut shared) = (keys.reader(), usize::MAX);
    for index in 0..keys.len() {
        let Some((key, shared_with_last)) = reader.next_key() else { break };
        shared = shared.min(shared_with_last);
        let (mut tail, mut fits) = (key.split_at(key.len().saturating_sub(pattern.width)).1, true);
        for chunk in std::iter::once(&pattern.first).chain(&pattern.later) {
            chunks.push(chunk.number(&mut tail).inspect_err(|_| fits = false).unwrap_or(0));
        }
        if fits {
            let shared = std::mem::replace(&mut shared, usize::MAX);
            candidates.push(Candidate { index, len: key.len(), shared });
        }
    }
    (candidates, chunks)
}

/// Sorted keys that are added one by one.
#[derive(Default)]
struct KeyList {
    keys: SortedKeys,
    last: Vec<u8>,
}

impl KeyList {
    fn push(&mut self, key: &[u8]) {
        self.keys.push(&self.last, key, shared_len(&self.last, key));
        key.clone_into(&mut self.last);
    }
}
