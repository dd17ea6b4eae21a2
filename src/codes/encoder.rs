//! Compresses the tries of a partition: trains a dictionary, gives each word in use a code, and
//! writes every trie with those codes.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use super::layout::{self, MAX_LEADS, NewLead, extra_bits};
use super::leads;
use super::runs::{self, RUNS};
use super::trainer::{code_bits, outlines};
use super::training::{TrainingParams, retrain, train};
use crate::narrow::narrow;
use crate::words::{FORK, STOP, Symbol, TOKENS, Token, Vocabulary, count_tokens};

/// With fewer symbols than this, a dictionary seldom pays, and training would take far longer than
/// the rest of the build.
const MIN_TRAINED_SYMBOLS: usize = 400;

#[derive(Clone, Copy, Default)]
struct Code {
    lead: u8,
    /// The number of symbols that it stands for.
    symbols: u8,
    extra_bits: u16,
    /// The value of the extra bits, or `None` for a raw run.
    number: Option<u16>,
}

/// A dictionary, and the codes of each trie.
pub(crate) struct Encoder {
    pub dictionary: Vec<u8>,
    codes: Vec<u8>,
    /// Where each trie begins in `codes`, and then where the last ends.
    bounds: Vec<usize>,
}

impl Encoder {
    /// Compresses `tries`, each of which is followed by `STOP`. The dictionary is left empty unless
    /// it makes the whole smaller. Any `inherited` dictionaries must have been trained on much the same.
    pub(crate) fn new(tries: &[Symbol], params: TrainingParams, inherited: &[Vec<u8>]) -> Self {
        let plain = || Self::collect(Vec::new(), tries, runs::write_plain);
        if tries.len() < MIN_TRAINED_SYMBOLS {
            return plain();
        }
        let (vocabulary, tokens) = match inherited {
            [] => train(tries, params),
            _ => retrain(tries, params, inherited),
        };
        let tokens = with_runs(tokens, &vocabulary);
        let (dictionary, codes) = assign_codes(&vocabulary, &count_tokens(&tokens));
        let mut symbols = tries;
        let coded = Self::collect(dictionary, &tokens, |trie, out| {
            write_coded(trie, &codes, &mut symbols, out);
        });
        // Plain codes take at least a byte for each symbol.
        if coded.len() + coded.bounds.len() < tries.len() {
            return coded;
        }
        std::cmp::min_by_key(plain(), coded, Self::len)
    }

    fn collect(
        dictionary: Vec<u8>,
        tries: &[Token],
        mut write: impl FnMut(&[Token], &mut Vec<u8>),
    ) -> Self {
        let (mut codes, mut bounds) = (Vec::new(), vec![0]);
        for trie in tries.split_inclusive(|&token| token == STOP) {
            write(&trie[..trie.len() - 1], &mut codes);
            bounds.push(codes.len());
        }
        Self { dictionary, codes, bounds }
    }

    fn len(&self) -> usize {
        self.dictionary.len() + self.codes.len()
    }

    /// The codes of each trie.
    pub(crate) fn tries(&self) -> impl Iterator<Item = &[u8]> {
        self.bounds.windows(2).map(|bounds| &self.codes[bounds[0]..bounds[1]])
    }
}

/// `tokens`, with raw runs for the literals that their codes would not shrink.
fn with_runs(tokens: Vec<Token>, vocabulary: &Vocabulary) -> Vec<Token> {
    let uses = count_tokens(&tokens);
    let mut incompressible = vec![false; TOKENS];
    for (token, word) in vocabulary.iter() {
        let uses = uses[usize::from(token)].max(1) as f32;
        let bits = code_bits(uses, tokens.len() as f32) + 8.0 * word.len() as f32 / uses;
        incompressible[usize::from(token)] =
            bits > 7.5 * word.len() as f32 && word.iter().all(|&symbol| symbol < FORK);
    }
    runs::substitute(&tokens, vocabulary, &incompressible)
}

