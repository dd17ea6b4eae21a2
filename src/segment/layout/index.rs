//! The index that maps a key to its partition, or to its block within a partition. It is a trie of
//! the separators (fence keys) between them, which consumes seven bytes of the key at each node.
//!
//! ```text
//! node  = entries: u32 | prefix length: u32 | prefix | samples: u64 * | entry *
//! entry = head: u64 | separators up to its last: u32 | offset of its child: u32
//! head  = seven bytes of a separator, big-endian << 8 | how many it has left, at most 8
//! ```
//!
//! A node first skips the prefix that all its separators share. A node without entries stands for a
//! single separator. Separators that are longer than their head are told apart in a child node, so
//! a long common prefix never causes a tie.
//!
//! In a node of more than eight entries, every eighth head is repeated as a sample. The samples
//! stay in the CPU cache, so a search reads only two cache lines of entries.

use std::collections::VecDeque;
use std::hint::select_unpredictable;
use std::ops::Range;

use crate::cpu::{Bytes, Kernel, part};
use crate::keys::{HEAD_BYTES, head, head_goes_on, shared_len};

const HEADER_LEN: usize = 8;
const ENTRY_LEN: usize = 16;
const SAMPLE_STEP: usize = 8;

/// The shortest string that is greater than the previous key and at most `key`. The two keys have
/// `shared` bytes in common.
pub(crate) fn separator(key: &[u8], shared: usize) -> Vec<u8> {
    key.iter().take(shared + 1).copied().collect()
}

/// Serialises the index of ascending `separators`. `None` if it would overflow its 32-bit offsets.
#[expect(clippy::indexing_slicing, reason = "every range lies within the separators")]
pub(crate) fn write(separators: &[Vec<u8>]) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    // Breadth first, which keeps the upper nodes together.
    let mut pending: VecDeque<(Range<usize>, usize, Option<usize>)> = VecDeque::new();
    pending.push_back((0..separators.len(), 0, None));
    while let Some((range, depth, offset_at)) = pending.pop_front() {
        if let Some(at) = offset_at {
            let offset = u32::try_from(out.len()).ok()?;
            out[at..at + 4].copy_from_slice(&offset.to_le_bytes());
        }
        let (prefix, rest): (&[u8], _) = match &separators[range.clone()] {
            [] => (&[], &[][..]),
            [only] => (&only[depth..], &[]),
            all @ [first, .., last] => (&first[depth..shared_len(first, last)], all),
        };
        let depth = depth + prefix.len();
        let head_of = |separator: &Vec<u8>| {
            let bytes = std::array::from_fn(|at| separator.get(depth + at).copied().unwrap_or(0));
            head(bytes, separator.len() - depth)
        };
        let groups: Vec<_> = rest.chunk_by(|a, b| head_of(a) == head_of(b)).collect();
        out.extend([groups.len(), prefix.len()].map(|field| (field as u32).to_le_bytes()).concat());
        out.extend_from_slice(prefix);
        let samples = groups.iter().step_by(SAMPLE_STEP).skip(1);
        out.extend(samples.flat_map(|group| head_of(&group[0]).to_le_bytes()));
        let mut end = range.start;
        for group in groups {
            end += group.len();
            out.extend(head_of(&group[0]).to_le_bytes());
            out.extend(u32::try_from(end).ok()?.to_le_bytes());
            if head_goes_on(head_of(&group[0])) {
                pending.push_back((end - group.len()..end, depth + HEAD_BYTES, Some(out.len())));
            }
            out.extend([0; 4]);
        }
    }
    Some(out)
}

