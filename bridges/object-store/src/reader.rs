//! [`ObjectReader`]: an open object, as a source of byte ranges.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::{fmt, io};

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::ObjectMeta;
use parking_lot::Mutex;
use trieseg::io::ReadAt;

use crate::object::{Fetched, Object};
use crate::{plan, runtime};

/// The requests that one read has in flight.
const CONCURRENCY: usize = 64;
/// The chunks of answers that can wait for the caller's thread to copy them.
const WAITING_CHUNKS: usize = 2;

/// An object as it was when [`Location::open`](crate::Location::open) found it. Give it to
/// [`Segment::from_reader`](trieseg::Segment::from_reader).
///
/// Once the object has been replaced, reads fail with [`io::ErrorKind::StaleNetworkFileHandle`], and
/// once it has been removed, with [`io::ErrorKind::NotFound`]. Clones are handles to the same reader.
#[derive(Clone)]
pub struct ObjectReader(Arc<Opened>);

struct Opened {
    object: Object,
    meta: ObjectMeta,
    name: String,
    /// The end of the object, until the first read has used it.
    end: Mutex<Option<Fetched>>,
}

impl ObjectReader {
    pub(crate) fn open(object: Object, name: String) -> io::Result<Self> {
        let wait = runtime::start(async move {
            let (meta, end) = object.open().await?;
            Ok(Self(Arc::new(Opened { object, meta, name, end: Mutex::new(Some(end)) })))
        })?;
        wait()
    }

    /// Gives `take` chunks of the object that cover `ranges`, as they arrive. So no answer is ever
    /// in memory twice.
    fn fetch(&self, ranges: Vec<Range<u64>>, mut take: impl FnMut(Fetched)) -> io::Result<()> {
        if ranges.iter().any(|range| range.end > self.size()) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let end = self.0.end.lock().take();
        if let Some(end) = end.filter(|end| ranges.iter().all(|range| range.start >= end.offset)) {
            take(end);
            return Ok(());
        }
        let (opened, (sender, chunks)) = (Arc::clone(&self.0), mpsc::sync_channel(WAITING_CHUNKS));
        let wait = runtime::start(async move {
            let send =
                |offset, bytes: &[u8]| _ = sender.send(Fetched { offset, bytes: bytes.into() });
            let requests = stream::iter(plan::requests(ranges));
            let answers = requests.map(|range| opened.object.fetch(&opened.meta, range, send));
            answers.buffer_unordered(CONCURRENCY).try_collect().await
        })?;
        chunks.into_iter().for_each(take);
        wait()
    }
}

impl ReadAt for ObjectReader {
    fn size(&self) -> u64 {
        self.0.meta.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_many(&mut [(offset, buffer)])
    }

    fn read_many(&self, reads: &mut [(u64, &mut [u8])]) -> io::Result<()> {
        let range = |(offset, buffer): &(u64, &mut [u8])| {
            *offset..offset.saturating_add(buffer.len() as u64)
        };
        let ranges = reads.iter().map(range).collect();
        let longest = reads.iter().map(|(_, buffer)| buffer.len() as u64).max().unwrap_or(0);
        let mut reads = Vec::from_iter(reads);
        reads.sort_by_key(|read| read.0);
        self.fetch(ranges, |chunk| {
            let first = reads.partition_point(|read| read.0 + longest <= chunk.offset);
            let overlapping = reads.iter_mut().skip(first).take_while(|read| read.0 < chunk.end());
            for (offset, buffer) in overlapping.map(|read| &mut **read) {
                let to = buffer.get_mut(chunk.offset.saturating_sub(*offset) as usize..);
                let from = chunk.bytes.get(offset.saturating_sub(chunk.offset) as usize..);
                // It copies as much as both have, and cannot fail.
                _ = io::Write::write(&mut to.unwrap_or_default(), from.unwrap_or_default());
            }
        })
    }

    fn name(&self) -> PathBuf {
        self.0.name.as_str().into()
    }
}

impl fmt::Debug for ObjectReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ObjectReader")
            .field("name", &self.0.name)
            .field("size", &self.size())
            .finish()
    }
}
