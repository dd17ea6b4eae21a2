//! [`OwnedMerge`]: a `Merge` that owns its inputs and its callbacks, and so can go to another thread.

use std::fmt;
use std::path::Path;

use super::cursor::{Combine, MergeCursor, Operation};
use super::input::Input;
use super::segments::Merge;
use crate::error::Result;
use crate::range::KeyRange;
use crate::segment::{Destination, Options, Segment, SegmentWriter, Summary};
use crate::values::Value;

type OnRank = Box<dyn FnMut(usize, u64, u64) + Send>;

/// A [`Merge`] that is `Send + 'static`. Each method does what that of `Merge` does.
///
/// ```no_run
/// use std::sync::Arc;
/// use std::sync::atomic::{AtomicBool, Ordering};
///
/// use trieseg::merge::OwnedMerge;
/// use trieseg::{Options, Segment};
///
/// let days = [Segment::open("monday.seg")?, Segment::open("tuesday.seg")?];
/// let stop = Arc::new(AtomicBool::new(false));
/// let stopped = Arc::clone(&stop);
/// let merge = OwnedMerge::new(days).cancel_if(move || stopped.load(Ordering::Relaxed));
/// let thread = std::thread::spawn(move || merge.write("week.seg", Options::default()));
/// // On shutdown:
/// stop.store(true, Ordering::Relaxed);
/// println!("{:?}", thread.join());
/// # Ok::<(), trieseg::Error>(())
/// ```
#[must_use]
pub struct OwnedMerge {
    segments: Vec<Segment>,
    operation: Operation,
    range: KeyRange,
    combine: Option<Combine<'static>>,
    on_rank: Option<OnRank>,
    progress: Box<dyn FnMut(u64) + Send>,
    is_cancelled: Box<dyn FnMut() -> bool + Send>,
}

impl OwnedMerge {
    /// As [`Merge::new`].
    pub fn new(segments: impl IntoIterator<Item = Segment>) -> Self {
        Self {
            segments: segments.into_iter().collect(),
            operation: Operation::Union,
            range: KeyRange::default(),
            combine: None,
            on_rank: None,
            progress: Box::new(|_| ()),
            is_cancelled: Box::new(|| false),
        }
    }

    /// As [`Merge::operation`].
    pub fn operation(self, operation: Operation) -> Self {
        Self { operation, ..self }
    }

    /// As [`Merge::range`].
    pub fn range(self, range: impl Into<KeyRange>) -> Self {
        Self { range: range.into(), ..self }
    }

    /// As [`Merge::combine`].
    pub fn combine(
        self,
        combine: impl Fn(&[u8], &[Value]) -> Result<Value, Box<dyn std::error::Error + Send + Sync>>
        + Send
        + 'static,
    ) -> Self {
        Self { combine: Some(Box::new(combine)), ..self }
    }

    /// As [`Merge::on_rank`].
    pub fn on_rank(self, on_rank: impl FnMut(usize, u64, u64) + Send + 'static) -> Self {
        Self { on_rank: Some(Box::new(on_rank)), ..self }
    }

    /// As [`Merge::progress`].
    pub fn progress(self, progress: impl FnMut(u64) + Send + 'static) -> Self {
        Self { progress: Box::new(progress), ..self }
    }

    /// As [`Merge::cancel_if`].
    pub fn cancel_if(self, is_cancelled: impl FnMut() -> bool + Send + 'static) -> Self {
        Self { is_cancelled: Box::new(is_cancelled), ..self }
    }

    /// As [`Merge::cursor`].
    pub fn cursor(self) -> Result<MergeCursor<'static>> {
        let open =
            |segment: &Segment| Ok(Input::new(segment.range(self.range.clone())?.into_owned()));
        let inputs = self.segments.iter().map(open).collect::<Result<_>>()?;
        Ok(MergeCursor::new(inputs, self.operation, self.combine))
    }

    /// As [`Merge::write`].
    pub fn write(self, path: impl AsRef<Path>, options: Options) -> Result<Summary> {
        self.run(|merge| merge.write(path, options))
    }

    /// As [`Merge::write_to`].
    pub fn write_to(self, writer: &mut SegmentWriter<impl Destination>) -> Result<()> {
        self.run(|merge| merge.write_to(writer))
    }

    fn run<T>(self, run: impl FnOnce(Merge) -> T) -> T {
        let Self { segments, operation, range, combine, on_rank, progress, is_cancelled } = self;
        let (segments, on_rank) = (segments.iter().collect(), on_rank.map(|on_rank| on_rank as _));
        run(Merge { segments, operation, range, combine, on_rank, progress, is_cancelled })
    }
}

impl fmt::Debug for OwnedMerge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("OwnedMerge");
        fields.field("segments", &self.segments).field("operation", &self.operation);
        fields.finish_non_exhaustive()
    }
}
