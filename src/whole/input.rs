//! Validates the input keys of a `StringDictionary` or a `MonotoneHash`, and collects them in
//! memory, front coded.

use crate::error::{Error, Result};
use crate::keys::{MAX_KEY_LEN, SortedKeys, shared_len};

/// The size limit of one trie. Dictionary training and the Range Min tree use 32-bit counters.
const MAX_SIZE: u64 = 4_000_000_000;

/// Collects `keys`, checking their length and that they are strictly ascending.
///
/// Each key is stored as `encode` writes it, which must preserve the order. `size` measures the
/// keys so far, and collection fails as soon as it exceeds `MAX_SIZE`.
pub(super) fn collect_sorted<K: AsRef<[u8]>>(
    keys: impl IntoIterator<Item = K>,
    encode: impl Fn(&[u8], &mut Vec<u8>),
    size: impl Fn(&SortedKeys) -> usize,
) -> Result<SortedKeys> {
    let (mut sorted, mut last) = (SortedKeys::default(), None::<K>);
    let (mut previous, mut encoded) = (Vec::new(), Vec::new());
    for given in keys {
        let key = given.as_ref();
        if key.len() > MAX_KEY_LEN {
            return Err(Error::KeyTooLong { len: key.len() });
        }
        if let Some(last) = last.as_ref().map(K::as_ref).filter(|&last| last >= key) {
            return Err(Error::OutOfOrder { previous: last.to_vec(), key: key.to_vec() });
        }
        encoded.clear();
        encode(key, &mut encoded);
        sorted.push(&previous, &encoded, shared_len(&previous, &encoded));
        if size(&sorted) as u64 > MAX_SIZE {
            return Err(Error::SetTooLarge { limit: MAX_SIZE });
        }
        std::mem::swap(&mut previous, &mut encoded);
        last = Some(given);
    }
    Ok(sorted)
}

#[test]
fn an_oversized_set_is_refused_without_reading_the_remaining_keys() {
    let keys = (0_u8..).map(|byte| [byte]).inspect(|key| assert!(key < &[5]));
    let size = |keys: &SortedKeys| keys.len().saturating_mul(MAX_SIZE as usize / 4);
    let refused = collect_sorted(keys, |key, out| out.extend(key), size);
    assert!(matches!(refused, Err(Error::SetTooLarge { .. })));
}
