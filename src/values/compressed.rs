//! Blocks of byte values, compressed with zstd.
//!
//! ```text
//! block   = length of payload: varint | payload as a zstd frame, or as is if that is no larger
//! payload = length of each value: varint * | the values
//! ```
//!
//! Blocks are small, so that reading one value decompresses little. A zstd dictionary for each
//! partition recovers the compression that small blocks lose.

use std::cell::RefCell;
use std::io;
use std::ops::Range;

use trieseg_storage::varint;
use zstd::bulk::Compressor;
use zstd::zstd_safe::{self, CParameter, DCtx, DDict};

use super::buffer::ValueBuffer;
use super::kind::MAX_VALUE_LEN;

/// The target size of a block before compression. A block ends with the value that reaches this
/// size, and a value of at least this size gets a block of its own.
pub(super) const BLOCK_LEN: usize = 1024;
const MAX_UNCOMPRESSED_LEN: usize = MAX_VALUE_LEN + 4096;
/// The largest expansion ratio of the zstd format: 128 KiB from a block of four bytes.
const MAX_EXPANSION: usize = 32 << 10;

pub(crate) const MAX_DICTIONARY_LEN: usize = 32 << 10;
/// The decoding tables that zstd keeps beside its copy of a dictionary.
const DICTIONARY_TABLES_LEN: usize = 28 << 10;
/// With fewer blocks, a dictionary costs more than it saves.
const MIN_BLOCKS_TO_TRAIN: usize = 32;
const TRAINING_BLOCKS: usize = 1024;
const MAX_SAMPLE_LEN: usize = 8192;
const TRIAL_BLOCKS: usize = 32;

/// Compresses the value blocks of one partition.
pub(super) struct BlockCompressor {
    compressor: Compressor<'static>,
    pub dictionary: Vec<u8>,
}

/// Splits `values` into blocks of at most `max_values` values each, which end on reaching `len` bytes.
pub(super) fn cut(values: &ValueBuffer, max_values: usize, len: usize) -> Vec<Range<usize>> {
    let (mut blocks, mut first) = (Vec::new(), 0);
    for end in 1..=values.len() {
        let is_full = end - first == max_values || values.span(first..end).len() >= len;
        let is_large = |number| values.get(number).len() >= BLOCK_LEN;
        if is_full || end == values.len() || is_large(first) || is_large(end) {
            blocks.push(first..end);
            first = end;
        }
    }
    blocks
}

impl BlockCompressor {
    /// Trains a dictionary on a sample of `blocks`, and keeps it if a trial on other blocks shows
    /// that it saves more than its size.
    pub(crate) fn new(
        values: &ValueBuffer,
        blocks: &[Range<usize>],
        level: i32,
    ) -> io::Result<Self> {
        let mut plain = Self::with(level, Vec::new())?;
        let is_small = |block: &&Range<usize>| values.span((*block).clone()).len() < MAX_SAMPLE_LEN;
        let small: Vec<_> = blocks.iter().filter(is_small).cloned().collect();
        if small.len() < MIN_BLOCKS_TO_TRAIN {
            return Ok(plain);
        }
        // The stride is even, and training and trial start at 0 and 1, so they share no block.
        let every = |start: usize, count: usize| {
            small.iter().skip(start).step_by(2 * small.len().div_ceil(2 * count)).cloned()
        };
        let samples: Vec<_> =
            every(0, TRAINING_BLOCKS).map(|block| uncompressed(values, block)).collect();
        let len = (samples.iter().map(Vec::len).sum::<usize>() / 24).min(MAX_DICTIONARY_LEN);
        // Training fails if the samples have too little in common.
        let Ok(dictionary) = zstd::dict::from_samples(&samples, len) else { return Ok(plain) };
        let mut trained = Self::with(level, dictionary)?;
        let (mut without, mut with, mut tried) = (Vec::new(), Vec::new(), 0);
        for block in every(1, TRIAL_BLOCKS) {
            let block = uncompressed(values, block);
            plain.write(&block, &mut without)?;
            trained.write(&block, &mut with)?;
            tried += 1;
        }
        let saved = without.len().saturating_sub(with.len()) * small.len();
        Ok(if saved > trained.dictionary.len() * tried { trained } else { plain })
    }

    fn with(level: i32, dictionary: Vec<u8>) -> io::Result<Self> {
        let mut compressor = Compressor::with_dictionary(level, &dictionary)?;
        compressor.set_parameter(CParameter::DictIdFlag(false))?;
        Ok(Self { compressor, dictionary })
    }

    /// Compresses straight into `out`, so that a large value is not copied once more.
    pub(crate) fn write(&mut self, uncompressed: &[u8], out: &mut Vec<u8>) -> io::Result<()> {
        varint::write(out, uncompressed.len() as u64);
        let start = out.len();
        out.reserve(zstd_safe::compress_bound(uncompressed.len()));
        let mut frame = io::Cursor::new(&mut *out);
        frame.set_position(start as u64);
        if self.compressor.compress_to_buffer(uncompressed, &mut frame)? >= uncompressed.len() {
            out.truncate(start);
            out.extend_from_slice(uncompressed);
        }
        Ok(())
    }
}

