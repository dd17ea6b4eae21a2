//! The stored dictionary of format 2: what each lead stands for, and the words.
//!
//! ```text
//! dictionary = leads - 1: u8 | lead* | entry* | word*
//! lead       = words: varint | change of level: i8 | ENDs: u8 | bytes of its words: varint
//!              or 0 | length of a raw run: u8
//! entry      = offset within the lead's words / 8: u16 | stride: u8 | lengths of the masks: u8
//! word       = symbols: u7, ends with END: u1 | mask of forks | mask of ENDs | a byte a symbol
//! ```
//!
//! A code's extra bits number the words of its lead. Each eight of them have one entry, and are
//! padded to one stride. The byte of an inner `END` is its distance from the fork that it closes.
//!
//! The extra bits of a *raw run* are its bytes. An empty dictionary has only raw runs; see `runs`.

use std::sync::LazyLock;

use trieseg_storage::varint;

use super::position::{Step, step};
use super::runs;
use super::shape::{MAX_WORD_LEN, Outline, Shape};
use crate::narrow::narrow;
use crate::words::{END, FORK, Symbol};

pub(super) const MAX_LEADS: usize = 256;
/// With more words in a lead, an entry's offset could overflow.
pub(super) const MAX_EXTRA_BITS: usize = 11;
pub(super) const WORDS_PER_ENTRY: usize = 8;
pub(super) const ENTRY_LEN: usize = 4;
/// In the first byte of a word: its last symbol is `END`.
pub(super) const CLOSES: u8 = 0x80;

/// The extra bits that tell `words` words apart.
pub(super) fn extra_bits(words: usize) -> usize {
    words.next_power_of_two().ilog2() as usize
}

