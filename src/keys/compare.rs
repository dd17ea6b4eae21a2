//! Compares keys eight bytes at a time: their longest common prefix, and their *heads*, which are
//! order-preserving integer prefixes for sorting and for the index.

/// The length of the longest common prefix of two keys.
#[inline]
pub(crate) fn shared_len(left: &[u8], right: &[u8]) -> usize {
    let mut shared = 0;
    for (left, right) in left.as_chunks::<8>().0.iter().zip(right.as_chunks::<8>().0) {
        let different = u64::from_le_bytes(*left) ^ u64::from_le_bytes(*right);
        if different != 0 {
            return shared + different.trailing_zeros() as usize / 8;
        }
        shared += 8;
    }
    shared + left.iter().zip(right).skip(shared).take_while(|(left, right)| left == right).count()
}

/// How many bytes of a key a [`head`] holds.
pub(crate) const HEAD_BYTES: usize = 7;

/// Packs seven `bytes` of a key, padded with zeros, above the number of bytes that the key has
/// `left` from there, capped at eight. Heads compare as their keys do, but equal heads mean equal
/// keys only if the keys end within them.
#[inline(always)]
pub(crate) fn head(bytes: [u8; 8], left: usize) -> u64 {
    u64::from_be_bytes(bytes) & !0xff | left.min(HEAD_BYTES + 1) as u64
}

/// Whether the key is longer than what `head` holds of it.
#[inline(always)]
pub(crate) fn head_goes_on(head: u64) -> bool {
    usize::from(head as u8) > HEAD_BYTES
}