/// How many of the `separators` in `index` are at most `query`: the number of the block or
/// partition that can hold it. On corrupt bytes it returns an arbitrary number.
#[inline(always)]
pub(crate) fn locate(kernel: impl Kernel, index: Bytes, separators: usize, query: Bytes) -> usize {
    let (mut node, mut depth, mut first, mut end) = (index, 0, 0, separators);
    loop {
        let header = node.u64(0);
        let (count, prefix_len) = (header as u32 as usize, (header >> 32) as usize);
        let prefix_end = prefix_len.wrapping_add(depth);
        node = node.skip(HEADER_LEN);
        while depth < prefix_end {
            let lanes = kernel.compare(node.array(0), 0, query.array(depth));
            let len = (prefix_end - depth).min(16);
            let lane = (!lanes.equal | 1 << len).trailing_zeros() as usize;
            (depth, node) = (depth + lane, node.skip(len));
            if lane < len || depth > query.end() {
                let is_greater = (depth < query.end()) & (lanes.at_most >> lane & 1 == 1);
                return select_unpredictable(is_greater, end, first);
            }
        }
        let Some(last) = count.checked_sub(1) else { return end };
        let wanted = head(*query.array(depth), query.end() - depth);
        let Some((samples, entries)) = node.as_slice().split_at_checked(last / SAMPLE_STEP * 8)
        else {
            return end;
        };
        let entries = entries.as_chunks::<ENTRY_LEN>().0;
        let is_passed = |head: &[u8]| u64::from_le_bytes(*part(head, 0)) <= wanted;
        let start =
            SAMPLE_STEP * samples.as_chunks::<8>().0.partition_point(|head| is_passed(head));
        let Some(near) = entries.get(start..count.min(start + SAMPLE_STEP)) else { return end };
        for line in [0, 64, 127] {
            kernel.prefetch(node, samples.len() + start * ENTRY_LEN + line);
        }
        let passed = start + near.partition_point(|entry| is_passed(entry));
        let field = |entry: &[u8; ENTRY_LEN], at| u32::from_le_bytes(*part(entry, at)) as usize;
        let Some(entry) = entries.get(passed.wrapping_sub(1)) else { return first };
        // Each step down consumes seven bytes of the query, so the loop ends even on a corrupt
        // index.
        if (u64::from_le_bytes(*part(entry, 0)) != wanted) | !head_goes_on(wanted) {
            return field(entry, 8);
        }
        first = entries.get(passed.wrapping_sub(2)).map_or(first, |before| field(before, 8));
        (node, depth, end) = (index.skip(field(entry, 12)), depth + HEAD_BYTES, field(entry, 8));
    }
}

/// At least the first `len` bytes of each of the `separators` in `index`, as far as it has them. A
/// short one may be padded with zeros. `None` if the index is malformed.
pub(super) fn starts(index: Bytes, separators: usize, len: usize) -> Option<Vec<Vec<u8>>> {
    let mut starts = Vec::new();
    // Each has the bytes that lead to some separators, where those end, and any node that tells them
    // apart. The ends must ascend, which bounds the work.
    let mut pending = vec![(Vec::new(), separators, Some(index))];
    while let Some((mut start, end, node)) = pending.pop() {
        let Some(node) = node.filter(|_| start.len() < len) else {
            (starts.len() < end || separators == 0).then_some(())?;
            starts.resize(end, start);
            continue;
        };
        let (count, prefix_len) = (node.u32(0) as usize, node.u32(4) as usize);
        (count <= end.checked_sub(starts.len())?).then_some(())?;
        let (prefix, rest) = node.skip(HEADER_LEN).as_slice().split_at_checked(prefix_len)?;
        start.extend(prefix.iter().take(len));
        let entries =
            rest.get(count.saturating_sub(1) / SAMPLE_STEP * 8..)?.as_chunks::<ENTRY_LEN>();
        for entry in entries.0.get(..count)?.iter().rev() {
            let head = u64::from_le_bytes(*part(entry, 0));
            let [own_end, child] = [8, 12].map(|at| u32::from_le_bytes(*part(entry, at)) as usize);
            let start = [&start, head.to_be_bytes().split_at(HEAD_BYTES).0].concat();
            pending.push((start, own_end.min(end), head_goes_on(head).then(|| index.skip(child))));
        }
        if count == 0 {
            pending.push((start, end, None));
        }
    }
    (starts.len() == separators).then_some(starts)
}
