//! *Raw runs*: codes whose extra bits spell their symbols out, for text that no word compresses.
//!
//! Without a dictionary, every code is a raw run of `f` forks, then `n` literals, then an `END` if
//! `e` is set. Its lead is `efffnnnn`.
//!
//! A dictionary can give leads to runs of literals. Their bytes lie among extra bits of any length,
//! so each has seven spare bits, and begins at the first whole byte.

#![expect(clippy::indexing_slicing, reason = "the tables have an entry for every token")]

use crate::words::{END, FORK, STOP, Symbol, Token, Vocabulary};

/// The runs that a writer uses beside a dictionary, longest first: their lengths, and the tokens
/// that stand for them. No vocabulary grows as far as those.
pub(super) const RUNS: [(u8, Token); 2] = [(64, Token::MAX), (16, Token::MAX - 1)];

/// The extra bits of a run of `len` literals, beside a dictionary.
pub(super) fn unaligned_bits(len: u8) -> usize {
    8 * usize::from(len) + 7
}

/// The forks and the literals of a run without a dictionary, and whether an `END` follows them.
pub(super) fn split_plain_lead(lead: u8) -> (u8, u8, bool) {
    (lead >> 4 & 7, lead & 15, lead >> 7 == 1)
}

/// Appends the codes of one trie, for use without a dictionary.
pub(super) fn write_plain(mut symbols: &[Symbol], out: &mut Vec<u8>) {
    let mut runs = Vec::new();
    while !symbols.is_empty() {
        let forks =
            symbols.iter().take(7).take_while(|symbol| (FORK..STOP).contains(symbol)).count();
        let literals =
            symbols[forks..].iter().take(15).take_while(|&&symbol| symbol < FORK).count();
        let closes = usize::from(symbols.get(forks + literals) == Some(&END));
        out.push((closes << 7 | forks << 4 | literals) as u8);
        runs.push(&symbols[..forks + literals]);
        symbols = &symbols[forks + literals + closes..];
    }
    runs.iter().rev().for_each(|run| out.extend(run.iter().map(|&symbol| symbol as u8)));
}

/// Replaces long stretches of `tokens` that are `incompressible` with the tokens of raw runs. Such
/// tokens must be literals, and the last token must not be one.
pub(super) fn substitute(
    tokens: &[Token],
    vocabulary: &Vocabulary,
    incompressible: &[bool],
) -> Vec<Token> {
    let shortest = usize::from(RUNS[RUNS.len() - 1].0);
    let (mut out, mut literals) = (Vec::with_capacity(tokens.len()), Vec::new());
    // `tokens[..copied]` are done, and `stretch` incompressible ones come before the current one.
    let (mut copied, mut stretch) = (0, 0);
    for (end, &token) in tokens.iter().enumerate() {
        let goes_on = incompressible[usize::from(token)];
        // Such words are short, so a stretch of few is never a run.
        if stretch >= shortest / 2 && !goes_on {
            literals.clear();
            let words = &tokens[end - stretch..end];
            words.iter().for_each(|&token| literals.extend_from_slice(vocabulary.word(token)));
            if literals.len() >= shortest {
                out.extend_from_slice(&tokens[std::mem::replace(&mut copied, end)..end - stretch]);
                let mut rest = &literals[..];
                for (len, token) in RUNS {
                    while rest.split_off(..usize::from(len)).is_some() {
                        out.push(token);
                    }
                }
                out.extend_from_slice(rest);
            }
        }
        stretch = (stretch + 1) * usize::from(goes_on);
    }
    out.extend_from_slice(&tokens[copied..]);
    out
}
