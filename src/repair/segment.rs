//! Repairing a segment that is not part of a store.

use std::ops::Bound::Unbounded;
use std::path::{Component, Path, PathBuf};

use trieseg_storage::Source;

use super::cursor::SalvageCursor;
use super::merge::merge_readable;
use super::report::Report;
use crate::error::{Error, Result};
use crate::keys::shared_len;
use crate::segment::{Options, Segment, SegmentWriter};

const WITHOUT_FOOTER: &str = "A repair needs the footer, which says what the file holds. Restore the file \
    from a backup or copy it again; if bytes were appended, truncate it to its original length; \
    otherwise rebuild it from its source";

impl Segment {
    /// Writes every entry that can be read of the segment at `path` to a new segment at `output`.
    /// See [`repair`](crate::repair) for what each kind of corruption costs.
    ///
    /// The output keeps the original's metadata, hash and Bloom filter, unless `options` give other
    /// metadata, turn the hash off, or turn the fast hash or the filter on. It fails with [`Error::CannotRepair`] if
    /// the footer is corrupt, or if `output` is the original.
    ///
    /// ```no_run
    /// use trieseg::{Options, Segment};
    ///
    /// let report = Segment::repair("urls.seg", "saved.seg", Options::default())?;
    /// for loss in &report.losses {
    ///     eprintln!("{loss}");
    /// }
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn repair(
        path: impl AsRef<Path>,
        output: impl AsRef<Path>,
        options: Options,
    ) -> Result<Report> {
        repair(path.as_ref(), output.as_ref(), options)
    }
}

fn repair(path: &Path, output: &Path, mut options: Options) -> Result<Report> {
    let refusal = |reason: String| Error::CannotRepair { path: path.to_owned(), reason };
    let (segment, lost_partitions) =
        Segment::salvage(Source::map(path)?).map_err(|error| match error {
            Error::Damaged { .. } | Error::WrongKind { found: None, .. } => {
                refusal(format!("{error}. {WITHOUT_FOOTER}"))
            }
            Error::WrongKind { .. } => {
                refusal(format!("{error}. Only segments and stores can be repaired"))
            }
            error => error,
        })?;
    if resolved(output) == resolved(path) {
        return Err(refusal("the output would replace it; give another path".into()));
    }
    let (kind, metadata) = (segment.value_kind(), segment.metadata());
    if let Some(expected) = options.values.filter(|&expected| expected != kind) {
        return Err(Error::wrong_value_kind(expected, kind));
    }
    options.hash &= segment.has_hash() || options.fast_hash;
    options.fast_hash |= segment.has_fast_hash();
    options.filter |= segment.has_filter();
    if let (Ok(metadata), true) = (&metadata, options.metadata.is_empty()) {
        options = options.metadata(metadata);
    }
    let mut writer = SegmentWriter::create(output, options.values(kind))?;
    let input = SalvageCursor::new(Some(&segment), lost_partitions, (Unbounded, Unbounded));
    let losses = merge_readable(vec![input], None, |key, value| {
        writer.push(key, shared_len(writer.last_key().unwrap_or_default(), key), value, kind)
    })?;
    Ok(Report { saved: writer.finish()?, losses, lost_metadata: metadata.is_err() })
}

/// Where `path` leads once its missing directories exist: absolute, and without `..` or symbolic
/// links.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    let mut resolved = PathBuf::new();
    for component in std::path::absolute(path).as_deref().unwrap_or(path).components() {
        match component {
            Component::ParentDir => _ = resolved.pop(),
            name => resolved.push(name),
        }
        resolved = resolved.canonicalize().unwrap_or(resolved);
    }
    resolved
}
