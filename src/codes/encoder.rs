//! Compresses the tries of a partition: trains a dictionary, gives each word in use a code, and
//! writes every trie with those codes.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use super::layout::{self, MAX_LEADS, NewLead, extra_bits};
use super::leads;
use super::runs::{self, RUNS};
use super::training::{TrainingParams, code_bits, outlines, train};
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
    /// it makes the whole smaller.
    pub(crate) fn new(tries: &[Symbol], params: TrainingParams) -> Self {
        let plain = || Self::collect(Vec::new(), tries, runs::write_plain);
        if tries.len() < MIN_TRAINED_SYMBOLS {
            return plain();
        }
        let (vocabulary, tokens) = train(tries, params);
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
    let codes = || tokens.iter().map(|&token| codes[usize::from(token)]);
    out.extend(codes().map(|code| code.lead));
    let end =
        out.len() + codes().map(|code| usize::from(code.extra_bits)).sum::<usize>().div_ceil(8);
    // Spare bytes let every number be written as three.
    out.resize(end + 3, 0);
    let mut offset = 8 * end;
    for code in codes() {
        let word;
        (word, *symbols) = symbols.split_at(code.symbols.into());
        offset -= usize::from(code.extra_bits);
        match code.number {
            Some(number) => {
                let bytes = (u32::from(number) << (offset % 8)).to_le_bytes();
                out[offset / 8..][..3].iter_mut().zip(bytes).for_each(|(old, new)| *old |= new);
            }
            None => {
                let place = out[offset.div_ceil(8)..].iter_mut();
                place.zip(word).for_each(|(byte, &symbol)| *byte = symbol as u8);
            }
        }
    }
    out.truncate(end);
    *symbols = &symbols[1..];
}
