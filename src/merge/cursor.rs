//! The cursor that performs a set operation over segments. Union and symmetric difference merge all
//! keys through a loser tree; intersection and difference seek in their inputs.

#![expect(clippy::indexing_slicing, reason = "every number is that of an input")]

use std::fmt;

use smallvec::SmallVec;

use super::input::Input;
use crate::error::{Cause, Error, Result};
use crate::iter::{IntoIter, NextOwned};
use crate::keys::shared_len;
use crate::loser_tree::{LoserTree, SortedSource};
use crate::segment::{Options, RawPartition};
use crate::values::Value;

/// Which keys of its inputs a merge keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// Those in any input.
    #[default]
    Union,
    /// Those in all inputs. It seeks, so its time depends on the smallest input.
    Intersection,
    /// Those in the first input and in no other. It seeks in the others.
    Difference,
    /// Those in an odd number of inputs.
    SymmetricDifference,
}

/// The user's merge operator.
pub(super) type Combine<'a> = Box<dyn Fn(&[u8], &[Value]) -> Result<Value, Cause> + Send + 'a>;

/// A partition of `input` that can be copied into the result unchanged, and its last key.
pub(crate) struct CopyablePartition {
    pub input: usize,
    pub partition: RawPartition,
    pub last: Vec<u8>,
}

/// Keys that a merge drops before it lets its caller report progress, and so cancel.
const MAX_DROPPED_KEYS: usize = 1 << 14;

/// Where one step of a merge ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Key,
    /// It has dropped many keys, and not found the next one of the result yet.
    Pause,
    End,
}

enum State {
    /// The inputs are before their first keys.
    Fresh,
    /// Every key of every input goes through the loser tree.
    Merging(LoserTree),
    /// The inputs seek to each other's keys.
    Seeking,
    Failed,
}

/// Reads the result of a [`Merge`](crate::merge::Merge) without writing it. As an [`IntoIterator`] it
/// gives each key with its value.
pub struct MergeCursor<'a> {
    pub(crate) inputs: Vec<Input<'a>>,
    operation: Operation,
    combine: Option<Combine<'a>>,
    state: State,
    is_paused: bool,
    pub(crate) key: Vec<u8>,
    /// The length of the prefix that `key` shares with the previous key of the result.
    pub(super) shared: usize,
    /// Each input that has `key`, with the key's rank in it.
    pub(crate) ranks: Vec<(usize, u64)>,
}

/// An entry that borrows from a [`MergeCursor`].
#[derive(Clone, Copy)]
pub struct MergedEntry<'e>(&'e MergeCursor<'e>);

impl<'e> MergedEntry<'e> {
    /// The key.
    #[inline]
    pub fn key(&self) -> &'e [u8] {
        &self.0.key
    }

    /// The index of each input that has the key, in ascending order, with the key's rank in that
    /// input.
    #[inline]
    pub fn ranks(&self) -> &'e [(usize, u64)] {
        &self.0.ranks
    }

    /// The value in the last input that has the key, or the result of the [merge
    /// operator](crate::merge::Merge::combine) if several inputs have it.
    pub fn value(&self) -> Result<Value> {
        self.0.value()
    }
}

impl<'a> MergeCursor<'a> {
    pub(crate) fn new(
        mut inputs: Vec<Input<'a>>,
        operation: Operation,
        combine: Option<Combine<'a>>,
    ) -> Self {
        // An input takes several KiB, and a vector that has grown can be half empty.
        inputs.shrink_to_fit();
        Self {
            inputs,
            operation,
            combine,
            state: State::Fresh,
            is_paused: false,
            key: Vec::new(),
            shared: 0,
            ranks: Vec::new(),
        }
    }