fn lengths(values: &ValueBuffer, block: Range<usize>) -> Vec<u8> {
    let mut lengths = Vec::new();
    block.for_each(|number| varint::write(&mut lengths, values.get(number).len() as u64));
    lengths
}

/// A block as it is before compression.
pub(super) fn uncompressed(values: &ValueBuffer, block: Range<usize>) -> Vec<u8> {
    let mut uncompressed = lengths(values, block.clone());
    uncompressed.extend_from_slice(values.span(block));
    uncompressed
}

/// [`uncompressed`] for a partition's last block, reusing the allocation of `values`. A value that
/// exceeds the partition's size limit is always its last, so this avoids copying such a value.
pub(super) fn uncompressed_last(values: ValueBuffer, block: Range<usize>) -> Vec<u8> {
    let (lengths, len) = (lengths(&values, block.clone()), values.span(block).len());
    let mut bytes = values.bytes;
    let earlier = bytes.len() - len;
    bytes.reserve_exact(lengths.len().saturating_sub(earlier));
    bytes.splice(..earlier, lengths);
    bytes.shrink_to_fit();
    bytes
}

/// Decompresses the value blocks of one partition.
pub(crate) struct BlockDecompressor(Option<DDict<'static>>);

pub(crate) enum Failure {
    Malformed,
    OutOfMemory,
}

thread_local! {
    static CONTEXT: RefCell<Option<DCtx<'static>>> = const { RefCell::new(None) };
}

impl BlockDecompressor {
    /// `None` if zstd cannot use `dictionary`.
    pub(crate) fn new(dictionary: &[u8]) -> Option<Self> {
        Some(Self(if dictionary.is_empty() { None } else { Some(DDict::try_create(dictionary)?) }))
    }

    /// The memory that a decompressor takes with a dictionary of `len` bytes.
    pub(crate) const fn memory(len: usize) -> usize {
        if len == 0 { 0 } else { len + DICTIONARY_TABLES_LEN }
    }

    /// The `count` values in `block`.
    pub(crate) fn decompress(&self, block: &[u8], count: usize) -> Result<ValueBuffer, Failure> {
        decompress(block, count, |context, out, frame| match &self.0 {
            Some(dictionary) => context.decompress_using_ddict(out, frame, dictionary),
            None => context.decompress(out, frame),
        })
    }
}

/// As [`BlockDecompressor::decompress`], but slower: it keeps nothing, so zstd parses `dictionary`
/// each time.
pub(crate) fn decompress_once(
    dictionary: &[u8],
    block: &[u8],
    count: usize,
) -> Result<ValueBuffer, Failure> {
    decompress(block, count, |context, out, frame| {
        context.decompress_using_dict(out, frame, dictionary)
    })
}

fn decompress(
    mut block: &[u8],
    count: usize,
    decompress: impl FnOnce(&mut DCtx<'static>, &mut Vec<u8>, &[u8]) -> zstd_safe::SafeResult,
) -> Result<ValueBuffer, Failure> {
    let len = varint::read_usize(&mut block).ok_or(Failure::Malformed)?;
    let is_frame = len != block.len();
    let claimed = || zstd_safe::get_frame_content_size(block).ok().flatten();
    if len > MAX_UNCOMPRESSED_LEN
        || is_frame && (len / MAX_EXPANSION > block.len() || claimed() != Some(len as u64))
    {
        return Err(Failure::Malformed);
    }
    // The memory is reserved but not initialised, so a forged length touches no more pages than the
    // frame fills.
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len).map_err(|_| Failure::OutOfMemory)?;
    if is_frame {
        // `try_with` lets this work even in a destructor that runs while the thread exits.
        let kept = CONTEXT.try_with(RefCell::take).ok().flatten();
        let mut context = kept.or_else(DCtx::try_create).ok_or(Failure::OutOfMemory)?;
        let result = decompress(&mut context, &mut bytes, block);
        let _ = CONTEXT.try_with(|kept| kept.replace(Some(context)));
        result.map_err(|_| Failure::Malformed)?;
    } else {
        bytes.extend_from_slice(block);
    }
    index(bytes, count).filter(|values| values.bytes.len() == len).ok_or(Failure::Malformed)
}

/// Parses the lengths at the start of an uncompressed block of `count` values.
fn index(bytes: Vec<u8>, count: usize) -> Option<ValueBuffer> {
    let (mut rest, mut total, mut ends) = (&bytes[..], 0_u32, Vec::with_capacity(count));
    for _ in 0..count {
        total = total.checked_add(varint::read(&mut rest)?.try_into().ok()?)?;
        ends.push(total);
    }
    let start = (total as usize == rest.len()).then_some(bytes.len() - rest.len())? as u32;
    ends.iter_mut().for_each(|end| *end += start);
    Some(ValueBuffer { bytes, start, ends })
}
