//! Searches a snapshot with an automaton. Each segment is searched on its own, and the matches are
//! merged.

use std::fmt;
use std::sync::Arc;

use super::cursor::{SnapshotCursor, SnapshotEntry};
use super::snapshot::Snapshot;
use crate::automata::Automaton;
use crate::error::Result;
use crate::iter::{IntoIter, NextOwned};
use crate::segment::SearchState;
use crate::values::Value;

/// A cursor over the live keys of a [`Snapshot`] that an automaton matches. As an [`IntoIterator`] it
/// gives each key with its value.
pub struct SnapshotSearch<'a, A> {
    cursor: SnapshotCursor<'a>,
    /// Shared with the search of each segment.
    automaton: Arc<A>,
}

impl Snapshot {
    /// The live keys that `automaton` matches. [`SnapshotCursor::search`] takes a range and a
    /// direction too.
    pub fn search<'a, A>(&'a self, automaton: A) -> SnapshotSearch<'a, A>
    where
        A: Automaton<State: Send> + Send + Sync + 'a,
    {
        self.cursor().search(automaton)
    }
}

impl<'a> SnapshotCursor<'a> {
    /// Searches the remaining entries for the keys that `automaton` matches.
    pub fn search<A>(self, automaton: A) -> SnapshotSearch<'a, A>
    where
        A: Automaton<State: Send> + Send + Sync + 'a,
    {
        self.search_shared(Arc::new(automaton))
    }

    fn search_shared<A>(mut self, automaton: Arc<A>) -> SnapshotSearch<'a, A>
    where
        A: Automaton<State: Send> + Send + Sync + 'a,
    {
        self.merged.rewind_read_ahead();
        for input in &mut self.merged.inputs {
            input.matches = Some(Box::new(SearchState::new(Arc::clone(&automaton), &input.cursor)));
        }
        SnapshotSearch { cursor: self, automaton }
    }
}

impl<A: Automaton> SnapshotSearch<'_, A> {
    /// The next entry that matches, or `None` at the end. After an error, it keeps failing until
    /// the next [`seek`](Self::seek).
    #[inline]
    pub fn next_entry(&mut self) -> Result<Option<SnapshotEntry<'_>>> {
        self.cursor.next_entry()
    }

    /// The next entry that matches, with the automaton's state at the end of its key. This runs the
    /// automaton over the key a second time.
    pub fn next_with_state(&mut self) -> Result<Option<(SnapshotEntry<'_>, A::State)>> {
        let (entry, automaton) = (self.cursor.next_entry()?, &self.automaton);
        Ok(entry.and_then(|entry| {
            let mut bytes = entry.key().iter();
            Some((entry, bytes.try_fold(automaton.start(), |state, &b| automaton.step(&state, b))?))
        }))
    }

    /// As [`Cursor::seek`](crate::Cursor::seek): the search goes on from `key`.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.cursor.seek(key)
    }

    /// As [`Cursor::into_owned`](crate::Cursor::into_owned): the same search, which no longer borrows
    /// its snapshot.
    ///
    /// ```
    /// use trieseg::automata::Automaton;
    /// use trieseg::store::{Snapshot, SnapshotSearch};
    ///
    /// fn matches<A>(automaton: A) -> trieseg::Result<SnapshotSearch<'static, A>>
    /// where
    ///     A: Automaton<State: Send> + Send + Sync + 'static,
    /// {
    ///     Ok(Snapshot::open("words")?.search(automaton).into_owned())
    /// }
    /// ```
    #[must_use]
    pub fn into_owned(self) -> SnapshotSearch<'static, A>
    where
        A: Automaton<State: Send> + Send + Sync + 'static,
    {
        self.cursor.into_owned().search_shared(self.automaton)
    }
}

impl<A: Automaton> NextOwned for SnapshotSearch<'_, A> {
    type Owned = (Vec<u8>, Value);

    fn next_owned(&mut self) -> Result<Option<Self::Owned>> {
        self.cursor.next_owned()
    }
}

impl<A: Automaton> IntoIterator for SnapshotSearch<'_, A> {
    type Item = Result<(Vec<u8>, Value)>;
    type IntoIter = IntoIter<Self>;

    fn into_iter(self) -> IntoIter<Self> {
        IntoIter::new(self)
    }
}

impl<A> fmt::Debug for SnapshotSearch<'_, A> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SnapshotSearch").field("cursor", &self.cursor).finish_non_exhaustive()
    }
}
