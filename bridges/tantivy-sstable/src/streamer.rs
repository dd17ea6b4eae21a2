//! [`Streamer`], the cursor that tantivy uses, and [`StreamerBuilder`], which sets its bounds.

use std::io;
use std::marker::PhantomData;

use parking_lot::Mutex;
use tantivy_common::{KeyTracking, WithoutKeys};
use tantivy_fst::Automaton;
use tantivy_fst::automaton::AlwaysMatch;

use crate::TermOrdinal;
use crate::automaton::{Reach, reach};
use crate::bounds::{Bounds, successor};
use crate::kinds::SSTable;
use crate::terms::Terms;
use crate::value::ValueReader;
use crate::walk::{Position, Walk};

/// Says which terms a [`Streamer`] gives. A bound replaces an earlier one on its side.
pub struct StreamerBuilder<'a, T: SSTable, A: Automaton = AlwaysMatch, K: KeyTracking = Vec<u8>> {
    terms: &'a Terms,
    automaton: A,
    bounds: Bounds,
    limit: u64,
    types: PhantomData<fn() -> (T, K)>,
}

impl<'a, T: SSTable, A: Automaton> StreamerBuilder<'a, T, A> {
    pub(crate) fn new(terms: &'a Terms, automaton: A, bounds: Bounds) -> Self {
        Self { terms, automaton, bounds, limit: u64::MAX, types: PhantomData }
    }

    /// Makes a stream of only ordinals and values, which saves copying the terms.
    pub fn without_keys(self) -> StreamerBuilder<'a, T, A, WithoutKeys> {
        let Self { terms, automaton, bounds, limit, .. } = self;
        StreamerBuilder { terms, automaton, bounds, limit, types: PhantomData }
    }
}

impl<'a, T: SSTable, A: Automaton, K: KeyTracking> StreamerBuilder<'a, T, A, K> {
    /// Only the terms from `bound` on.
    pub fn ge<B: AsRef<[u8]>>(mut self, bound: B) -> Self {
        self.bounds.start = bound.as_ref().to_vec();
        self
    }

    /// Only the terms after `bound`.
    pub fn gt<B: AsRef<[u8]>>(mut self, bound: B) -> Self {
        self.bounds.start = successor(bound.as_ref());
        self
    }

    /// Only the terms up to `bound`.
    pub fn le<B: AsRef<[u8]>>(mut self, bound: B) -> Self {
        self.bounds.end = Some(successor(bound.as_ref()));
        self
    }

    /// Only the terms before `bound`.
    pub fn lt<B: AsRef<[u8]>>(mut self, bound: B) -> Self {
        self.bounds.end = Some(bound.as_ref().to_vec());
        self
    }

    /// Reads only as far as the first `limit` terms need, or for an asynchronous stream that enters
    /// another partition, to the end of that. A search with an automaton may give more terms.
    pub fn limit(mut self, limit: u64) -> Self {
        self.limit = limit;
        self
    }

    /// Reads the bytes that the stream needs, and starts it.
    pub fn into_stream(mut self) -> io::Result<Streamer<'a, T, A, K>> {
        let reach = self.reach();
        self.start(&reach)
    }

    /// [`into_stream`](Self::into_stream) by asynchronous reads. A later stream of the same terms reads
    /// nothing that this has not.
    pub async fn into_stream_async(self) -> io::Result<Streamer<'a, T, A, K>> {
        self.into_stream_async_merging_holes(0).await
    }

    /// [`into_stream_async`](Self::into_stream_async), which saves requests by reading across gaps of up
    /// to `max_hole` bytes.
    pub async fn into_stream_async_merging_holes(
        mut self,
        max_hole: usize,
    ) -> io::Result<Streamer<'a, T, A, K>> {
        let reach = self.reach();
        self.terms.fetch_async(&reach.ranges, self.limit, max_hole).await?;
        self.start(&reach)
    }

    /// What the automaton can match within the bounds. It lifts the limit, unless that can be counted in
    /// ordinals.
    fn reach(&mut self) -> Reach {
        let mut reach =
            reach(&self.automaton, self.terms.file.is_whole().then(|| self.terms.len()));
        reach.ranges.retain_mut(|range| {
            range.intersect(&self.bounds);
            !range.is_empty()
        });
        if !reach.matches_all || reach.ranges.len() > 1 {
            self.limit = u64::MAX;
        }
        reach
    }

    fn start(self, reach: &Reach) -> io::Result<Streamer<'a, T, A, K>> {
        let fetch = |range| self.terms.fetch_ords::<T::ValueReader>(range, self.limit);
        let mut ords = reach.ranges.iter().map(fetch).collect::<io::Result<Vec<_>>>()?;
        ords.retain(|ords| !ords.is_empty());
        let automaton = Some(self.automaton).filter(|_| !reach.matches_all);
        Ok(Streamer::of(Walk::new(self.terms, ords, automaton)))
    }
}

