//! Checks that a trie's words agree with their leads. A skip trusts the leads and a scan the words,
//! so otherwise two queries could see different keys.

use super::SmallTrie;
use crate::codes::Word;

impl SmallTrie<'_> {
    pub(crate) fn check(&self) -> Option<()> {
        let (mut leads, mut before) = (self.leads.iter(), self.start());
        while before.level() != u8::MAX {
            let lead = *leads.next()?;
            let after = self.dictionary.after(before, lead);
            let (rise, ends) = shape(self.word(lead, after))?;
            let level = usize::from(before.level()) + rise;
            let is_consistent = self.dictionary.defines(self.codes, lead, after)
                && level == usize::from(after.level().wrapping_add(1))
                && before.rank() + ends == after.rank();
            before = is_consistent.then_some(after)?;
        }
        Some(())
    }
}

/// The change of level across `word` plus one, and its number of `END`s, if it is well formed.
fn shape(word: Word) -> Option<(usize, usize)> {
    let (mut open, mut marks) = (0_u64, word.forks | word.ends);
    while marks != 0 {
        let at = marks.trailing_zeros() as usize;
        marks &= marks - 1;
        if at >= word.len || (word.forks & word.ends) >> at & 1 == 1 {
            return None;
        }
        if word.forks >> at & 1 == 1 {
            open |= 1 << at;
            continue;
        }
        let fork = open.checked_ilog2()? as usize;
        open ^= (fork + usize::from(word.bytes.array::<1>(at)[0]) == at).then_some(1 << fork)?;
    }
    let closes = usize::from(word.closes);
    Some((open.count_ones() as usize + 1 - closes, word.ends.count_ones() as usize + closes))
}
