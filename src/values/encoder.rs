//! Chooses between words (`coded`) and zstd (`compressed`) for the byte values of a partition, and
//! writes their blocks.
//!
//! Words are several times faster to read, but cannot use what a value shares only with its
//! neighbours. So they are tried on a sample, and kept if they are about as small as zstd.

use std::io;
use std::ops::Range;

use super::buffer::ValueBuffer;
use super::coded::{self, CODED_BLOCK_LEN};
use super::compressed::{self, BLOCK_LEN, BlockCompressor, MAX_DICTIONARY_LEN};
use crate::codes::StringEncoder;

/// With fewer bytes of short values, training words would take far longer than the rest of the build.
const MIN_BYTES_TO_TRAIN: usize = 32 << 10;
/// Values that are longer on average repeat enough of themselves for zstd to win.
const MAX_MEAN_LEN: usize = 256;
/// The bounds on the bytes of the sample that words are trained on.
const SAMPLE_LEN: Range<usize> = 64 << 10..512 << 10;
const TRIAL_BLOCKS: usize = 32;
/// The bytes of a block's row.
const ROW_LEN: usize = 12;
/// About what the length and the headers of a frame add to each zstd block.
const FRAME_OVERHEAD: usize = 14;
/// Words are kept up to this multiple of the size with zstd.
const TOLERANCE: f64 = 1.03;
/// They may also take this many bytes more for each symbol of the keys, which is about 3% of what URLs
/// compress to. Otherwise values that are a small part of a partition would be slow for the sake of a few bytes.
const ALLOWANCE_PER_KEY_SYMBOL: f64 = 1.0 / 128.0;

/// When a partition's short values are coded with words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum UseWords {
    Never,
    IfSmall,
    /// Lets the tiny partitions of tests have words.
    #[cfg(any(test, feature = "_fuzzing"))]
    Always,
}

/// How to encode the byte values of a partition.
#[derive(Clone, Copy)]
pub(crate) struct ValueParams {
    /// The most values in a block.
    pub max_values: usize,
    pub zstd_level: i32,
    pub words: UseWords,
    /// Words are trained on one in this many values.
    pub sample_divisor: usize,
}

/// The zstd dictionary, which may be empty, and the dictionary of words if there is one.
pub(crate) type ValueDictionaries = (Vec<u8>, Option<Vec<u8>>);

pub(crate) struct ValueEncoder {
    words: Option<StringEncoder>,
    compressor: BlockCompressor,
}

impl ValueEncoder {
    /// An encoder for `values`, whose keys have `key_symbols`, and the values of each block.
    pub(crate) fn new(
        values: &ValueBuffer,
        key_symbols: usize,
        params: ValueParams,
    ) -> io::Result<(Self, Vec<Range<usize>>)> {
        let blocks = compressed::cut(values, params.max_values, BLOCK_LEN);
        let train_zstd = |blocks: &[_]| BlockCompressor::new(values, blocks, params.zstd_level);
        let (large, short): (Vec<_>, Vec<_>) =
            blocks.iter().cloned().partition(|block| is_large(values, block));
        let allowance = key_symbols as f64 * ALLOWANCE_PER_KEY_SYMBOL;
        let trial = Trial::new(values, &short, params);
        let words = match trial.choose(allowance, || train_zstd(&blocks))? {
            Choice::Words(words) => Some(words),
            Choice::Zstd(compressor) => return Ok((Self { words: None, compressor }, blocks)),
        };
        let blocks = compressed::cut(values, params.max_values, CODED_BLOCK_LEN);
        Ok((Self { words, compressor: train_zstd(&large)? }, blocks))
    }

    /// Appends the block of the values with these `numbers`.
    pub(crate) fn write(
        &mut self,
        values: &ValueBuffer,
        numbers: Range<usize>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let start = out.len();
        if let Some(words) = self.words.as_mut().filter(|_| !is_large(values, &numbers)) {
            coded::write(words, values, numbers.clone(), out);
            // Values that are unlike the sample can grow.
            if out.len() - start <= 2 + numbers.len() + values.span(numbers.clone()).len() {
                return Ok(());
            }
            out.truncate(start);
        }
        self.compressor.write(&compressed::uncompressed(values, numbers), out)
    }

    /// [`write`](Self::write) for the last block, which does not copy a large value.
    pub(crate) fn write_last(
        &mut self,
        values: ValueBuffer,
        numbers: Range<usize>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        if !is_large(&values, &numbers) {
            return self.write(&values, numbers, out);
        }
        self.compressor.write(&compressed::uncompressed_last(values, numbers), out)
    }

    pub(crate) fn into_dictionaries(self) -> ValueDictionaries {
        (self.compressor.dictionary, self.words.map(|words| words.dictionary))
    }
}

/// Whether `block` is one large value, which always goes to zstd.
fn is_large(values: &ValueBuffer, block: &Range<usize>) -> bool {
    values.get(block.start).len() >= BLOCK_LEN
}

enum Choice {
    Words(StringEncoder),
    Zstd(BlockCompressor),
}

/// Estimates the size of a partition's short values in each coding.
struct Trial<'a> {
    values: &'a ValueBuffer,
    /// The blocks that zstd would get.
    blocks: &'a [Range<usize>],
    params: ValueParams,
    /// The number of values in those blocks that get codes, and their bytes.
    count: usize,
    bytes: usize,
    /// Whether the empty ones get none.
    is_sparse: bool,
}

