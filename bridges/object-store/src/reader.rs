//! [`ObjectReader`]: an open object, as a source of byte ranges.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::{fmt, io};

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::ObjectMeta;
use parking_lot::Mutex;
use trieseg::io::ReadAt;

use crate::object::{Fetched, Object};
use crate::{plan, runtime};

/// The requests that one read has in flight.
const CONCURRENCY: usize = 64;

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
        runtime::wait_for(async move {
            let (meta, end) = object.open().await?;
            Ok(Self(Arc::new(Opened { object, meta, name, end: Mutex::new(Some(end)) })))
        })
    }

    /// Ascending pieces of the object that cover `ranges`.
    fn fetch(&self, ranges: Vec<Range<u64>>) -> io::Result<Vec<Fetched>> {
        if ranges.iter().any(|range| range.end > self.size()) {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let end = self.0.end.lock().take();
        if let Some(end) = end.filter(|end| ranges.iter().all(|range| range.start >= end.offset)) {
            return Ok(vec![end]);
        }
        let opened = Arc::clone(&self.0);
        runtime::wait_for(async move {
            let requests = stream::iter(plan::requests(ranges));
            let answers = requests.map(|range| opened.object.fetch(&opened.meta, range));
            let mut pieces: Vec<_> = answers.buffer_unordered(CONCURRENCY).try_collect().await?;
            pieces.sort_by_key(|piece| piece.offset);
            Ok(pieces)
        })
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
        let pieces = self.fetch(reads.iter().map(range).collect())?;
        for (offset, buffer) in reads {
            let first = pieces.partition_point(|piece| piece.end() <= *offset);
            let mut rest = &mut **buffer;
            for piece in pieces.iter().skip(first) {
                let skipped = offset.saturating_sub(piece.offset) as usize;
                if io::Write::write(&mut rest, piece.bytes.split_at(skipped).1)? == 0 {
                    break;
                }
            }
        }
        Ok(())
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
