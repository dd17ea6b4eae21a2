//! The paper's baseline for the monotone hash: the hollow trie without a path decomposition.
//!
//! The binary trie is stored in preorder, with an open parenthesis for a branch and a close
//! parenthesis for a leaf. For a fair comparison, its skips use the same coding as the library's
//! centroid hollow trie, and it runs on the same CPU kernel.

use crate::bits::{BitVector, BitWriter, Navigator, Parens, Selector};
use crate::cpu::{Bytes, Cpu, SLACK, dispatch, low_bits};
use crate::keys::{PaddedKey, SortedKeys, binary_trie, bit_of, shared_len};

pub struct PlainHollow {
    bytes: Vec<u8>,
    cpu: Cpu,
    keys: usize,
    skip_bits: usize,
    pub average_height: f64,
}

impl PlainHollow {
    pub fn build(keys: &[&str]) -> Self {
        let (mut sorted, mut previous) = (SortedKeys::default(), &b""[..]);
        for key in keys.iter().map(|key| key.as_bytes()) {
            sorted.push(previous, key, shared_len(previous, key));
            previous = key;
        }
        let (whole, branches) = binary_trie(sorted.deltas());
        let [mut parens, mut widths, mut skips] = [(); 3].map(|()| BitWriter::default());
        let (mut pending, mut total_depth) = (vec![(whole, 0, 0)], 0_u64);
        parens.push(1, 1);
        while let Some((subtrie, bits_passed, depth)) = pending.pop() {
            parens.push(u64::from(subtrie.len() > 1), 1);
            if subtrie.len() == 1 {
                total_depth += depth;
                continue;
            }
            let after = sorted.deltas()[subtrie.top].first_different_bit() + 1;
            let skip = (after - bits_passed) as u64;
            let width = skip.ilog2() as usize;
            widths.push(1 << width, width + 1);
            skips.push(low_bits(skip, width), width);
            pending.extend(
                subtrie.split(&branches).into_iter().rev().map(|side| (side, after, depth + 1)),
            );
        }
        let mut bytes = Vec::new();
        Parens::write(&parens, &mut bytes);
        BitVector::write(&widths, &mut bytes);
        skips.write(&mut bytes);
        bytes.extend([0; SLACK]);
        Self {
            bytes,
            cpu: Cpu::best(),
            keys: keys.len(),
            skip_bits: widths.len(),
            average_height: total_depth as f64 / keys.len() as f64,
        }
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    pub fn hash(&self, key: &[u8]) -> u64 {
        dispatch!(self.cpu, |kernel| {
            let (mut skips, mut padded) = (Bytes::new(&self.bytes), PaddedKey::new());
            let (key, parens) = (padded.fill(key), Parens::take(&mut skips, self.keys));
            let widths = BitVector::take(&mut skips, self.skip_bits, self.keys - 1);
            let (navigator, selector) =
                (Navigator::new(kernel, &parens), Selector::<_, true>::new(kernel, &widths));
            let (mut position, mut branch, mut at, mut bits_passed) = (1, 0, 0, 0);
            while parens.vector().bits().window(position) & 1 == 1 {
                let width = widths.bits().window(at).trailing_zeros() as usize;
                bits_passed += (1 << width | low_bits(skips.window(at - branch), width)) as usize;
                if bit_of(key, bits_passed - 1) == 0 {
                    // The left child is next, in the parentheses and in the skips.
                    (position, branch, at) = (position + 1, branch + 1, at + width + 1);
                } else {
                    let right =
                        navigator.find_close(&parens, position, 2 * (branch + 1) - position) + 1;
                    (branch, position) = (branch + (right - position) / 2, right);
                    at = selector.select(&widths, branch - 1) + 1;
                }
            }
            (position - 1 - branch) as u64
        })
    }
}
