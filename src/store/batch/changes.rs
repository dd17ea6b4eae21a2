//! Sorts the puts and deletions of a batch externally, and folds those of each key.

use std::sync::Arc;

use crate::error::Result;
use crate::segment::Options;
use crate::sort::{Reduce, Sorter};
use crate::store::options::MergeOperator;
use crate::store::state::StoreState;
use crate::values::{Group, Value, ValueKind};

/// Flags stored after each value in the sorter. Both set means that the key was deleted, then put
/// again.
const DELETED: u8 = 1;
const PUT: u8 = 2;

#[derive(Clone, Copy)]
pub(super) enum Change<'a> {
    Put(&'a [u8]),
    Delete,
}

impl<'a> Change<'a> {
    pub(super) fn value(self) -> Option<&'a [u8]> {
        match self {
            Self::Put(value) => Some(value),
            Self::Delete => None,
        }
    }
}

pub(super) struct ChangeSorter {
    sorter: Sorter,
    pub changes: usize,
    pub deletions: u64,
    /// The length of all their keys and values.
    pub bytes: usize,
}

impl ChangeSorter {
    /// It keeps to the memory budget of `options`.
    pub(super) fn new(state: &StoreState, options: &Options) -> Self {
        let merge_operator = state.options.merge_operator.clone();
        let reduce = merge_operator.map(|it| fold_changes(it, state.identity.value_kind));
        let sorter = Sorter::new(&state.directory.path, options, reduce);
        Self { sorter, changes: 0, deletions: 0, bytes: 0 }
    }

    #[inline]
    pub(super) fn push(&mut self, key: &[u8], change: Change) -> Result<()> {
        let (value, flags) = change.value().map_or((&[][..], DELETED), |value| (value, PUT));
        self.changes = self.changes.saturating_add(1);
        self.deletions += u64::from(flags == DELETED);
        self.bytes = self.bytes.saturating_add(key.len() + value.len());
        self.sorter.push(key, [value, &[flags]])
    }

    /// As [`Sorter::end_input`].
    pub(super) fn end_input(&mut self) -> Result<usize> {
        self.sorter.end_input()
    }

    /// After `end_input`, calls `each` for the keys in order, with a deletion, a put, or one of each.
    #[inline]
    pub(super) fn merge(self, mut each: impl FnMut(&[u8], Change) -> Result<()>) -> Result<()> {
        self.sorter.merge(|key, _, flagged| {
            let (&flags, value) = flagged.split_last().unwrap_or((&0, flagged));
            if flags & DELETED != 0 {
                each(key, Change::Delete)?;
            }
            if flags & PUT != 0 { each(key, Change::Put(value)) } else { Ok(()) }
        })
    }
}

/// Folds a batch's changes to one key into a single change, with the same effect as committing each
/// in turn.
fn fold_changes(merge_operator: MergeOperator, kind: ValueKind) -> Arc<Reduce> {
    Arc::new(move |key, changes| {
        let (mut deleted, mut values) = (0, Group::new());
        // The flags come last, so that they can be taken off and put back without copying the
        // value.
        for mut value in changes {
            let flags = value.pop().unwrap_or(0);
            if flags & DELETED != 0 {
                deleted = DELETED;
                values.clear();
            }
            values.extend((flags & PUT != 0).then(|| Value::from(value)));
        }
        if values.is_empty() {
            return Ok(vec![DELETED]);
        }
        let mut flagged = merge_operator.apply(kind, key, &values)?.into_vec();
        drop(values);
        flagged.reserve_exact(1);
        flagged.push(deleted | PUT);
        Ok(flagged)
    })
}
