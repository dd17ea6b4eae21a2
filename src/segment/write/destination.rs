//! Where a writer puts its segment: a file of its own, or any `io::Write`.

use std::fmt;
use std::io::Write;
use std::path::Path;

use trieseg_storage::PendingFile;

use crate::error::Result;

/// What a [`SegmentWriter`](crate::SegmentWriter) can write to: any [`Write`], or an [`AtomicFile`].
/// No other type can implement it.
pub trait Destination: Sealed {}

/// It is not exported.
pub trait Sealed {
    fn as_write(&mut self) -> &mut dyn Write;

    /// What errors call it.
    fn name(&self) -> &Path;

    /// Called once all of the segment has been written and flushed.
    fn publish(self) -> Result<()>;
}

impl<W: Write> Destination for W {}

impl<W: Write> Sealed for W {
    fn as_write(&mut self) -> &mut dyn Write {
        self
    }

    fn name(&self) -> &Path {
        Path::new("(the caller's writer)")
    }

    fn publish(self) -> Result<()> {
        Ok(())
    }
}

/// The destination of a writer that was [created](crate::SegmentWriter::create) with a path: a file
/// that appears there only when it is complete and durable.
pub struct AtomicFile(pub(crate) PendingFile);

impl Destination for AtomicFile {}

impl Sealed for AtomicFile {
    fn as_write(&mut self) -> &mut dyn Write {
        &mut self.0
    }

    fn name(&self) -> &Path {
        self.0.path()
    }

    fn publish(self) -> Result<()> {
        Ok(self.0.publish().map(drop)?)
    }
}

impl fmt::Debug for AtomicFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AtomicFile").field(&self.name()).finish()
    }
}
