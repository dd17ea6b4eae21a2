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
        let meta = match self.within_timeout(request).await {
            Ok(Some(answer)) => return Ok((answer.meta.clone(), self.body(answer).await?)),
            Ok(None) => self.head().await?,
            // An empty object has no ranges at all. A signed URL may not allow HEAD.
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                self.head().await.map_err(|_| error)?
            }
            Err(error) => return Err(error),
        };
        let end = match meta.size {
            0 => Fetched { offset: 0, bytes: Vec::new() },
            size => self.fetch(&meta, size.saturating_sub(END_LEN)..size).await?,
        };
        Ok((meta, end))
    }

    async fn head(&self) -> io::Result<ObjectMeta> {
        let request = self.store.get_opts(&self.path, GetOptions::new().with_head(true));
        Ok(self.within_timeout(request).await?.meta)
    }

    /// Fetches `range` of the object that was `opened`.
    pub(crate) async fn fetch(
        &self,
        opened: &ObjectMeta,
        range: Range<u64>,
    ) -> io::Result<Fetched> {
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
        self.body(answer).await
    }

    async fn has_changed(&self, opened: &ObjectMeta, error: &io::Error) -> bool {
        error.kind() == ErrorKind::Unsupported
            && self.head().await.is_ok_and(|now| !is_same(opened, &now))
    }

    async fn body(&self, answer: GetResult) -> io::Result<Fetched> {
        let (offset, len) = (answer.range.start, (answer.range.end - answer.range.start) as usize);
        let (mut chunks, mut bytes) = (answer.into_stream(), Vec::with_capacity(len));
        while bytes.len() <= len
            && let Some(chunk) = self.within_timeout(chunks.try_next()).await?
        {
            bytes.extend_from_slice(&chunk);
        }
        if bytes.len() != len {
            let message = format!("the server sent {} bytes for a range of {len}", bytes.len());
            return Err(io::Error::new(ErrorKind::UnexpectedEof, message));
        }
        Ok(Fetched { offset, bytes })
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
