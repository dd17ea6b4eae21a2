//! Succinct structures, read in place from unaligned bytes.
//!
//! Bit `i` is bit `i % 8` of byte `i / 8`. Each structure begins on a byte, and its owner knows
//! its counts. A small one has no directory, so a block pays only for its bits.
//!
//! `take` cuts a structure off the front of some bytes. Its counts must be no more than a few times
//! the bits of the file, which bounds every loop. On wrong bits, a search ends with some position
//! or other; it never panics.

mod dfuds;
mod elias_fano;
mod packed;
mod parens;
mod range_min;
#[cfg(test)]
mod tests;
mod vector;
mod writer;

pub(crate) use dfuds::{Node, Tree};
pub(crate) use elias_fano::{EliasFano, EliasFanoCursor, EliasFanoReader};
pub(crate) use parens::{Navigator, Parens};
pub(crate) use vector::{BitVector, Selector};
pub(crate) use writer::BitWriter;
