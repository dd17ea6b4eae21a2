//! Noticing merge operands that have not been applied.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use rocksdb::MergeOperands;

use crate::Error;

/// The first key that RocksDB has tried to merge.
#[derive(Clone, Default)]
pub(crate) struct MergedKey(Arc<OnceLock<Vec<u8>>>);

impl MergedKey {
    /// With an operator that fails, and notes its key. Without one, RocksDB could not even replay a
    /// log that has an operand which a later write overrides.
    pub(crate) fn options(&self) -> rocksdb::Options {
        let (mut options, noted) = (rocksdb::Options::default(), self.clone());
        let merge = move |key: &[u8], _: Option<&[u8]>, _: &MergeOperands| {
            noted.0.get_or_init(|| key.to_vec());
            None
        };
        options.set_merge_operator(
            "trieseg",
            merge,
            |_: &[u8], _: Option<&[u8]>, _: &MergeOperands| None,
        );
        options
    }

    pub(crate) fn explain(&self, error: Error, path: &Path, operator: Option<String>) -> Error {
        self.0.get().map_or(error, |key| Error::MergeOperands {
            path: path.to_owned(),
            key: key.clone(),
            operator,
        })
    }
}
