//! Repairing a store: every readable entry of all its sorted runs becomes one run of a new store.

use std::ops::Bound::Included;
use std::path::Path;
use std::sync::Arc;

use super::commit_queue::Edit;
use super::directory::{StoreDirectory, corrupt, not_a_store, wrong_kind_as_corruption};
use super::handle::Store;
use super::manifest::{Identity, Manifest};
use super::open::check_options;
use super::options::StoreOptions;
use super::output::{NewFiles, RunWriter};
use super::run::{self, Role, SegmentRecord, SortedRun};
use super::state::StoreState;
use crate::error::{Error, Result};
use crate::repair::{Report, SalvageCursor, merge_readable, resolved};
use crate::segment::{LostPartition, Segment};
use crate::values::Value;

const WITHOUT_MANIFEST: &str = "Only the manifest says which segments are live and in what order. \
    Restore the whole store from a backup, or repair its .seg files one by one and add them to a new \
    store. The latter can bring back old values and deleted keys: the tombstones are in the .del files, and \
    operands that could not be merged are in .ops files";

/// One segment that the manifest lists, as far as it could be opened.
struct Salvaged {
    record: Arc<SegmentRecord>,
    role: Role,
    segment: Option<Segment>,
    lost: Vec<LostPartition>,
}

impl Store {
    /// Writes every entry that can be read of the store at `path` to a new store at `output`.
    /// See [`repair`](crate::repair) for what each kind of corruption costs.
    ///
    /// Where tombstones or newer values are lost, older entries come back, and
    /// [`Loss::stale_keys`](crate::repair::Loss::stale_keys) counts them. `options` must have the
    /// store's merge operator, if it has one; a key on which that fails is lost. It takes no lock
    /// on `path`. The output gets its manifest last, so one that is cut short does not open. Delete it
    /// before you try again.
    ///
    /// It fails with [`Error::CannotRepair`] if the manifest is missing or corrupt, or if `output`
    /// already holds a store or lies within `path`.
    ///
    /// ```no_run
    /// use trieseg::store::{Store, StoreOptions};
    ///
    /// let report = Store::repair("visited", "visited.saved", StoreOptions::default())?;
    /// assert!(report.losses.iter().all(|loss| loss.stale_keys == 0));
    /// # Ok::<(), trieseg::Error>(())
    /// ```
    pub fn repair(
        path: impl AsRef<Path>,
        output: impl AsRef<Path>,
        options: StoreOptions,
    ) -> Result<Report> {
        repair(path.as_ref(), output.as_ref(), options)
    }
}

fn repair(path: &Path, output: &Path, mut options: StoreOptions) -> Result<Report> {
    let refusal = |reason: String| Error::CannotRepair { path: path.to_owned(), reason };
    let (identity, mut salvaged) =
        salvage(&StoreDirectory::new(path, &options)?).map_err(|error| match error {
            Error::Damaged { .. } => refusal(format!("{error}. {WITHOUT_MANIFEST}")),
            error => error,
        })?;
    check_options(&identity, &options, path)?;
    if resolved(output).starts_with(resolved(path)) {
        return Err(refusal("the output would change it; give a path outside the store".into()));
    }
    options.segments = options.segments.values(identity.value_kind);
    let state = StoreState::create_uncommitted(output, options)?.ok_or_else(|| {
        let output = output.display();
        refusal(format!(
            "{output} already holds a store, or a repair that was cut short; give another path"
        ))
    })?;
    let state = Arc::new(state);

    let inputs = salvaged.iter_mut().map(|Salvaged { record, role, segment, lost }| {
        let bounds = (Included(record.first.clone()), Included(record.last.clone()));
        let mut cursor = SalvageCursor::new(segment.as_ref(), std::mem::take(lost), bounds);
        (cursor.tombstones, cursor.operand_lists) =
            (*role == Role::Tombstones, *role == Role::Operands);
        cursor
    });
    let operator = state.options.merge_operator.as_ref().map(|merge_operator| {
        |key: &[u8], values: &[Value]| merge_operator.apply(identity.value_kind, key, values)
    });
    let (mut writer, mut files) =
        (RunWriter::new(state.options.segments.clone(), 0), NewFiles::new(&state));
    let losses =
        merge_readable(inputs.collect(), operator.as_ref().map(|it| it as _), |key, value| {
            writer.entries.push(&mut files, key, value)
        })?;
    let run = writer.finish(&mut files)?;
    let saved = run::summary_of(std::slice::from_ref(&run));
    state.commit(&mut files.names, Edit::append(vec![run]))?;
    Ok(Report { saved, losses, lost_metadata: false })
}

/// Opens every segment of the store, from oldest to newest. Only the manifest must be intact.
fn salvage(directory: &StoreDirectory) -> Result<(Identity, Vec<Salvaged>)> {
    let read = || {
        Ok::<Manifest, Error>(
            directory
                .parse_manifest(Manifest::salvage)?
                .ok_or_else(|| not_a_store(&directory.path))?
                .0,
        )
    };
    let mut manifest = read()?;
    loop {
        let mut salvaged = Vec::new();
        for (role, records) in manifest.runs.iter().flat_map(SortedRun::lists) {
            for record in records {
                let (segment, lost) =
                    match salvage_segment(directory, &manifest.identity, record, role) {
                        Ok((segment, lost)) => (Some(segment), lost),
                        Err(error) => {
                            (None, vec![LostPartition { rank: 0, cause: error.into_corruption()? }])
                        }
                    };
                salvaged.push(Salvaged { record: Arc::clone(record), role, segment, lost });
            }
        }
        // A segment that another process has just compacted away is not lost.
        let is_whole = salvaged.iter().all(|salvaged| salvaged.segment.is_some());
        let latest = read()?;
        if is_whole || latest.next_number == manifest.next_number {
            return Ok((manifest.identity, salvaged));
        }
        manifest = latest;
    }
}

fn salvage_segment(
    directory: &StoreDirectory,
    identity: &Identity,
    record: &SegmentRecord,
    role: Role,
) -> Result<(Segment, Vec<LostPartition>)> {
    let name = identity.name_of(record.number, role);
    let path = directory.path_of(name);
    let source = directory.map(&path)?.ok_or_else(|| corrupt(path.clone(), "it is missing"))?;
    let (segment, lost) = Segment::salvage(source).map_err(wrong_kind_as_corruption)?;
    identity.check_segment(&segment, record, role)?;
    Ok((segment, lost))
}
