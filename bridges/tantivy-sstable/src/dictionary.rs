//! [`Dictionary`]: the queries that tantivy asks of a term dictionary or of a column of strings.

use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};
use std::sync::LazyLock;
use std::{fmt, io};

use tantivy_common::file_slice::FileSlice;
use tantivy_common::{ByteCount, HasLen, OwnedBytes};
use tantivy_fst::Automaton;
use tantivy_fst::automaton::AlwaysMatch;

use crate::TermOrdinal;
use crate::bounds::Bounds;
use crate::file::File;
use crate::kinds::{SSTable, VoidSSTable};
use crate::streamer::{Streamer, StreamerBuilder};
use crate::terms::{Format, Terms};
use crate::value::ValueReader;
use crate::writer::Writer;

/// To step over up to this many terms is faster than to seek past them.
const MAX_STEPS: u64 = 8;

/// An immutable map from sorted terms to their ordinals and values.
///
/// It reads its file by ranges, and keeps what it has read without copying it. Clones share all that.
pub struct Dictionary<T: SSTable = VoidSSTable> {
    /// All bytes of the dictionary.
    pub sstable_slice: FileSlice,
    terms: Terms,
    kind: PhantomData<fn() -> T>,
}

/// Where a term is in a dictionary, or would be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TermOrdHit {
    /// The term has this ordinal.
    Exact(TermOrdinal),
    /// The term is absent, and this many are less. That may be all of them.
    Next(TermOrdinal),
}

#[expect(clippy::expect_used, reason = "writing to a `Vec` cannot fail")]
impl Dictionary {
    /// A dictionary of `terms`, which may be in any order. It panics if one is repeated.
    pub fn build_for_tests(terms: &[&str]) -> Self {
        let (mut terms, mut writer) = (terms.to_vec(), VoidSSTable::writer(Vec::new()));
        terms.sort_unstable();
        let written = terms.iter().try_for_each(|term| writer.insert(term, &()));
        let bytes = written.and_then(|()| writer.finish()).map(OwnedBytes::new);
        bytes.and_then(Self::from_bytes).expect("the terms are distinct")
    }
}

impl<T: SSTable> Dictionary<T> {
    /// Begins a dictionary that is appended to `out`.
    pub fn builder<W: io::Write>(out: W) -> io::Result<Writer<W, T::ValueWriter>> {
        Ok(T::writer(out))
    }

    /// Opens a dictionary that this crate or the stock one wrote. It reads the end of `file`.
    pub fn open(file: FileSlice) -> io::Result<Self> {
        Terms::open(File::new(file)).map(Self::of)
    }

    /// [`open`](Self::open) for bytes that are in memory.
    pub fn from_bytes(bytes: OwnedBytes) -> io::Result<Self> {
        Terms::open(File::in_memory(bytes)).map(Self::of)
    }

    /// A dictionary of no terms.
    pub fn empty() -> Self {
        static EMPTY: LazyLock<Dictionary> = LazyLock::new(|| Dictionary::build_for_tests(&[]));
        Self::of(EMPTY.terms.clone())
    }

    fn of(terms: Terms) -> Self {
        Self { sstable_slice: terms.file.slice.clone(), terms, kind: PhantomData }
    }

    /// The number of terms.
    pub fn num_terms(&self) -> usize {
        self.terms.len() as usize
    }

    /// Its length in its file.
    pub fn num_bytes(&self) -> ByteCount {
        self.terms.file.slice.num_bytes()
    }

    /// The value of `term`.
    pub fn get<K: AsRef<[u8]>>(&self, term: K) -> io::Result<Option<T::Value>> {
        let mut values = T::ValueReader::default();
        let index = self.terms.load_value(term.as_ref(), &mut values)?;
        Ok(index.map(|index| values.value(index).clone()))
    }

    /// [`get`](Self::get) by asynchronous reads. A later `get` of `term` reads nothing that this has not.
    pub async fn get_async<K: AsRef<[u8]>>(&self, term: K) -> io::Result<Option<T::Value>> {
        let ranges = [Bounds::at(term.as_ref())];
        self.terms.fetch_async(&ranges, u64::MAX, 0).await?;
        self.get(&ranges[0].start)
    }

    /// The ordinal of `term`.
    pub fn term_ord<K: AsRef<[u8]>>(&self, term: K) -> io::Result<Option<TermOrdinal>> {
        self.terms.ord::<T::ValueReader>(term.as_ref())
    }

    /// The ordinal of `term`, or the one that it would have.
    pub fn term_ord_or_next<K: AsRef<[u8]>>(&self, term: K) -> io::Result<TermOrdHit> {
        Ok(match self.term_ord(&term)? {
            Some(ord) => TermOrdHit::Exact(ord),
            None => TermOrdHit::Next(self.terms.lower_bound::<T::ValueReader>(term.as_ref())?),
        })
    }

    /// The bounds on ordinals that select the same terms. An absent term becomes an inclusive lower
    /// bound, or an exclusive upper one.
    pub fn term_bounds_to_ord<K: AsRef<[u8]>>(
        &self,
        lower: Bound<K>,
        upper: Bound<K>,
    ) -> io::Result<(Bound<TermOrdinal>, Bound<TermOrdinal>)> {
        let convert = |bound: Bound<K>, if_absent: fn(u64) -> Bound<u64>| -> io::Result<_> {
            let (Bound::Included(term) | Bound::Excluded(term)) = &bound else {
                return Ok(Bound::Unbounded);
            };
            Ok(match self.term_ord_or_next(term)? {
                TermOrdHit::Exact(ord) => bound.map(|_| ord),
                TermOrdHit::Next(ord) => if_absent(ord),
            })
        };
        Ok((convert(lower, Bound::Included)?, convert(upper, Bound::Excluded)?))
    }