    /// The next entry, or `None` at the end. After an error, it keeps failing until the next
    /// [`seek`](Self::seek).
    #[inline]
    pub fn next_entry(&mut self) -> Result<Option<MergedEntry<'_>>> {
        Ok(self.advance()?.then_some(MergedEntry(self)))
    }

    /// Reverses the direction, and restarts from that end of the range.
    #[must_use]
    pub fn reverse(self) -> Self {
        let inputs = self.inputs.into_iter().map(Input::reverse);
        Self::new(inputs.collect(), self.operation, self.combine)
    }

    /// As [`Cursor::seek`](crate::Cursor::seek): the cursor goes on from `key`.
    pub fn seek(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.state = State::Failed;
        self.inputs.iter_mut().try_for_each(|input| input.seek(key.as_ref()))?;
        self.key.clear();
        self.state = State::Fresh;
        Ok(())
    }

    /// Rewinds each input by the one key that it has read ahead, so that a search can take over
    /// from here.
    pub(crate) fn rewind_read_ahead(&mut self) {
        if let State::Merging(_) | State::Seeking = self.state {
            for input in &mut self.inputs {
                input.rank.into_iter().for_each(|rank| input.cursor.seek_rank(rank));
            }
            self.key.clear();
            self.state = State::Fresh;
        }
    }

    pub(crate) fn value_in(&self, input: usize, rank: u64) -> Result<Value> {
        self.inputs[input].value(rank)
    }

    pub(super) fn value(&self) -> Result<Value> {
        let read = |&(input, rank): &(usize, u64)| self.value_in(input, rank);
        match &self.combine {
            Some(combine) if self.ranks.len() > 1 => {
                let values = self.ranks.iter().map(read).collect::<Result<SmallVec<[_; 4]>>>()?;
                combine(&self.key, &values)
                    .map_err(|source| Error::Combine { key: self.key.clone(), source })
            }
            _ => self.ranks.last().map_or(Ok(Value::default()), read),
        }
    }

    /// How many keys of all inputs have been consumed, in a forward scan.
    pub(crate) fn keys_consumed(&self) -> u64 {
        self.inputs.iter().map(|input| input.cursor.remaining().start).fold(0, u64::saturating_add)
    }

    /// The partition that begins at the current key, if it can be copied into a segment that is
    /// written with `options`. No other input may have a key in its range.
    #[inline(always)]
    pub(crate) fn copyable_partition(
        &self,
        options: &Options,
    ) -> Result<Option<CopyablePartition>> {
        let [(input, rank)] = self.ranks[..] else { return Ok(None) };
        let Some(partition) = self.inputs[input].partition.as_ref().filter(|partition| {
            partition.ranks().start == rank
                && partition.ranks().end <= self.inputs[input].cursor.remaining().end
                && partition.can_be_copied(options)
        }) else {
            return Ok(None);
        };
        let last = partition.last_key()?;
        let mut others = self.inputs.iter().enumerate().filter(|&(other, _)| other != input);
        let overlaps = others.any(|(_, other)| other.key().is_some_and(|key| key <= &last[..]));
        Ok((!overlaps).then(|| CopyablePartition { input, partition: partition.clone(), last }))
    }

    /// Skips all keys of the `copied` partition.
    pub(crate) fn skip(&mut self, copied: CopyablePartition) -> Result<()> {
        self.inputs[copied.input].cursor.seek_rank(copied.partition.ranks().end);
        self.inputs[copied.input].advance()?;
        self.key = copied.last;
        self.begin();
        Ok(())
    }

    fn begin(&mut self) {
        let reversed = self.inputs.first().is_some_and(|input| input.cursor.is_reversed());
        self.state = match self.operation {
            Operation::Intersection | Operation::Difference => State::Seeking,
            _ => State::Merging(LoserTree::new(&self.inputs, &self.key, reversed)),
        };
    }

    /// Moves to the next key of the result, if there is one.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool> {
        loop {
            match self.step()? {
                Step::Pause => {}
                step => return Ok(step == Step::Key),
            }
        }
    }

    /// [`advance`](Self::advance) that takes a bounded time.
    pub(super) fn step(&mut self) -> Result<Step> {
        let step = match self.state {
            State::Fresh => self.inputs.iter_mut().try_for_each(Input::advance).and_then(|()| {
                self.begin();
                self.step()
            }),
            State::Merging(_) => self.next_merged(),
            State::Seeking => self.next_by_seeking(),
            State::Failed => Err(Error::AlreadyFailed {}),
        };
        step.inspect_err(|_| self.state = State::Failed)
    }

    /// `step` for a union or a symmetric difference.
    #[inline(always)]
    fn next_merged(&mut self) -> Result<Step> {
        let State::Merging(loser_tree) = &mut self.state else { return Ok(Step::End) };
        if !std::mem::take(&mut self.is_paused) {
            self.shared = usize::MAX;
        }
        let mut dropped = 0;
        while let Some(first) = loser_tree.winner() {
            let key = self.inputs[first].key().unwrap_or_default();
            // The clamps only matter if an input is out of order.
            let shared = loser_tree.shared().min(key.len()).min(self.key.len());
            self.key.truncate(shared);
            self.key.extend_from_slice(&key[shared..]);
            self.shared = self.shared.min(shared);
            self.ranks.clear();
            while let Some(input) =
                loser_tree.winner().filter(|_| self.ranks.is_empty() || loser_tree.is_repeat())
            {
                self.ranks.push((input, self.inputs[input].rank.unwrap_or(0)));
                loser_tree.advance(&mut self.inputs)?;
            }
            if self.operation == Operation::Union || self.ranks.len() % 2 == 1 {
                return Ok(Step::Key);
            }
            dropped += 1;
            if dropped == MAX_DROPPED_KEYS {
                self.is_paused = true;
                return Ok(Step::Pause);
            }
        }
        Ok(Step::End)
    }

    /// `step` for an intersection or a difference: takes each key of the first input as a
    /// candidate, and seeks to it in the others.
    fn next_by_seeking(&mut self) -> Result<Step> {
        let Some((first, others)) = self.inputs.split_first_mut() else { return Ok(Step::End) };
        let is_intersection = self.operation == Operation::Intersection;
        'candidate: for _ in 0..MAX_DROPPED_KEYS {
            let Some(key) = first.key() else { return Ok(Step::End) };
            for other in others.iter_mut() {
                if other.advance_to(key)? == is_intersection {
                    continue;
                }
                let Some(beyond) = other.key() else { return Ok(Step::End) };
                // Advancing before the seek ensures progress, even if an input is out of order.
                first.advance()?;
                if is_intersection {
                    first.advance_to(beyond)?;
                }
                continue 'candidate;
            }
            self.shared = shared_len(&self.key, key);
            self.key.truncate(self.shared);
            self.key.extend_from_slice(&key[self.shared..]);
            let inputs_with_key =
                std::iter::once(&*first).chain(others.iter().filter(|_| is_intersection));
            self.ranks.clear();
            self.ranks.extend(inputs_with_key.filter_map(|input| input.rank).enumerate());
            return first.advance().map(|()| Step::Key);
        }
        Ok(Step::Pause)
    }

    /// The same union without its borrows, and without the searches of its inputs.
    pub(crate) fn into_owned_union(self) -> MergeCursor<'static> {
        let Self { inputs, operation, state, is_paused, key, shared, ranks, .. } = self;
        let inputs = inputs.into_iter().map(Input::into_owned).collect();
        MergeCursor { inputs, operation, combine: None, state, is_paused, key, shared, ranks }
    }
}

impl NextOwned for MergeCursor<'_> {
    type Owned = (Vec<u8>, Value);

    fn next_owned(&mut self) -> Result<Option<Self::Owned>> {
        self.next_entry()?.map(|entry| Ok((entry.key().to_vec(), entry.value()?))).transpose()
    }
}

impl IntoIterator for MergeCursor<'_> {
    type Item = Result<(Vec<u8>, Value)>;
    type IntoIter = IntoIter<Self>;

    fn into_iter(self) -> IntoIter<Self> {
        IntoIter::new(self)
    }
}

impl fmt::Debug for MergeCursor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("MergeCursor");
        fields
            .field("inputs", &self.inputs.len())
            .field("operation", &self.operation)
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for MergedEntry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let key = format_args!("b\"{}\"", self.key().escape_ascii());
        f.debug_struct("MergedEntry").field("key", &key).field("ranks", &self.ranks()).finish()
    }
}