/// One lead of a dictionary that is being written.
pub(super) enum NewLead<'a> {
    /// At least one word, all of one shape.
    Words(Vec<(Outline, &'a [Symbol])>),
    /// A raw run of this many literals.
    Run(u8),
}

/// Serialises a dictionary of 1 to `MAX_LEADS` leads.
pub(super) fn write(leads: &[NewLead]) -> Vec<u8> {
    let (mut out, mut entries, mut stored) = (vec![narrow(leads.len() - 1)], vec![], vec![]);
    for lead in leads {
        let words = match lead {
            NewLead::Words(words) => words,
            NewLead::Run(len) => {
                out.extend([0, *len]);
                continue;
            }
        };
        let start = stored.len();
        for group in words.chunks(WORDS_PER_ENTRY) {
            let widest = group.iter().fold(Outline::default(), |widest, (word, _)| Outline {
                len: widest.len.max(word.len),
                fork_span: widest.fork_span.max(word.fork_span),
                end_span: widest.end_span.max(word.end_span),
                ..widest
            });
            let (stride, [forks_len, ends_len]) = (widest.stored_len(), widest.mask_lens());
            entries.extend(narrow::<u16>((stored.len() - start) / WORDS_PER_ENTRY).to_le_bytes());
            entries.extend([narrow(stride), forks_len | ends_len << 4]);
            for &(outline, symbols) in group {
                let end = stored.len() + stride;
                write_word(outline, symbols, [forks_len, ends_len], &mut stored);
                stored.resize(end, 0);
            }
        }
        let shape = words.first().map(|(outline, _)| outline.shape).unwrap_or_default();
        varint::write(&mut out, words.len() as u64);
        out.extend([shape.level as u8, shape.ends]);
        varint::write(&mut out, (stored.len() - start) as u64);
    }
    [out, entries, stored].concat()
}

fn write_word(outline: Outline, symbols: &[Symbol], mask_lens: [u8; 2], out: &mut Vec<u8>) {
    let (mut masks, mut bytes, mut open) = ([0_u64; 2], Vec::new(), Vec::new());
    for (at, &symbol) in (0..outline.len).zip(symbols) {
        bytes.push(match symbol {
            END => {
                masks[1] |= 1 << at;
                at - open.pop().unwrap_or(0)
            }
            FORK.. => {
                masks[0] |= 1 << at;
                open.push(at);
                symbol as u8
            }
            _ => symbol as u8,
        });
    }
    out.push(outline.len | (u8::from(outline.closes) * CLOSES));
    for (mask, len) in masks.into_iter().zip(mask_lens) {
        out.extend(mask.to_le_bytes().into_iter().take(len.into()));
    }
    out.extend(bytes);
}

/// Where the words of one lead are.
#[derive(Clone, Copy, Default)]
pub(super) struct Lead {
    /// The offset of its first word from the first entry of the dictionary.
    pub words: u32,
    pub first_entry: u16,
    /// For a raw run, its mask of forks instead.
    pub extra_bits: u8,
    /// For a raw run, what the first byte of a word would be. Otherwise zero.
    pub run: u8,
}

/// The leads of a dictionary, decoded. They take under 5 KiB, and the words are read in place.
pub(crate) struct LeadTables {
    pub(super) steps: [Step; MAX_LEADS],
    pub(super) leads: [Lead; MAX_LEADS],
    /// The number of words of each lead, and their sum.
    pub(super) lens: [u16; MAX_LEADS],
    pub(super) word_count: usize,
    /// The offset of the first entry in the dictionary.
    pub(super) entries: usize,
}

impl LeadTables {
    const UNUSED: Self = Self {
        steps: [0; _],
        leads: [Lead { words: 0, first_entry: 0, extra_bits: 0, run: 0 }; _],
        lens: [0; _],
        word_count: 0,
        entries: 0,
    };

    /// The leads of an empty dictionary.
    pub(crate) fn plain() -> &'static Self {
        static PLAIN: LazyLock<LeadTables> = LazyLock::new(|| {
            let mut tables = LeadTables::UNUSED;
            for ((step_of, lead), byte) in
                tables.steps.iter_mut().zip(&mut tables.leads).zip(0..=255)
            {
                let (forks, literals, closes) = runs::split_plain_lead(byte);
                let shape = Shape { level: forks as i8 - i8::from(closes), ends: closes.into() };
                *step_of = step(shape, 8 * usize::from(forks + literals));
                lead.extra_bits = (1 << forks) - 1;
                lead.run = (forks + literals) | (u8::from(closes) * CLOSES);
            }
            tables
        });
        &PLAIN
    }

    /// Decodes the leads of a dictionary that is not empty. `None` if they are malformed.
    pub(crate) fn read(dictionary: &[u8]) -> Option<Box<Self>> {
        let (&last, mut rest) = dictionary.split_first()?;
        let (mut tables, mut entries, mut words) = (Box::new(Self::UNUSED), 0, 0_u32);
        let slots = tables.steps.iter_mut().zip(&mut tables.leads).zip(&mut tables.lens);
        for ((step_of, lead), len) in slots.take(usize::from(last) + 1) {
            let count =
                varint::read_usize(&mut rest).filter(|&count| count <= 1 << MAX_EXTRA_BITS)?;
            if count == 0 {
                lead.run =
                    *rest.split_off_first().filter(|&&len| usize::from(len) <= MAX_WORD_LEN)?;
                *step_of = step(Shape::default(), runs::unaligned_bits(lead.run));
                continue;
            }
            let &[level, ends] = rest.split_off(..2)? else { return None };
            let extra_bits = extra_bits(count);
            *step_of = step(Shape { level: level as i8, ends }, extra_bits);
            *lead =
                Lead { words, first_entry: entries as u16, extra_bits: extra_bits as u8, run: 0 };
            *len = count as u16;
            entries += count.div_ceil(WORDS_PER_ENTRY);
            words = words.checked_add(varint::read(&mut rest)?.try_into().ok()?)?;
        }
        let entries_len = (ENTRY_LEN * entries) as u32;
        if entries_len.checked_add(words)? as usize != rest.len() {
            return None;
        }
        tables.leads.iter_mut().for_each(|lead| lead.words += entries_len);
        tables.word_count = tables.lens.iter().map(|&len| usize::from(len)).sum();
        tables.entries = dictionary.len() - rest.len();
        Some(tables)
    }
}