impl<'a> Trial<'a> {
    fn new(values: &'a ValueBuffer, blocks: &'a [Range<usize>], params: ValueParams) -> Self {
        let all = blocks.iter().map(Range::len).sum();
        let numbers = blocks.iter().cloned().flatten();
        let not_empty = numbers.filter(|&number| !values.get(number).is_empty()).count();
        let is_sparse = coded::is_sparse(not_empty, all);
        let count = if is_sparse { not_empty } else { all };
        let bytes = blocks.iter().map(|block| values.span(block.clone()).len()).sum();
        Self { values, blocks, params, count, bytes, is_sparse }
    }

    /// Training takes most of the time, so each coding is trained only if it can still win.
    fn choose(
        &self,
        allowance: f64,
        train_zstd: impl Fn() -> io::Result<BlockCompressor>,
    ) -> io::Result<Choice> {
        #[cfg(any(test, feature = "_fuzzing"))]
        if self.params.words == UseWords::Always && self.count > 0 {
            return Ok(Choice::Words(self.train_words()));
        }
        if self.params.words == UseWords::Never
            || !(MIN_BYTES_TO_TRAIN..=MAX_MEAN_LEN * self.count).contains(&self.bytes)
        {
            return train_zstd().map(Choice::Zstd);
        }
        // A value takes at least one code, and words do not shrink what zstd finds to be noise.
        let at_best = self.zstd_at_best()?;
        if at_best + allowance < self.count as f64 || at_best > self.bytes as f64 {
            return train_zstd().map(Choice::Zstd);
        }
        let mut words = self.train_words();
        let with_words = self.with_words(&mut words);
        if with_words <= at_best + allowance {
            return Ok(Choice::Words(words));
        }
        let mut compressor = train_zstd()?;
        let is_small = with_words <= TOLERANCE * self.with_zstd(&mut compressor)? + allowance;
        Ok(if is_small { Choice::Words(words) } else { Choice::Zstd(compressor) })
    }

    fn train_words(&self) -> StringEncoder {
        let symbols = self.bytes + self.count;
        let len = (symbols / self.params.sample_divisor).clamp(SAMPLE_LEN.start, SAMPLE_LEN.end);
        // Multiples of the golden ratio spread evenly, and do not follow a period of the values.
        let limit = ((len as u64) << 32) / symbols as u64;
        let is_sampled =
            |&number: &usize| u64::from((number as u32).wrapping_mul(0x9e37_79b9)) < limit;
        let numbers = self.blocks.iter().cloned().flatten().filter(is_sampled);
        let sample = numbers.map(|number| self.values.get(number));
        StringEncoder::new(sample.filter(|value| !(self.is_sparse && value.is_empty())))
    }

    /// Evenly spaced blocks. Those from an even and an odd `start` are disjoint.
    fn spaced(&self, start: usize) -> impl Iterator<Item = Range<usize>> {
        let stride = 2 * self.blocks.len().div_ceil(2 * TRIAL_BLOCKS);
        self.blocks.iter().skip(start).step_by(stride).cloned()
    }

    /// The blocks that every coding is tried on.
    fn tried(&self) -> impl Iterator<Item = Range<usize>> {
        self.spaced(1)
    }

    /// The size of all blocks with their rows, if those that were tried take `len` bytes without.
    fn scaled(&self, len: usize) -> f64 {
        let mean = len as f64 / self.tried().count() as f64;
        (mean + ROW_LEN as f64) * self.blocks.len() as f64
    }

    /// What zstd would take with a good dictionary, found without training one: the bytes that the
    /// tried blocks add to a frame of other blocks.
    fn zstd_at_best(&self) -> io::Result<f64> {
        let uncompressed = |block| compressed::uncompressed(self.values, block);
        let mut input = Vec::from_iter(self.spaced(0).map(uncompressed)).concat();
        input.truncate(MAX_DICTIONARY_LEN);
        let mut compressor = zstd::bulk::Compressor::new(self.params.zstd_level)?;
        let before = compressor.compress(&input)?.len();
        self.tried().for_each(|block| input.extend(uncompressed(block)));
        let added = compressor.compress(&input)?.len().saturating_sub(before);
        Ok(self.scaled(added + FRAME_OVERHEAD * self.tried().count()))
    }

    fn with_zstd(&self, compressor: &mut BlockCompressor) -> io::Result<f64> {
        let mut out = Vec::new();
        for block in self.tried() {
            compressor.write(&compressed::uncompressed(self.values, block), &mut out)?;
        }
        Ok(self.scaled(out.len()) + compressor.dictionary.len() as f64)
    }

    fn with_words(&self, words: &mut StringEncoder) -> f64 {
        let mut out = Vec::new();
        self.tried().for_each(|block| coded::write(words, self.values, block, &mut out));
        // Coded blocks are longer, so they have fewer rows.
        let rows = (self.bytes / CODED_BLOCK_LEN).max(self.values.len() / self.params.max_values);
        let rows_saved = self.blocks.len().saturating_sub(rows);
        self.scaled(out.len()) + words.dictionary.len() as f64 - (ROW_LEN * rows_saved) as f64
    }
}