/// Returns the stored dictionary, and the code of each token that has `uses`.
fn assign_codes(vocabulary: &Vocabulary, uses: &[u32]) -> (Vec<u8>, Vec<Code>) {
    let is_used = |token: Token| uses[usize::from(token)] > 0;
    let (mut leads, mut codes) = (Vec::new(), vec![Code::default(); TOKENS]);
    for (len, token) in RUNS.into_iter().filter(|&(_, token)| is_used(token)) {
        let extra_bits = runs::unaligned_bits(len) as u16;
        codes[usize::from(token)] =
            Code { lead: narrow(leads.len()), symbols: len, extra_bits, number: None };
        leads.push(NewLead::Run(len));
    }
    let outlines = outlines(vocabulary);
    let used = vocabulary.iter().map(|(token, _)| token).filter(|&token| is_used(token)).collect();
    for group in leads::allocate(used, &outlines, uses, MAX_LEADS - leads.len()) {
        let (lead, extra_bits) = (narrow(leads.len()), extra_bits(group.len()) as u16);
        let words = group.iter().zip(0..).map(|(&token, number)| {
            let word = vocabulary.word(token);
            codes[usize::from(token)] =
                Code { lead, symbols: narrow(word.len()), extra_bits, number: Some(number) };
            (outlines[usize::from(token)], word)
        });
        leads.push(NewLead::Words(words.collect()));
    }
    (layout::write(&leads), codes)
}

/// Appends the codes of the `tokens` of one trie, and advances `symbols` past that trie.
fn write_coded(tokens: &[Token], codes: &[Code], symbols: &mut &[Symbol], out: &mut Vec<u8>) {
    let bits = |&token: &Token| usize::from(codes[usize::from(token)].extra_bits);
    let start = out.len();
    let end = start + tokens.len() + tokens.iter().map(bits).sum::<usize>().div_ceil(8);
    out.resize(end, 0);
    let (leads, extra) = out[start..].split_at_mut(tokens.len());
    let (mut extra, mut at) = (BackwardBits { unwritten: extra, pending: 0, len: 0 }, 0);
    for (lead, &token) in leads.iter_mut().zip(tokens) {
        let code = codes[usize::from(token)];
        *lead = code.lead;
        match code.number {
            Some(number) => extra.push(number, code.extra_bits.into()),
            None => extra.push_run(&symbols[at..][..code.symbols.into()]),
        }
        at += usize::from(code.symbols);
    }
    extra.align();
    *symbols = &symbols[at + 1..];
}

/// Writes bit fields from the end of a buffer towards its start.
struct BackwardBits<'a> {
    unwritten: &'a mut [u8],
    /// The last `len` bits that were pushed, with the latest lowest. Higher bits are stale.
    pending: u64,
    len: u32,
}

impl BackwardBits<'_> {
    #[inline(always)]
    fn push(&mut self, number: u16, bits: u32) {
        (self.pending, self.len) = (self.pending << bits | u64::from(number), self.len + bits);
        if self.len >= 48 {
            self.len -= 48;
            self.put(&(self.pending >> self.len).to_le_bytes()[..6]);
        }
    }

    /// Pads what has been pushed to whole bytes, and writes it.
    fn align(&mut self) {
        let (padding, bytes) = (self.len.wrapping_neg() % 8, self.len.div_ceil(8) as usize);
        self.put(&(self.pending << padding).to_le_bytes()[..bytes]);
        self.len = 0;
    }

    /// Writes a raw run, whose literals are whole bytes among seven bits of padding.
    #[cold]
    fn push_run(&mut self, literals: &[Symbol]) {
        let padding = self.len.wrapping_neg() % 8;
        self.align();
        literals.iter().rev().for_each(|&literal| self.put(&[literal as u8]));
        self.push(0, 7 - padding);
    }

    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        let all = std::mem::take(&mut self.unwritten);
        let (unwritten, place) = all.split_at_mut(all.len() - bytes.len());
        place.copy_from_slice(bytes);
        self.unwritten = unwritten;
    }
}