/// Gives terms in ascending order, with their ordinals and values. After the last, it stays on that one.
pub struct Streamer<'a, T: SSTable, A: Automaton = AlwaysMatch, K: KeyTracking = Vec<u8>> {
    /// It is boxed, because tantivy's merges move streams through a heap. The mutex is never locked,
    /// and only makes the stream `Sync`.
    walk: Option<Box<Mutex<Walk<A>>>>,
    has_failed: bool,
    term: K,
    values: T::ValueReader,
    position: Position,
    dictionary: PhantomData<&'a ()>,
}

impl<T: SSTable> Streamer<'_, T> {
    /// A stream of no terms.
    pub fn empty() -> Self {
        Self::of(None)
    }
}

impl<T: SSTable, A: Automaton, K: KeyTracking> Streamer<'_, T, A, K> {
    fn of(walk: Option<Walk<A>>) -> Self {
        Self {
            walk: walk.map(|walk| Box::new(Mutex::new(walk))),
            has_failed: false,
            term: K::make_default(),
            values: T::ValueReader::default(),
            position: (0, 0),
            dictionary: PhantomData,
        }
    }

    /// Moves to the next term, and returns whether there is one.
    ///
    /// # Panics
    ///
    /// If the dictionary is corrupt, and again at each later call. To return `false` would make a merge
    /// drop the remaining terms.
    #[inline]
    pub fn advance(&mut self) -> bool {
        let Some(walk) = &mut self.walk else {
            assert!(!self.has_failed, "this stream of a term dictionary has already failed");
            return false;
        };
        match walk.get_mut().advance(&mut self.term, &mut self.values) {
            Ok(position) => position.map(|position| self.position = position).is_some(),
            Err(error) => self.fail(&error),
        }
    }

    #[cold]
    #[expect(clippy::panic, reason = "`advance` cannot return an error")]
    fn fail(&mut self, error: &io::Error) -> ! {
        (self.walk, self.has_failed) = (None, true);
        panic!("a stream of terms has failed: {error}");
    }

    /// The ordinal of the current term.
    #[inline]
    pub fn term_ord(&self) -> TermOrdinal {
        self.position.0
    }

    /// The value of the current term. It may panic if there has been none.
    #[inline]
    pub fn value(&self) -> &T::Value {
        self.values.value(self.position.1)
    }

    /// [`advance`](Self::advance), and then the value.
    #[inline]
    pub fn next_without_key(&mut self) -> Option<&T::Value> {
        self.advance().then(|| self.value())
    }
}

impl<T: SSTable, A: Automaton> Streamer<'_, T, A> {
    /// The current term, which is empty before the first.
    #[inline]
    pub fn key(&self) -> &[u8] {
        &self.term
    }

    /// [`advance`](Self::advance), and then the term and its value.
    #[inline]
    #[expect(clippy::should_implement_trait, reason = "its items borrow from it")]
    pub fn next(&mut self) -> Option<(&[u8], &T::Value)> {
        self.advance().then(|| (self.key(), self.value()))
    }
}
