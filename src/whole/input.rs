//! Taking the keys of either structure.

use crate::keys::{SortedKeys, shared_len};
use crate::{Error, MAX_KEY_LEN, Result};

/// Training and the Range Min tree count in 32 bits.
const MAX_SIZE: u64 = 4_000_000_000;

/// Ascending `keys`, each as `encode` writes it, which must keep their order. `size` says how
/// much of `MAX_SIZE` some keys take.
pub(super) fn collect<K: AsRef<[u8]>>(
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
fn a_set_past_the_limit_is_refused_before_the_rest_is_taken() {
    let keys = (0_u8..).map(|byte| [byte]).inspect(|key| assert!(key < &[5]));
    let size = |keys: &SortedKeys| keys.len().saturating_mul(MAX_SIZE as usize / 4);
    let refused = collect(keys, |key, out| out.extend(key), size);
    assert!(matches!(refused, Err(Error::SetTooLarge { .. })));
}
