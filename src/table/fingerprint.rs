//! The fingerprint of a *table*: the user's sorted file that a table index points into. The index
//! stores it to detect that the table has changed. Opening the table checks the length and the hash
//! of some samples, and `verify` checks the hash of the whole table.
//!
//! ```text
//! fingerprint = length: u64 | hash of the samples: u64 | hash of all bytes: u64
//! ```

use xxhash_rust::xxh3::Xxh3Default;

use super::bytes::TableBytes;
use crate::error::Result;

const SAMPLES: u64 = 32;
const SAMPLE_LEN: u64 = 4096;
const READ_LEN: u64 = 8 << 20;

#[derive(Clone, Copy)]
pub(super) struct Fingerprint {
    pub len: u64,
    pub sampled: u64,
    pub whole: u64,
}

impl Fingerprint {
    pub(super) fn of(table: &TableBytes) -> Result<Self> {
        let len = table.len()?;
        Ok(Self { len, sampled: hash_of_samples(table, len)?, whole: hash_of_whole(table, len)? })
    }

    pub(super) fn to_bytes(self) -> Vec<u8> {
        [self.len, self.sampled, self.whole].map(u64::to_le_bytes).concat()
    }

    /// Parses the fingerprint at the start of `bytes`, and returns it with the remaining bytes.
    pub(super) fn split(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (fingerprint, rest) = bytes.split_first_chunk::<24>()?;
        let [len, sampled, whole] =
            fingerprint.as_chunks().0.first_chunk()?.map(u64::from_le_bytes);
        Some((Self { len, sampled, whole }, rest))
    }
}

/// The samples are evenly spaced, and include the table's first and last bytes.
pub(super) fn hash_of_samples(table: &TableBytes, len: u64) -> Result<u64> {
    let last = u128::from(len.saturating_sub(SAMPLE_LEN));
    let starts =
        (0..SAMPLES).map(|sample| (last * u128::from(sample) / u128::from(SAMPLES - 1)) as u64);
    let (mut hasher, mut bytes) = (Xxh3Default::new(), Vec::new());
    if len <= SAMPLES * SAMPLE_LEN {
        // The samples overlap.
        table.read(0..len, &mut bytes)?;
        let samples = starts.map(|start| start as usize..len.min(start + SAMPLE_LEN) as usize);
        samples.for_each(|sample| hasher.update(bytes.get(sample).unwrap_or_default()));
    } else {
        bytes.resize((SAMPLES * SAMPLE_LEN) as usize, 0);
        table.read_many(&mut Vec::from_iter(starts.zip(bytes.chunks_mut(SAMPLE_LEN as usize))))?;
        hasher.update(&bytes);
    }
    Ok(hasher.digest())
}

pub(super) fn hash_of_whole(table: &TableBytes, len: u64) -> Result<u64> {
    let (mut hasher, mut buffer) = (Xxh3Default::new(), Vec::new());
    for start in (0..len).step_by(READ_LEN as usize) {
        table.read(start..len.min(start + READ_LEN), &mut buffer)?;
        hasher.update(&buffer);
    }
    Ok(hasher.digest())
}
