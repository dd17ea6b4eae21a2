//! The union of segments.

use std::fmt;
use std::path::Path;

use super::PROGRESS_STEP;
use super::tournament::{Sorted, Tournament};
use crate::segment::StoredPartition;
use crate::{Cursor, Options, Result, Segment, SegmentWriter, Summary};

/// Writes the union of segments as a new one.
///
/// It checks every block that it reads, so damage stops it and is never given a fresh checksum. A
/// partition whose keys no other input touches is copied as it is, which is many times faster.
///
/// ```no_run
/// use trieseg::{Merge, Options, Segment};
///
/// let segments = [Segment::open("monday.seg")?, Segment::open("tuesday.seg")?];
/// Merge::new(&segments).write("both.seg", Options::default())?;
/// # Ok::<(), trieseg::Error>(())
/// ```
#[must_use]
pub struct Merge<'a> {
    segments: Vec<&'a Segment>,
    progress: Box<dyn FnMut(u64) + 'a>,
}

impl<'a> Merge<'a> {
    /// A merge of any number of segments.
    pub fn new(segments: impl IntoIterator<Item = &'a Segment>) -> Self {
        Self { segments: segments.into_iter().collect(), progress: Box::new(|_| ()) }
    }

    /// Now and then tells `progress` how many keys of all inputs have been dealt with.
    pub fn progress(mut self, progress: impl FnMut(u64) + 'a) -> Self {
        self.progress = Box::new(progress);
        self
    }

    /// Writes the result to `path`, which may be that of an input.
    pub fn write(mut self, path: impl AsRef<Path>, options: Options) -> Result<Summary> {
        let mut writer = SegmentWriter::create(path, options)?;
        let inputs = self.segments.iter().map(|segment| Input::new(segment));
        let mut inputs = Tournament::new(inputs.collect())?;
        let mut done = 0;
        while let Some(number) = inputs.winner() {
            if done % PROGRESS_STEP == 0 {
                (self.progress)(done);
            }
            if !inputs.is_repeat() {
                if let Some(copied) = copy_untouched(&mut inputs, number, &mut writer)? {
                    done += copied;
                    continue;
                }
                writer.push(inputs.source(number).key(), inputs.shared())?;
            }
            inputs.advance()?;
            done += 1;
        }
        writer.finish()
    }
}

impl fmt::Debug for Merge<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Merge").field("segments", &self.segments).finish_non_exhaustive()
    }
}

/// If the winner begins a partition that can be copied, copies it, and returns its keys.
#[inline(always)]
fn copy_untouched(
    inputs: &mut Tournament<Input>,
    number: usize,
    writer: &mut SegmentWriter,
) -> Result<Option<u64>> {
    let Some(partition) = inputs.source(number).entered else { return Ok(None) };
    if !writer.can_copy(&partition) {
        return Ok(None);
    }
    let last = partition.last_key()?;
    if inputs.live().any(|(other, input)| other != number && input.key() <= &last[..]) {
        return Ok(None);
    }
    writer.copy(&partition, inputs.source(number).key(), &last)?;
    inputs.jump(number, Input::skip_partition)?;
    inputs.replay(Some(&last));
    Ok(Some(partition.ranks().end - partition.ranks().start))
}

/// A cursor that checks each partition as it enters it.
struct Input<'a> {
    segment: &'a Segment,
    cursor: Cursor<'a>,
    next_rank: u64,
    partition_end: u64,
    /// The partition, while the cursor is on its first key.
    entered: Option<StoredPartition<'a>>,
}

impl<'a> Input<'a> {
    fn new(segment: &'a Segment) -> Self {
        Self { segment, cursor: segment.cursor(), next_rank: 0, partition_end: 0, entered: None }
    }

    fn skip_partition(&mut self) -> Result<bool> {
        self.next_rank = self.partition_end;
        self.cursor = self.segment.slice(self.next_rank..u64::MAX);
        self.advance()
    }
}

impl Sorted for Input<'_> {
    #[inline(always)]
    fn advance(&mut self) -> Result<bool> {
        self.entered = None;
        if self.next_rank == self.partition_end && self.next_rank < self.segment.len() {
            let partition = StoredPartition::checked(self.segment, self.next_rank)?;
            (self.partition_end, self.entered) = (partition.ranks().end, Some(partition));
        }
        self.next_rank += 1;
        self.cursor.advance()
    }

    #[inline(always)]
    fn key(&self) -> &[u8] {
        self.cursor.key()
    }

    #[inline(always)]
    fn shared(&self) -> usize {
        self.cursor.shared()
    }
}
