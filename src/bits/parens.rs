//! A balanced parentheses sequence with `find_close` and `find_open`, which find the matching
//! parenthesis. Tree navigation is built on these two operations.
//!
//! ```text
//! bit vector | [Range Min tree]
//! ```
//!
//! A one bit is an open parenthesis and a zero bit a close. The *excess* at a position is the
//! number of opens minus the number of closes before it. The last byte is padded with ones, so that
//! a search that reads whole bytes never sees the excess go below zero.
//!
//! A sequence of up to 512 parentheses is searched directly by the CPU kernel. Only a longer one
//! stores a Range Min tree.

use std::ops::Range;

use super::range_min::{LEAF_LEN, RangeMin};
use super::vector::BitVector;
use super::writer::BitWriter;
use crate::cpu::broadword::search_backward;
use crate::cpu::{Bytes, Kernel};

#[derive(Clone, Copy)]
pub(crate) struct Parens<'a> {
    vector: BitVector<'a>,
}

impl<'a> Parens<'a> {
    pub(crate) fn write(bits: &BitWriter, out: &mut Vec<u8>) {
        let last_byte = out.len() + bits.len() / 8;
        BitVector::write(bits, out);
        if let (Some(byte), used @ 1..) = (out.get_mut(last_byte), bits.len() % 8) {
            *byte |= 0xff << used;
        }
        if bits.len() > LEAF_LEN {
            RangeMin::write(bits, out);
        }
    }

    #[inline(always)]
    pub(crate) fn take(bytes: &mut Bytes<'a>, pairs: usize) -> Self {
        let vector = BitVector::take(bytes, 2 * pairs, pairs);
        if vector.len() > LEAF_LEN {
            *bytes = bytes.skip(RangeMin::new(*bytes, vector.len()).len());
        }
        Self { vector }
    }

    #[inline(always)]
    pub(crate) fn vector(&self) -> &BitVector<'a> {
        &self.vector
    }

    /// Locates the Range Min tree. Doing so for each long-distance search, instead of storing it in
    /// a field, keeps `Parens` small for blocks, which have no such tree.
    #[inline(always)]
    fn range_min(&self) -> RangeMin<'a> {
        let (mut bytes, len) = (self.vector.bits(), self.vector.len());
        BitVector::take(&mut bytes, len, len / 2);
        RangeMin::new(bytes, len)
    }

    /// The excess at `position` minus `excess`, or `None` if that is negative.
    #[inline(always)]
    fn depth(&self, position: usize, excess: usize) -> Option<usize> {
        (2 * self.vector.rank(position)).checked_sub(position)?.checked_sub(excess)
    }

    /// Finds the close parenthesis that matches `open`, before which the excess is `excess`. The
    /// Range Min tree picks the leaf, and `search_forward` searches within a leaf.
    #[inline(always)]
    pub(crate) fn find_close_by(
        &self,
        search_forward: impl Fn(Bytes, Range<usize>, usize) -> Option<usize>,
        open: usize,
        excess: usize,
    ) -> Option<usize> {
        let (bits, len) = (self.vector.bits(), self.vector.len());
        let end_of = |leaf: usize| len.min((leaf + 1) * LEAF_LEN);
        if let Some(close) = search_forward(bits, open + 1..end_of(open / LEAF_LEN), 1) {
            return Some(close);
        }
        let leaf = self.range_min().nearest::<true>(open / LEAF_LEN, excess)?;
        search_forward(bits, leaf * LEAF_LEN..end_of(leaf), self.depth(leaf * LEAF_LEN, excess)?)
    }

    #[inline(always)]
    fn find_open_by_tree(&self, close: usize, excess: usize) -> Option<usize> {
        let bits = self.vector.bits();
        if let Some(open) = search_backward(bits, close / LEAF_LEN * LEAF_LEN..close, 1) {
            return Some(open);
        }
        let start = self.range_min().nearest::<false>(close / LEAF_LEN, excess)? * LEAF_LEN;
        search_backward(bits, start..start + LEAF_LEN, self.depth(start + LEAF_LEN, excess)?)
    }
}

/// Precomputed state for repeated searches in one sequence.
///
/// For a small sequence, a SIMD kernel computes the excess of every byte once, and each search is
/// then loop-free. Callers pass in the excess, because a tree traversal knows it without a rank
/// query.
pub(crate) struct Navigator<K: Kernel> {
    kernel: K,
    span: K::Excesses,
}

impl<K: Kernel> Navigator<K> {
    #[inline(always)]
    pub(crate) fn new(kernel: K, parens: &Parens) -> Self {
        Self { kernel, span: kernel.excesses(parens.vector.bits()) }
    }

    /// The close parenthesis that matches `open`. `excess` is the excess just before `open`.
    #[inline(always)]
    pub(crate) fn find_close(&self, parens: &Parens, open: usize, excess: usize) -> usize {
        if parens.vector.len() <= LEAF_LEN {
            self.kernel.find_close(&self.span, parens.vector.bits(), open, excess)
        } else {
            find_in_large::<true>(self.kernel, *parens, open, excess)
        }
    }

    /// The open parenthesis that matches `close`. `excess` is the excess just after `close`.
    #[inline(always)]
    pub(crate) fn find_open(&self, parens: &Parens, close: usize, excess: usize) -> usize {
        if parens.vector.len() <= LEAF_LEN {
            self.kernel.find_open(&self.span, parens.vector.bits(), close, excess)
        } else {
            find_in_large::<false>(self.kernel, *parens, close, excess)
        }
    }
}

/// The search in a sequence that has a Range Min tree. It is out of line so that queries on blocks
/// stay small, and so must enable the kernel's CPU features again.
#[cold]
#[inline(never)]
fn find_in_large<const FORWARD: bool>(
    kernel: impl Kernel,
    parens: Parens,
    position: usize,
    excess: usize,
) -> usize {
    let matching = kernel.enter(
        #[inline(always)]
        || match FORWARD {
            true => parens.find_close_by(
                #[inline(always)]
                |bits, range, depth| kernel.search_forward(bits, range, depth),
                position,
                excess,
            ),
            false => parens.find_open_by_tree(position, excess),
        },
    );
    matching.unwrap_or(0)
}
