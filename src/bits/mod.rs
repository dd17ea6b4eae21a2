//! Succinct data structures, read in place from unaligned bytes: a bit vector with rank and select,
//! Elias-Fano sequences, balanced parentheses and DFUDS trees. The tries are built from these.
//!
//! Bit `i` is bit `i % 8` of byte `i / 8`. Each structure starts on a byte boundary and does not
//! store its own length: the caller supplies the counts. Small structures have no rank/select
//! directory, so a block stores nothing but their bits.
//!
//! Each `take` function reads a structure from the front of some bytes and advances past it. The
//! caller must check that the counts it passes are at most a small multiple of the file's size in
//! bits, because they bound every loop. On corrupt data a search returns an arbitrary position, but
//! it always ends and never panics.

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
#[allow(unused_imports, reason = "the benchmarks include this module, and use `Parens`")]
pub(crate) use parens::{Navigator, Parens};
pub(crate) use vector::{BitVector, Selector};
pub(crate) use writer::BitWriter;
