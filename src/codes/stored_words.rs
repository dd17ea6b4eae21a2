//! Reads the words of a stored dictionary back as symbols, so that training can start from them.

use super::dictionary::Dictionary;
use super::layout::LeadTables;
use crate::cpu::{Bytes, SLACK};
use crate::words::{END, FORK, Symbol};

/// Calls `each` with every word of the dictionary `stored`, and with the bits of its code. A malformed
/// dictionary has no words, or arbitrary ones.
pub(super) fn for_each(stored: &[u8], mut each: impl FnMut(&[Symbol], u8)) {
    let Some(tables) = LeadTables::read(stored) else { return };
    let (padded, mut symbols) = ([stored, &[0; SLACK]].concat(), Vec::new());
    Dictionary::new(&tables, Bytes::new(&padded)).for_each_lead(|_, extra_bits, words| {
        for word in words {
            let is_set = |mask: u64, at: u32| mask.unbounded_shr(at) & 1 == 1;
            symbols.clear();
            symbols.extend(word.bytes.as_slice().iter().take(word.len).zip(0..).map(
                |(&byte, at)| match (is_set(word.ends, at), is_set(word.forks, at)) {
                    (true, _) => END,
                    (_, true) => FORK + Symbol::from(byte),
                    _ => byte.into(),
                },
            ));
            symbols.extend(word.closes.then_some(END));
            each(&symbols, 8 + extra_bits);
        }
    });
}
