//! The index of a stock dictionary. For each block it has a *limit*, which is at least the block's last
//! term and less than the next term, and a *start*: the block's offset and its first ordinal.
//!
//! Version 2 is itself a series of blocks, whose terms are the limits:
//!
//! ```text
//! values = count: varint | offset: varint | (length: varint | ordinal less the one before: varint)*
//! ```
//!
//! Version 3 maps the limits to block numbers with an fst. It has the starts in groups of 128, each of which
//! is a straight line and the bit-packed errors from that. A dictionary of one block has only the last field.
//!
//! ```text
//! index = fst | bytes of the groups: u64 | group* | errors | bytes of the fst: u64
//! group = offset of its errors: u64 | first start: u64 * 2 | slopes: u32 * 2
//!         | width of an ordinal: u8 | width of an offset: u8 | blocks - 1: u16
//! ```

use std::io;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use tantivy_common::OwnedBytes;
use tantivy_fst::raw::Fst;
use tantivy_fst::{IntoStreamer, Streamer};
use trieseg_storage::varint;

use super::block::Block;
use crate::error::corrupt;
use crate::footer::Footer;
use crate::value::ValueReader;

const GROUP_BLOCKS: usize = 128;
const GROUP_LEN: usize = 36;
/// A length of zero follows the last block.
const EMPTY_BODY_LEN: usize = 4;

#[derive(Clone, Copy)]
struct Start {
    offset: u64,
    ord: u64,
}

/// Where a block is, and which terms it has.
pub(super) struct Place {
    pub bytes: Range<usize>,
    pub ords: Range<u64>,
}

pub(super) struct Index {
    entries: Entries,
    block_count: usize,
    /// The start that one more block would have.
    end: Start,
}

enum Entries {
    /// A last block without a limit can have any term.
    Decoded {
        limits: Vec<Vec<u8>>,
        starts: Vec<Start>,
    },
    Packed {
        limits: Fst<OwnedBytes>,
        groups: OwnedBytes,
        errors: OwnedBytes,
    },
}

fn malformed() -> io::Error {
    corrupt("its index is malformed")
}

/// tantivy-fst does not check its bytes, and panics on corrupt ones.
fn in_fst<T>(read: impl FnOnce() -> T) -> io::Result<T> {
    catch_unwind(AssertUnwindSafe(read)).map_err(|_| malformed())
}

impl Index {
    pub(super) fn open(bytes: OwnedBytes, footer: &Footer) -> io::Result<Self> {
        let entries = match footer.version {
            2 => Entries::of_version_2(&bytes)?,
            _ => Entries::of_version_3(&bytes).ok_or_else(malformed)?,
        };
        let block_count = match &entries {
            Entries::Decoded { starts, .. } => starts.len(),
            Entries::Packed { limits, .. } => limits.len(),
        };
        let end = Start { offset: footer.body_len as u64, ord: footer.term_count };
        let index = Self { entries, block_count, end };
        // With too small a number of terms, a stream would never come to the last block.
        if footer.body_len > EMPTY_BODY_LEN
            && index.place(block_count.saturating_sub(1))?.ords.is_empty()
        {
            return Err(malformed());
        }
        Ok(index)
    }

    /// The only block that can have `term`, unless that is beyond all.
    pub(super) fn block_of_term(&self, term: &[u8]) -> io::Result<Option<Place>> {
        let number = match &self.entries {
            Entries::Decoded { limits, .. } => limits.partition_point(|limit| &limit[..] < term),
            Entries::Packed { limits, .. } => in_fst(|| {
                let mut later = limits.range().ge(term).into_stream();
                later.next().map_or(self.block_count, |(_, number)| number.value() as usize)
            })?,
        };
        (number < self.block_count).then(|| self.place(number)).transpose()
    }

    pub(super) fn block_of_ord(&self, ord: u64) -> io::Result<Place> {
        let mut numbers = 0..self.block_count;
        while numbers.len() > 1 {
            let middle = numbers.start.midpoint(numbers.end);
            match self.start(middle)?.ord <= ord {
                true => numbers.start = middle,
                false => numbers.end = middle,
            }
        }
        Some(self.place(numbers.start)?)
            .filter(|place| place.ords.contains(&ord))
            .ok_or_else(malformed)
    }

