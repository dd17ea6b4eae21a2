//! Reads codes: skips them by their leads, and finds their words in the stored dictionary.

use super::layout::{CLOSES, ENTRY_LEN, Lead, LeadTables, WORDS_PER_ENTRY};
use super::position::Position;
use crate::cpu::{Bytes, Kernel, low_bits, part};

/// Where a word is.
#[derive(Clone, Copy)]
pub(crate) struct WordPlace {
    /// Its offset from the first entry, or that of a raw run within its trie.
    start: u32,
    /// The lengths of its masks, or a raw run's mask of forks.
    masks: u8,
    /// As in `Lead`.
    run: u8,
}

/// A dictionary word or a raw run, read in place.
#[derive(Clone, Copy)]
pub(crate) struct Word<'a> {
    /// A byte for each symbol.
    pub bytes: Bytes<'a>,
    /// The first 16 of `bytes`. Those past `len` are arbitrary.
    pub front: &'a [u8; 16],
    /// Bit `i` is set if symbol `i` is a fork. Only the low 56 can be.
    pub forks: u64,
    /// The same for each `END` but a last one.
    pub ends: u64,
    /// The number of symbols, apart from an `END` that is the last.
    pub len: usize,
    /// Whether the last symbol is `END`.
    pub closes: bool,
}

impl<'a> Word<'a> {
    #[inline(always)]
    fn new(header: u8, [forks, ends]: [u64; 2], bytes: Bytes<'a>, front: &'a [u8; 16]) -> Self {
        Self {
            bytes,
            front,
            forks,
            ends,
            len: usize::from(header & !CLOSES),
            closes: header & CLOSES != 0,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Dictionary<'a> {
    tables: &'a LeadTables,
    /// The entries, and then the words.
    entries: Bytes<'a>,
}

#[expect(clippy::indexing_slicing, reason = "the tables have an entry for every byte")]
impl<'a> Dictionary<'a> {
    /// `tables` must have been read from the dictionary at the start of `stored`.
    #[inline(always)]
    pub(crate) fn new(tables: &'a LeadTables, stored: Bytes<'a>) -> Self {
        Self { tables, entries: stored.skip(tables.entries).rebased() }
    }

    /// The position after a code that has this `lead`.
    #[inline(always)]
    pub(crate) fn after(self, before: Position, lead: u8) -> Position {
        before.add(self.tables.steps[usize::from(lead)])
    }

    /// The position before a code that has this `lead`.
    #[inline(always)]
    pub(crate) fn before(self, after: Position, lead: u8) -> Position {
        after.sub(self.tables.steps[usize::from(lead)])
    }

    /// Passes codes from the front of `leads`, at least one, until `is_done`.
    #[inline(always)]
    pub(crate) fn skip_until(
        self,
        leads: &mut &[u8],
        mut position: Position,
        is_done: impl Fn(Position) -> bool,
    ) -> Option<Position> {
        // One bounds check serves several codes.
        while let Some(group) = leads.first_chunk::<8>() {
            for (passed, &lead) in group.iter().enumerate() {
                position = self.after(position, lead);
                if is_done(position) {
                    *leads = &leads[passed + 1..];
                    return Some(position);
                }
            }
            *leads = &leads[group.len()..];
        }
        loop {
            position = self.after(position, *leads.split_off_first()?);
            if is_done(position) {
                return Some(position);
            }
        }
    }

    /// Passes codes from the back of `leads` until one begins at or below `level`. Returns its lead
    /// and the position before it, unless there is no such code.
    #[inline(always)]
    pub(crate) fn skip_back_to(
        self,
        leads: &mut &[u8],
        mut position: Position,
        level: u8,
    ) -> Option<(u8, Position)> {
        while let Some((earlier, group)) = leads.split_last_chunk::<8>() {
            for (at, &lead) in group.iter().enumerate().rev() {
                position = self.before(position, lead);
                if position.level() <= level {
                    *leads = &leads[..earlier.len() + at];
                    return Some((lead, position));
                }
            }
            *leads = earlier;
        }
        loop {
            let lead = *leads.split_off_last()?;
            position = self.before(position, lead);
            if position.level() <= level {
                return Some((lead, position));
            }
        }
    }

    /// Finds the word of the code of the trie `codes` that has this `lead` and ends at `after`.
    #[inline(always)]
    pub(crate) fn locate(self, codes: Bytes, lead: u8, after: Position) -> WordPlace {
        let (lead, offset) = (&self.tables.leads[usize::from(lead)], after.bit_offset());
        if lead.run != 0 {
            std::hint::cold_path();
            return WordPlace {
                start: offset.div_ceil(8) as u32,
                masks: lead.extra_bits,
                run: lead.run,
            };
        }
        self.locate_in(lead, low_bits(codes.window(offset), lead.extra_bits.into()) as usize)
    }

    /// Whether the dictionary has a word or a raw run for that code.
    pub(crate) fn defines(self, codes: Bytes, lead: u8, after: Position) -> bool {
        let (len, lead) =
            (self.tables.lens[usize::from(lead)], self.tables.leads[usize::from(lead)]);
        lead.run != 0
            || low_bits(codes.window(after.bit_offset()), lead.extra_bits.into()) < len.into()
    }

    #[inline(always)]
    fn locate_in(self, lead: &Lead, number: usize) -> WordPlace {
        let entry = usize::from(lead.first_entry) + number / WORDS_PER_ENTRY;
        let entry: &[u8; ENTRY_LEN] = self.entries.rewound().array(ENTRY_LEN * entry);
        let start = lead.words as usize
            + WORDS_PER_ENTRY * usize::from(u16::from_le_bytes(*part(entry, 0)))
            + number % WORDS_PER_ENTRY * usize::from(entry[2]);
        WordPlace { start: start as u32, masks: entry[3], run: 0 }
    }

    #[inline(always)]
    pub(crate) fn prefetch(self, kernel: impl Kernel, place: WordPlace) {
        kernel.prefetch(self.entries, place.start as usize);
    }

    /// Reads a word that was located in the trie `codes`.
    #[inline(always)]
    pub(crate) fn word(
        self,
        codes: Bytes<'a>,
        WordPlace { start, masks, run }: WordPlace,
    ) -> Word<'a> {
        let start = start as usize;
        if run != 0 {
            std::hint::cold_path();
            return Word::new(run, [masks.into(), 0], codes.skip(start), codes.array(start));
        }
        let stored: &[u8; 32] = self.entries.rewound().array(start);
        let (forks_len, ends_len) = (usize::from(masks & 7), usize::from(masks >> 4 & 7));
        let mask = |at, len| low_bits(u64::from_le_bytes(*part(stored, at)), 8 * len);
        let masks = [mask(1, forks_len), mask(1 + forks_len, ends_len)];
        let symbols = 1 + forks_len + ends_len;
        Word::new(
            stored[0],
            masks,
            self.entries.rewound().skip(start + symbols),
            part(stored, symbols),
        )
    }

    pub(crate) fn word_count(self) -> usize {
        self.tables.word_count
    }

    /// Calls `each` with the lead, the extra bits and the words of each lead that has any.
    #[inline(always)]
    pub(super) fn for_each_lead(
        self,
        mut each: impl FnMut(u8, u8, &mut dyn Iterator<Item = Word<'a>>),
    ) {
        for ((lead, &len), byte) in self.tables.leads.iter().zip(&self.tables.lens).zip(0..=u8::MAX)
        {
            if len > 0 {
                let mut words = (0..len.into())
                    .map(|number| self.word(self.entries, self.locate_in(lead, number)));
                each(byte, lead.extra_bits, &mut words);
            }
        }
    }
}
