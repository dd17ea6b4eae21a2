//! Merges what can be read of one segment, or of all segments of a store, and works out which of
//! the saved keys may be stale.

#![expect(clippy::indexing_slicing, reason = "every index is that of an input")]

use std::collections::BTreeSet;
use std::ops::Bound;

use super::cursor::SalvageCursor;
use super::report::Loss;
use crate::error::{Error, Result};
use crate::loser_tree::{LoserTree, SortedSource};
use crate::values::{Value, combine_in_groups};

/// A merge operator, which makes one value of a key's operands.
type Operator<'a> = &'a dyn Fn(&[u8], &[Value]) -> Result<Value>;

/// Gives `write` each live entry of `inputs`, which are ordered from oldest to newest, and returns
/// the losses. Without an `operator`, the newest value of a key wins.
pub(crate) fn merge_readable(
    mut inputs: Vec<SalvageCursor>,
    operator: Option<Operator>,
    mut write: impl FnMut(&[u8], &[u8]) -> Result<()>,
) -> Result<Vec<Loss>> {
    inputs.iter_mut().try_for_each(SortedSource::advance)?;
    let mut loser_tree = LoserTree::new(&inputs, &[], false);
    let mut lossy =
        BTreeSet::from_iter((0..inputs.len()).filter(|&at| !inputs[at].losses.is_empty()));
    let (mut key, mut live, mut losses) = (Vec::new(), Vec::new(), Vec::new());
    while let Some(mut input) = loser_tree.winner() {
        inputs[input].key().unwrap_or_default().clone_into(&mut key);
        live.clear();
        // The newest input that hides all older ones: by a tombstone, or by a value that replaces
        // theirs.
        let mut hiding = None;
        loop {
            if inputs[input].tombstones || operator.is_none() {
                hiding = Some(input);
                live.clear();
            }
            live.extend((!inputs[input].tombstones).then_some((input, inputs[input].rank)));
            loser_tree.advance(&mut inputs)?;
            lossy.extend((!inputs[input].losses.is_empty()).then_some(input));
            let Some(next) = loser_tree.winner().filter(|_| loser_tree.is_repeat()) else { break };
            input = next;
        }
        let Some(&(oldest, _)) = live.first() else { continue };
        match value_of(&inputs, &key, &live, operator) {
            Ok(value) => write(&key, &value)?,
            Err(cause @ (Error::Damaged { .. } | Error::Combine { .. })) => {
                let range = (Bound::Included(key.clone()), Bound::Included(key.clone()));
                losses.push(Loss { range, lost_tombstones: false, stale_keys: 0, cause });
                continue;
            }
            Err(error) => return Err(error),
        }
        for &other in lossy.iter().filter(|&&other| Some(other) > hiding) {
            // An input reads one key ahead, so only its latest loss can contain `key`.
            if (other > oldest || !inputs[other].tombstones)
                && let Some(loss) =
                    inputs[other].losses.last_mut().filter(|loss| loss.contains(&key))
            {
                loss.stale_keys += 1;
            }
        }
    }
    losses.extend(inputs.into_iter().flat_map(|input| input.losses));
    losses.sort_by(|a, b| start_of(a).cmp(&start_of(b)));
    Ok(losses)
}

/// Without an `operator`, `live` has a single entry.
fn value_of(
    inputs: &[SalvageCursor],
    key: &[u8],
    live: &[(usize, u64)],
    operator: Option<Operator>,
) -> Result<Value> {
    let mut values = live.iter().flat_map(|&(input, rank)| inputs[input].values(rank));
    match operator {
        Some(operator) => combine_in_groups(values, |group| operator(key, &group)),
        None => values.next().unwrap_or(Ok(Value::default())),
    }
}

fn start_of(loss: &Loss) -> Option<&[u8]> {
    match &loss.range.0 {
        Bound::Included(key) | Bound::Excluded(key) => Some(key),
        Bound::Unbounded => None,
    }
}