    fn place(&self, number: usize) -> io::Result<Place> {
        let (start, end) = (self.start(number)?, self.start(number + 1)?);
        let fits = end.offset <= self.end.offset && end.ord <= self.end.ord;
        (fits && start.offset <= end.offset && start.ord <= end.ord)
            .then_some(Place {
                bytes: start.offset as usize..end.offset as usize,
                ords: start.ord..end.ord,
            })
            .ok_or_else(malformed)
    }

    fn start(&self, number: usize) -> io::Result<Start> {
        let start = match &self.entries {
            _ if number >= self.block_count => Some(self.end),
            Entries::Decoded { starts, .. } => starts.get(number).copied(),
            Entries::Packed { groups, errors, .. } => bit_packed_start(groups, errors, number),
        };
        start.ok_or_else(malformed)
    }
}

impl Entries {
    fn of_version_2(mut bytes: &[u8]) -> io::Result<Self> {
        let (mut limits, mut starts, mut block) = (Vec::new(), Starts::default(), Block::default());
        // An empty block may end the series.
        while bytes.first_chunk().is_some_and(|&len| u32::from_le_bytes(len) > 1) {
            bytes = block.load(bytes, &mut starts)?;
            while limits.len() < starts.0.len() {
                block.advance().ok_or_else(malformed)?;
                limits.push(block.term.clone());
            }
        }
        Ok(Self::Decoded { limits, starts: starts.0 })
    }

    fn of_version_3(bytes: &OwnedBytes) -> Option<Self> {
        let end = bytes.len().checked_sub(8)?;
        let length_at = |offset| usize::try_from(number::<8>(bytes, offset)?).ok();
        let fst_len = length_at(end)?;
        if fst_len == 0 {
            return Some(Self::Decoded {
                limits: Vec::new(),
                starts: vec![Start { offset: 0, ord: 0 }],
            });
        }
        let errors =
            length_at(fst_len)?.checked_add(fst_len + 8).filter(|&errors| errors <= end)?;
        Some(Self::Packed {
            limits: in_fst(|| Fst::new(bytes.slice(0..fst_len))).ok()?.ok()?,
            groups: bytes.slice(fst_len + 8..errors),
            errors: bytes.slice(errors..end),
        })
    }
}

/// The little-endian number of `N` bytes at `offset`.
fn number<const N: usize>(bytes: &[u8], offset: usize) -> Option<u64> {
    let bytes = bytes.get(offset..)?.first_chunk::<N>()?;
    Some(bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
}

/// The start of block `block` in version 3.
fn bit_packed_start(groups: &[u8], errors: &[u8], block: usize) -> Option<Start> {
    let (group, index) = (groups.get(block / GROUP_BLOCKS * GROUP_LEN..)?, block % GROUP_BLOCKS);
    let first = Start { offset: number::<8>(group, 8)?, ord: number::<8>(group, 16)? };
    let Some(row) = index.checked_sub(1) else { return Some(first) };
    let errors = errors.get(usize::try_from(number::<8>(group, 0)?).ok()?..)?;
    let (ord_width, offset_width) = (usize::from(*group.get(32)?), usize::from(*group.get(33)?));
    // Each error is stored with half of its range added.
    let on_line = |first: u64, slope: u64, at: usize, width: usize| {
        (1..=56).contains(&width).then_some(())?;
        let bytes = errors.get(at / 8..(at + width).div_ceil(8))?;
        let bits = bytes.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        let error = bits >> (at % 8) & ((1 << width) - 1);
        first.checked_add(slope * index as u64 + error)?.checked_sub(1 << (width - 1))
    };
    let at = row * (offset_width + ord_width);
    Some(Start {
        offset: on_line(first.offset, number::<4>(group, 24)?, at, offset_width)?,
        ord: on_line(first.ord, number::<4>(group, 28)?, at + offset_width, ord_width)?,
    })
}

/// Collects the values of all blocks of an index of version 2.
#[derive(Default)]
struct Starts(Vec<Start>);

impl ValueReader for Starts {
    type Value = ();

    fn value(&self, _: usize) -> &() {
        &()
    }

    fn load(&mut self, data: &[u8]) -> io::Result<usize> {
        let mut rest = data;
        let mut next = || varint::read(&mut rest).ok_or_else(malformed);
        let (count, mut offset, mut ord) = (next()?, next()?, 0_u64);
        for _ in 0..count {
            let len = next()?;
            ord = ord.saturating_add(next()?);
            self.0.push(Start { offset, ord });
            offset = offset.saturating_add(len);
        }
        Ok(data.len() - rest.len())
    }
}
