//! Chooses the keys that can have tails of a given width: those whose heads are not prefixes of one
//! another. Only then do keys sort as their heads and tails do.

/// A key whose ending fits the pattern.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// Its place among all keys.
    pub index: usize,
    pub len: usize,
    /// The length of the prefix that it shares with the previous candidate.
    pub shared: usize,
}

impl Candidate {
    /// Whether its head differs from the previous one's, once `drop_conflicts` has run.
    pub(super) fn has_new_head(&self, width: usize) -> bool {
        self.shared < self.len - width
    }
}

/// Removes candidates until neighbouring heads are equal, or differ in some byte. Of two keys in
/// conflict, the earlier one goes if it is alone with its head, since it is then the likelier to be
/// odd.
pub(super) fn drop_conflicts(candidates: &[Candidate], width: usize, kept: &mut Vec<Candidate>) {
    kept.clear();
    let mut shared = usize::MAX;
    for candidate in candidates {
        shared = shared.min(candidate.shared);
        let conflicts = |last: &Candidate, shared: usize| {
            last.len != candidate.len && shared >= last.len.min(candidate.len) - width
        };
        let is_first = kept.len() == 1;
        if let Some(last) =
            kept.pop_if(|last| conflicts(last, shared) && (is_first || last.has_new_head(width)))
        {
            shared = shared.min(last.shared);
        }
        if kept.last().is_none_or(|last| !conflicts(last, shared)) {
            kept.push(Candidate {
                shared: std::mem::replace(&mut shared, usize::MAX),
                ..*candidate
            });
        }
    }
}

/// The number of different heads among candidates without conflicts.
pub(super) fn count_heads(kept: &[Candidate], width: usize) -> usize {
    1 + kept.iter().skip(1).filter(|key| key.has_new_head(width)).count()
}
