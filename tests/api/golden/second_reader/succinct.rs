//! Reads DFUDS trees, Elias-Fano sequences, and the rank/select directories that follow large bit
//! strings.

use super::container::{Input, positions_of};
use super::{Feature, mark_seen};

/// For each node of the preorder, its children from left to right.
pub type Tree = Vec<Vec<usize>>;

pub fn tree(input: &mut Input, nodes: usize) -> Tree {
    let bits = input.bits_padded_with(2 * nodes, true);
    directory(input, &bits, Feature::DirectoryOfTree);
    range_min(input, &bits);
    assert!(bits[0]);
    let (mut tree, mut node, mut open) = (vec![Vec::new(); nodes], 0, vec![None]);
    for &bit in &bits[1..] {
        if bit {
            open.push(Some(node));
            continue;
        }
        node += 1;
        match open.pop().unwrap() {
            Some(parent) => tree[parent].push(node),
            None => assert_eq!(node, nodes),
        }
    }
    assert!(open.is_empty());
    tree
}

pub fn subtree_sizes(tree: &Tree) -> Vec<usize> {
    let mut sizes = vec![1; tree.len()];
    for (node, children) in tree.iter().enumerate().rev() {
        sizes[node] += children.iter().map(|&child| sizes[child]).sum::<usize>();
    }
    sizes
}

pub fn elias_fano(input: &mut Input, count: usize, last: usize) -> Vec<usize> {
    let width = (last / count).checked_ilog2().unwrap_or(0).min(28) as usize;
    let high = input.bits(count + (last >> width));
    directory(input, &high, Feature::DirectoryOfEnds);
    let (ones, low) = (positions_of(true, &high), input.numbers(count, width));
    assert_eq!(ones.len(), count);
    let numbers = Vec::from_iter((0..count).map(|i| (ones[i] - i) << width | low[i] as usize));
    assert!(numbers.is_sorted() && numbers.last() == Some(&last));
    numbers
}

fn assert_packed(input: &mut Input, expected: impl Iterator<Item = usize>) {
    let (expected, width) = (Vec::from_iter(expected.map(|n| n as u64)), input.size(1));
    assert_eq!(input.numbers(expected.len(), width), expected);
    assert_eq!(width as u32, 64 - expected.iter().max().unwrap().leading_zeros());
}

/// If `bits` are long enough to have a rank/select directory, reads it and compares it with a
/// recomputed one.
pub fn directory(input: &mut Input, bits: &[bool], which: Feature) {
    if bits.len() <= 8192 {
        return;
    }
    mark_seen(which);
    let ones_before = |at| positions_of(true, &bits[..at]).len();
    assert_packed(input, (0..bits.len()).step_by(512).map(ones_before));
    for bit in [false, true] {
        assert_packed(input, positions_of(bit, bits).into_iter().step_by(1024).map(|at| at / 512));
    }
}

fn range_min(input: &mut Input, bits: &[bool]) {
    if bits.len() <= 512 {
        return;
    }
    mark_seen(Feature::RangeMin);
    let mut excess = 0;
    let mut level = Vec::from_iter(bits.chunks(512).map(|span| {
        span.iter().fold(excess, |lowest: u64, &bit| {
            excess = if bit { excess + 1 } else { excess - 1 };
            lowest.min(excess)
        })
    }));
    loop {
        level.resize(level.len().next_multiple_of(8), u32::MAX.into());
        assert_eq!(input.numbers(level.len(), 32), level);
        if level.len() == 8 {
            return;
        }
        mark_seen(Feature::RangeMinOfTwoLevels);
        level = level.chunks(8).map(|eight| *eight.iter().min().unwrap()).collect();
    }
}
