//! The requests for one object. Each has a timeout, and each after the first is pinned to the
//! object that the first one found.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use futures_util::TryStreamExt;
use object_store::path::Path;
use object_store::{GetOptions, GetRange, GetResult, ObjectMeta, ObjectStore};

use crate::failure;

/// The most that trieseg reads of the end of a file when it opens it. Asking for that at once, which
/// also gives the size, saves a request.
const END_LEN: u64 = 256 << 10;

/// The bytes of an object that start at `offset`.
pub(crate) struct Fetched {
    pub offset: u64,
    pub bytes: Vec<u8>,
}

impl Fetched {
    pub(crate) fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }
}

#[derive(Clone)]
pub(crate) struct Object {
    pub store: Arc<dyn ObjectStore>,
    pub path: Path,
    pub secrets: Arc<[String]>,
    pub timeout: Duration,
}

impl Object {
    /// What identifies the object as it is now, and its last bytes.
    pub(crate) async fn open(&self) -> io::Result<(ObjectMeta, Fetched)> {
        let options = GetOptions::new().with_range(Some(GetRange::Suffix(END_LEN)));
        let request = async {
            match self.store.get_opts(&self.path, options).await {
                Err(error) if failure::lacks_suffix_ranges(&error) => Ok(None),
                answer => answer.map(Some),
            }
        };
        let mut bytes = Vec::new();
        let keep = |_, chunk: &[u8]| bytes.extend_from_slice(chunk);
        let meta = match self.within_timeout(request).await {
            Ok(Some(answer)) => {
                let (meta, offset) = (answer.meta.clone(), answer.range.start);
                self.body(answer, keep).await?;
                return Ok((meta, Fetched { offset, bytes }));
            }
            Ok(None) => self.head().await?,
            // An empty object has no ranges at all. A signed URL may not allow HEAD.
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                self.head().await.map_err(|_| error)?
            }
            Err(error) => return Err(error),
        };
        let offset = meta.size.saturating_sub(END_LEN);
        if meta.size > 0 {
            self.fetch(&meta, offset..meta.size, keep).await?;
        }
        Ok((meta, Fetched { offset, bytes }))
    }

    async fn head(&self) -> io::Result<ObjectMeta> {
        let request = self.store.get_opts(&self.path, GetOptions::new().with_head(true));
        Ok(self.within_timeout(request).await?.meta)
    }

    /// Fetches `range` of the object that was `opened`, and gives `take` each chunk with its offset.
    pub(crate) async fn fetch(
        &self,
        opened: &ObjectMeta,
        range: Range<u64>,
        take: impl FnMut(u64, &[u8]),
    ) -> io::Result<()> {
        // A weak ETag never satisfies If-Match. Asking for a version takes a further permission.
        let strong_tag = opened.e_tag.clone().filter(|tag| !tag.starts_with("W/"));
        let version = opened.version.clone().filter(|_| strong_tag.is_none());
        let options = GetOptions::new().with_if_match(strong_tag).with_version(version);
        let request = self.store.get_opts(&self.path, options.with_range(Some(range.clone())));
        let answer = match self.within_timeout(request).await {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Err(io::Error::new(
                    error.kind(),
                    "the object was removed while it was open",
                ));
            }
            // A server that ignores the condition refuses a range past the end of a shorter object.
            Err(error) if self.has_changed(opened, &error).await => return Err(failure::replaced()),
            answer => answer?,
        };
        if !is_same(opened, &answer.meta) {
            return Err(failure::replaced());
        }
        if answer.range != range {
            return Err(io::Error::other("the server answered with another range"));
        }
        self.body(answer, take).await
    }

    async fn has_changed(&self, opened: &ObjectMeta, error: &io::Error) -> bool {
        error.kind() == ErrorKind::Unsupported
            && self.head().await.is_ok_and(|now| !is_same(opened, &now))
    }

    async fn body(&self, answer: GetResult, mut take: impl FnMut(u64, &[u8])) -> io::Result<()> {
        let (start, len) = (answer.range.start, answer.range.end - answer.range.start);
        let (mut chunks, mut sent) = (answer.into_stream(), 0);
        while let Some(chunk) = self.within_timeout(chunks.try_next()).await? {
            let offset = start + sent;
            sent += chunk.len() as u64;
            if sent > len {
                break;
            }
            take(offset, &chunk);
        }
        if sent != len {
            let message = format!("the server sent {sent} bytes for a range of {len}");
            return Err(io::Error::new(ErrorKind::UnexpectedEof, message));
        }
        Ok(())
    }

    async fn within_timeout<T>(
        &self,
        step: impl Future<Output = object_store::Result<T>>,
    ) -> io::Result<T> {
        let Ok(result) = tokio::time::timeout(self.timeout, step).await else {
            let message = format!("timed out: no answer in {:?}", self.timeout);
            return Err(io::Error::new(ErrorKind::TimedOut, message));
        };
        result.map_err(|error| failure::explain(&error, &self.secrets))
    }
}

/// Every answer is compared, because a server may ignore a condition. Mirrors of one object can
/// differ in their dates and versions, so those count only without an ETag.
fn is_same(opened: &ObjectMeta, found: &ObjectMeta) -> bool {
    (opened.size, &opened.e_tag) == (found.size, &found.e_tag)
        && (opened.e_tag.is_some()
            || (opened.last_modified, &opened.version) == (found.last_modified, &found.version))
}
