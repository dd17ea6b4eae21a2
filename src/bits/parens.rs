//! Balanced parentheses: a one opens and a zero closes.
//!
//! ```text
//! bit vector | [Range Min tree]
//! ```
//!
//! The tree is there only above 512 parentheses. The *excess* at a position is the number of
//! parentheses that are open before it. The last byte is padded with ones, so that no byte takes
//! the excess below zero.

use std::ops::Range;

use super::range_min::{LEAF, RangeMin};
use super::{BitVector, BitWriter};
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
        if bits.len() > LEAF {
            RangeMin::write(bits, out);
        }
    }

    #[inline(always)]
    pub(crate) fn take(bytes: &mut Bytes<'a>, pairs: usize) -> Self {
        let vector = BitVector::take(bytes, 2 * pairs, pairs);
        if vector.len() > LEAF {
            *bytes = bytes.skip(RangeMin::new(*bytes, vector.len()).len());
        }
        Self { vector }
    }

    #[inline(always)]
    pub(crate) fn vector(&self) -> &BitVector<'a> {
        &self.vector
    }

    /// Found again for each far search, which keeps a block's `Parens` small.
    #[inline(always)]
    fn tree(&self) -> RangeMin<'a> {
        let (mut bytes, len) = (self.vector.bits(), self.vector.len());
        BitVector::take(&mut bytes, len, len / 2);
        RangeMin::new(bytes, len)
    }

    /// How far the excess at `position` lies above `excess`.
    #[inline(always)]
    fn depth(&self, position: usize, excess: usize) -> Option<usize> {
        (2 * self.vector.rank(position)).checked_sub(position)?.checked_sub(excess)
    }

    /// The mate of `open`, through the tree, and through `search_forward` within its leaves.
    #[inline(always)]
    pub(crate) fn find_close_by(
        &self,
        search_forward: impl Fn(Bytes, Range<usize>, usize) -> Option<usize>,
        open: usize,
        excess: usize,
    ) -> Option<usize> {
        let (bits, len) = (self.vector.bits(), self.vector.len());
        let end_of = |leaf: usize| len.min((leaf + 1) * LEAF);
        if let Some(close) = search_forward(bits, open + 1..end_of(open / LEAF), 1) {
            return Some(close);
        }
        let leaf = self.tree().nearest::<true>(open / LEAF, excess)?;
        search_forward(bits, leaf * LEAF..end_of(leaf), self.depth(leaf * LEAF, excess)?)
    }

    #[inline(always)]
    fn find_open_by_tree(&self, close: usize, excess: usize) -> Option<usize> {
        let bits = self.vector.bits();
        if let Some(open) = search_backward(bits, close / LEAF * LEAF..close, 1) {
            return Some(open);
        }
        let start = self.tree().nearest::<false>(close / LEAF, excess)? * LEAF;
        search_backward(bits, start..start + LEAF, self.depth(start + LEAF, excess)?)
    }
}

/// Several searches in one sequence. A small one is summed up once, and then searched without a
/// loop. Callers pass the excess, which a walk of a tree knows without a rank query.
pub(crate) struct Navigator<K: Kernel> {
    kernel: K,
    span: K::Excesses,
}

impl<K: Kernel> Navigator<K> {
    #[inline(always)]
    pub(crate) fn new(kernel: K, parens: &Parens) -> Self {
        Self { kernel, span: kernel.excesses(parens.vector.bits()) }
    }

    /// The mate of `open`, before which the excess is `excess`.
    #[inline(always)]
    pub(crate) fn find_close(&self, parens: &Parens, open: usize, excess: usize) -> usize {
        if parens.vector.len() <= LEAF {
            self.kernel.find_close(&self.span, parens.vector.bits(), open, excess)
        } else {
            find_in_large::<true>(self.kernel, *parens, open, excess)
        }
    }

    /// The mate of `close`, after which the excess is `excess`.
    #[inline(always)]
    pub(crate) fn find_open(&self, parens: &Parens, close: usize, excess: usize) -> usize {
        if parens.vector.len() <= LEAF {
            self.kernel.find_open(&self.span, parens.vector.bits(), close, excess)
        } else {
            find_in_large::<false>(self.kernel, *parens, close, excess)
        }
    }
}

#[cold]
#[inline(never)]
fn find_in_large<const FORWARD: bool>(
    kernel: impl Kernel,
    parens: Parens,
    position: usize,
    excess: usize,
) -> usize {
    let mate = kernel.enter(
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
    mate.unwrap_or(0)
}