    /// Replaces the contents of `term` with the term of `ord`, and returns whether there is one.
    pub fn ord_to_term(&self, ord: TermOrdinal, term: &mut Vec<u8>) -> io::Result<bool> {
        match &self.terms.format {
            Format::Trie(trie) => return Ok(trie.segment.key_into(ord, term)?),
            Format::Stock(stock) if ord >= stock.len => return Ok(false),
            Format::Stock(_) => *term = self.terms.term::<T::ValueReader>(ord)?,
        }
        Ok(true)
    }

    /// Calls `each` with the term of each of `ords`, and returns whether they all exist.
    ///
    /// # Panics
    ///
    /// If `ords` are not sorted.
    pub fn sorted_ords_to_term_cb(
        &self,
        ords: &[TermOrdinal],
        mut each: impl FnMut(&[u8]),
    ) -> io::Result<bool> {
        assert!(ords.is_sorted(), "the ordinals are not sorted");
        let present = ords.split_at(ords.partition_point(|&ord| ord < self.terms.len())).0;
        let repeats =
            present.chunk_by(u64::eq).filter_map(|same| Some((*same.first()?, same.len())));
        let end = present.last().map_or(0, |last| last + 1);
        match &self.terms.format {
            Format::Trie(trie) => {
                let mut cursor = trie.segment.slice(0..end);
                for (ord, count) in repeats {
                    if ord - cursor.remaining().start > MAX_STEPS {
                        cursor.seek_rank(ord);
                    }
                    while let Some(entry) = cursor.next_entry()? {
                        if entry.rank() == ord {
                            (0..count).for_each(|_| each(entry.key()));
                            break;
                        }
                    }
                }
            }
            Format::Stock(stock) => {
                let (mut cursor, mut values) = (stock.cursor(0..end), T::ValueReader::default());
                for (ord, count) in repeats {
                    cursor.ords.start = ord;
                    cursor.advance(&mut values)?;
                    (0..count).for_each(|_| each(cursor.term()));
                }
            }
        }
        Ok(present.len() == ords.len())
    }

    /// The value of the term of `ord`.
    pub fn term_info_from_ord(&self, ord: TermOrdinal) -> io::Result<Option<T::Value>> {
        let mut values = T::ValueReader::default();
        let index = match &self.terms.format {
            _ if ord >= self.terms.len() => return Ok(None),
            Format::Trie(trie) => (ord - trie.load_values(ord, &mut values)?.start) as usize,
            Format::Stock(stock) => {
                let mut cursor = stock.cursor(ord..ord + 1);
                cursor.advance(&mut values)?;
                cursor.index_in_block()
            }
        };
        Ok(Some(values.value(index).clone()))
    }

    /// A stream of all terms.
    pub fn stream(&self) -> io::Result<Streamer<'_, T>> {
        self.range().into_stream()
    }

    /// Begins a stream of the terms between two bounds.
    pub fn range(&self) -> StreamerBuilder<'_, T> {
        self.search(AlwaysMatch)
    }

    /// Begins a stream of the terms that start with `prefix`.
    pub fn prefix_range<K: AsRef<[u8]>>(&self, prefix: K) -> StreamerBuilder<'_, T> {
        StreamerBuilder::new(&self.terms, AlwaysMatch, Bounds::prefix(prefix.as_ref().to_vec()))
    }

    /// Begins a stream of the terms that `automaton` matches.
    pub fn search<'a, A: Automaton + 'a>(&'a self, automaton: A) -> StreamerBuilder<'a, T, A> {
        StreamerBuilder::new(&self.terms, automaton, Bounds::default())
    }

    /// A part of the file that has all that a stream of `range` reads, with this `limit`. It is found
    /// without I/O, and usually spans at least a partition of the segment.
    pub fn file_slice_for_range(
        &self,
        range: impl RangeBounds<[u8]>,
        limit: Option<u64>,
    ) -> FileSlice {
        let file = &self.terms.file.slice;
        // If the tables are corrupt, the stream will say so.
        let Ok(parts) = self.terms.needs(&Bounds::of(&range), limit.unwrap_or(u64::MAX)) else {
            return file.clone();
        };
        let end = parts.iter().map(|part| part.end).max().unwrap_or(0).min(file.len());
        file.slice(parts.iter().map(|part| part.start).fold(end, usize::min)..end)
    }

    /// Fetches the whole dictionary, after which no query reads anything.
    pub async fn warm_up_dictionary(&self) -> io::Result<()> {
        self.terms.file.fetch_async(&[0..self.terms.file.slice.len(); 1]).await
    }
}

impl<T: SSTable> Clone for Dictionary<T> {
    fn clone(&self) -> Self {
        Self::of(self.terms.clone())
    }
}

impl<T: SSTable> fmt::Debug for Dictionary<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Dictionary");
        fields.field("num_terms", &self.num_terms()).field("num_bytes", &self.num_bytes());
        fields.finish_non_exhaustive()
    }
}
