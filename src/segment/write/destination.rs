//! Where a writer puts its segment: a file of its own, or any `io::Write`.

use std::fmt;
use std::io::Write;
use std::path::Path;

use trieseg_storage::PendingFile;

use crate::error::Result;

/// What a [`SegmentWriter`](crate::SegmentWriter) can write to: any [`Write`], or an [`AtomicFile`].
/// No other type can implement it.
pub trait Destination: Sealed {}

/// It is not exported. Its functions are not methods, so that they cannot clash with a user's.
pub trait Sealed {
    fn as_write(this: &mut Self) -> &mut dyn Write;

    /// What errors call it.
    fn name(this: &Self) -> &Path;

    /// Called once all of the segment has been written and flushed.
    fn publish(this: Self) -> Result<()>;
}

impl<W: Write> Destination for W {}

impl<W: Write> Sealed for W {
    fn as_write(this: &mut Self) -> &mut dyn Write {
        this
    }

    fn name(_: &Self) -> &Path {
        Path::new("(the caller's writer)")
    }

    fn publish(_: Self) -> Result<()> {
        Ok(())
    }
}

/// The destination of a writer that was [created](crate::SegmentWriter::create) with a path: a file
/// that appears there only when it is complete and durable.
pub struct AtomicFile(pub(crate) PendingFile);

impl Destination for AtomicFile {}

impl Sealed for AtomicFile {
    fn as_write(this: &mut Self) -> &mut dyn Write {
        &mut this.0
    }

    fn name(this: &Self) -> &Path {
        this.0.path()
    }

    fn publish(this: Self) -> Result<()> {
        Ok(this.0.publish().map(drop)?)
    }
}

impl fmt::Debug for AtomicFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("AtomicFile").field(&Self::name(self)).finish()
    }
}
