//! Codes for plain byte strings, which are tries without forks: literals, and then `END`.
//!
//! The codes of several strings are laid out as those of one trie. No word spans two strings, so a
//! reader skips to one by its leads, and decodes it without its neighbours.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use super::dictionary::Dictionary;
use super::layout::{self, MAX_LEADS, NewLead, extra_bits};
use super::position::Position;
use super::trainer::outlines;
use super::training::{TrainingParams, train};
use super::{leads, runs};
use crate::cpu::{Bytes, SLACK};
use crate::narrow::narrow;
use crate::words::{
    END, Matcher, ParseStrategy, Parser, STOP, Symbol, Token, Vocabulary, count_tokens,
};

#[derive(Clone, Copy)]
struct Code {
    lead: u8,
    extra_bits: u8,
    /// The value of the extra bits.
    number: u16,
}

/// The lead of a raw run of one literal, for the bytes that the sample gave no code.
const ESCAPE: u8 = 0;

/// A dictionary that was trained on a sample of strings, and can code any string.
pub(crate) struct StringEncoder {
    pub dictionary: Vec<u8>,
    matcher: Matcher,
    /// The code of each token. For an escape, the number is its literal.
    codes: Vec<Code>,
    symbols: Vec<Symbol>,
    tokens: Vec<Token>,
}

fn set_symbols<'a>(symbols: &mut Vec<Symbol>, strings: impl Iterator<Item = &'a [u8]>) {
    symbols.clear();
    for string in strings {
        symbols.extend(string.iter().map(|&byte| Symbol::from(byte)));
        symbols.push(END);
    }
}

/// A matcher for the greedy parser, which asks only whether a word has a price.
fn matcher(vocabulary: &Vocabulary) -> Matcher {
    let mut matcher = Matcher::new(vocabulary);
    vocabulary.iter().for_each(|(token, _)| matcher.set_price(token, [1; 2]));
    matcher
}

impl StringEncoder {
    pub(crate) fn new<'a>(sample: impl Iterator<Item = &'a [u8]>) -> Self {
        let mut symbols = Vec::new();
        set_symbols(&mut symbols, sample);
        // An empty string gives `END` a code of its own, which any other string may need.
        symbols.extend([END, STOP]);
        let (mut vocabulary, mut tokens) = train(&symbols, TrainingParams::STRINGS);
        // The codes must suit the greedy parse, which is what `write` can afford.
        Parser::new(ParseStrategy::Greedy).parse_all(&matcher(&vocabulary), &symbols, &mut tokens);
        let uses = count_tokens(&tokens);
        vocabulary.retain(|token| uses[usize::from(token)] > 0);

        let extra = narrow(runs::unaligned_bits(1));
        let escape = |token| Code { lead: ESCAPE, extra_bits: extra, number: token as u16 };
        let mut codes = Vec::from_iter((0..vocabulary.token_limit()).map(escape));
        let (outlines, mut leads) = (outlines(&vocabulary), vec![NewLead::Run(1)]);
        let tokens = vocabulary.iter().map(|(token, _)| token);
        let used = tokens.filter(|&token| uses[usize::from(token)] > 0).collect();
        for group in leads::allocate(used, &outlines, &uses, MAX_LEADS - leads.len()) {
            let (lead, extra_bits) = (narrow(leads.len()), narrow(extra_bits(group.len())));
            let words = group.iter().zip(0..).map(|(&token, number)| {
                codes[usize::from(token)] = Code { lead, extra_bits, number };
                (outlines[usize::from(token)], vocabulary.word(token))
            });
            leads.push(NewLead::Words(words.collect()));
        }
        let (dictionary, matcher) = (layout::write(&leads), matcher(&vocabulary));
        Self { dictionary, matcher, codes, symbols: Vec::new(), tokens: Vec::new() }
    }

    /// Appends the codes of `strings`.
    pub(crate) fn write<'a>(&mut self, strings: impl Iterator<Item = &'a [u8]>, out: &mut Vec<u8>) {
        set_symbols(&mut self.symbols, strings);
        Parser::new(ParseStrategy::Greedy).parse_all(
            &self.matcher,
            &self.symbols,
            &mut self.tokens,
        );
        let codes = || self.tokens.iter().map(|&token| self.codes[usize::from(token)]);
        out.extend(codes().map(|code| code.lead));
        let bits: usize = codes().map(|code| usize::from(code.extra_bits)).sum();
        // The extra bits are written from the lowest address up, so the last code comes first.
        let (mut pending, mut pending_bits) = (0_u64, bits.wrapping_neg() % 8);
        for Code { lead, extra_bits, number } in codes().rev() {
            let start =
                if lead == ESCAPE { pending_bits.next_multiple_of(8) } else { pending_bits };
            pending |= u64::from(number) << start;
            pending_bits += usize::from(extra_bits);
            if pending_bits >= 32 {
                out.extend_from_slice(&(pending as u32).to_le_bytes());
                (pending, pending_bits) = (pending >> 32, pending_bits - 32);
            }
        }
        out.extend_from_slice(&pending.to_le_bytes()[..pending_bits / 8]);
    }
}

/// Reads the codes of up to 256 strings, from the first on.
pub(crate) struct StringDecoder<'a> {
    dictionary: Dictionary<'a>,
    codes: Bytes<'a>,
    /// The length of the codes.
    len: usize,
    /// The leads that have not been read, followed by the extra bits.
    leads: &'a [u8],
    position: Position,
    /// The number of strings before `position`.
    passed: usize,
}

impl<'a> StringDecoder<'a> {
    /// A reader of the first `len` bytes of `codes`.
    #[inline(always)]
    pub(crate) fn new(dictionary: Dictionary<'a>, codes: Bytes<'a>, len: usize) -> Option<Self> {
        let (codes, leads) = (codes.rebased(), codes.as_slice().get(..len)?);
        Some(Self { dictionary, codes, len, leads, position: Position::start(len), passed: 0 })
    }

    /// Passes `count` strings without reading their words.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) -> Option<()> {
        if count > 0 {
            self.passed += count;
            let is_done = |position: Position| position.cmp_strings(self.passed).is_ge();
            self.position = self.dictionary.skip_until(&mut self.leads, self.position, is_done)?;
        }
        Some(())
    }

    /// Appends the next string to `out`. `None` if its codes are malformed, or if that makes `out`
    /// longer than `max_len`. It needs `SLACK` more bytes of capacity than it keeps.
    #[inline(always)]
    pub(crate) fn read(&mut self, out: &mut Vec<u8>, max_len: usize) -> Option<()> {
        let Self { dictionary, codes, .. } = *self;
        self.passed += 1;
        loop {
            let lead = *self.leads.split_off_first()?;
            self.position = dictionary.after(self.position, lead);
            let word = dictionary.word(codes, dictionary.locate(codes, lead, self.position));
            let (start, end) = (out.len(), out.len() + word.len);
            if end > max_len || !dictionary.defines(codes, lead, self.position) {
                return None;
            }
            // Copies of a fixed size need no call.
            out.extend_from_slice(word.bytes.array::<SLACK>(0));
            while out.len() < end {
                out.extend_from_slice(word.bytes.array::<SLACK>(out.len() - start));
            }
            out.truncate(end);
            let order = self.position.cmp_strings(self.passed);
            if order.is_ge() {
                return order.is_eq().then_some(());
            }
        }
    }

    /// Whether the leads that were read meet their extra bits, so that no code is left.
    pub(crate) fn is_at_end(&self) -> bool {
        self.position.bit_offset() / 8 == self.len - self.leads.len()
    }
}
