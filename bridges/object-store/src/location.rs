//! [`Location`]: where a segment or a store is, with the client that reaches it.

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use object_store::ObjectStore;
use object_store::path::Path;
use trieseg::io::BlockCache;
use trieseg::store::{Snapshot, StoreOptions};

use crate::connect::{Connection, Settings, connect};
use crate::object::Object;
use crate::reader::ObjectReader;
use crate::redact;

const TIMEOUT: Duration = Duration::from_secs(30);

/// An object, or the directory of a store. Making one sends no request.
///
/// It is displayed without any credentials or query.
#[derive(Clone)]
pub struct Location {
    object: Object,
    name: String,
}

impl Location {
    /// The place of a URL that begins with `s3://`, `gs://`, `az://`, `http://` or `https://`.
    ///
    /// The client of a cloud is configured by the environment's variables `AWS_*`, `GOOGLE_*` or
    /// `AZURE_*`. If they have no credentials, it asks the cloud's metadata service for some.
    ///
    /// An HTTP URL is requested as it is, so it can be presigned. A user name and a password in it
    /// are sent as basic authentication.
    ///
    /// A request is retried up to three times after a server error, a lost connection, or ten
    /// seconds of silence. An answer that breaks off is resumed only if it has an ETag.
    pub fn parse(url: &str) -> io::Result<Self> {
        Self::connect(url, &Settings::Environment)
    }

    /// [`parse`](Self::parse) with `settings` in place of the environment. Their names are those of
    /// [`object_store`], such as [S3's](object_store::aws::AmazonS3ConfigKey). An unknown name is an
    /// error.
    ///
    /// ```
    /// let settings = [
    ///     ("endpoint", "http://127.0.0.1:9000"),
    ///     ("access_key_id", "reader"),
    ///     ("secret_access_key", "its secret"),
    /// ];
    /// let location = trieseg_object_store::Location::parse_with("s3://crawl/urls.seg", settings)?;
    /// assert_eq!(location.to_string(), "s3://crawl/urls.seg");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn parse_with(
        url: &str,
        settings: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> io::Result<Self> {
        let settings = settings.into_iter().map(|(name, value)| (name.into(), value.into()));
        Self::connect(url, &Settings::Given(settings.collect()))
    }

    fn connect(url: &str, settings: &Settings) -> io::Result<Self> {
        let name = redact::url(url);
        let Connection { store, path, secrets } =
            connect(url, settings).map_err(|error| cannot_open(&name, &error))?;
        Ok(Self { object: Object { store, path, secrets: secrets.into(), timeout: TIMEOUT }, name })
    }

    /// `path` in a client of the caller's, which brings its own retries.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// use trieseg_object_store::Location;
    /// use trieseg_object_store::object_store::memory::InMemory;
    ///
    /// let location = Location::new(Arc::new(InMemory::new()), "crawl/urls.seg");
    /// assert_eq!(location.open().unwrap_err().kind(), std::io::ErrorKind::NotFound);
    /// ```
    pub fn new(store: Arc<dyn ObjectStore>, path: impl Into<Path>) -> Self {
        let object = Object { store, path: path.into(), secrets: [].into(), timeout: TIMEOUT };
        Self { name: object.path.to_string(), object }
    }

    /// Fails a request that has received nothing for this long, retries included. The default is 30
    /// seconds.
    ///
    /// ```
    /// # use trieseg_object_store::Location;
    /// let patience = std::time::Duration::from_secs(5);
    /// let location = Location::parse("https://example.org/urls.seg")?.timeout(patience);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.object.timeout = timeout;
        self
    }

    /// The object `name` in this directory. The two share their client and its connections.
    ///
    /// ```
    /// let crawl = trieseg_object_store::Location::parse("https://example.org/crawl/")?;
    /// assert_eq!(crawl.join("urls.seg").to_string(), "https://example.org/crawl/urls.seg");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use]
    pub fn join(&self, name: &str) -> Self {
        let parts = name.split('/').filter(|part| !part.is_empty());
        let path = parts.fold(self.object.path.clone(), Path::join);
        let name = format!("{}/{name}", self.name.trim_end_matches('/'));
        Self { object: Object { path, ..self.object.clone() }, name }
    }

    /// Opens the object, and pins its ETag or version. This takes one request, or two on Azure.
    /// Opening a segment on the reader then usually takes none.
    pub fn open(&self) -> io::Result<ObjectReader> {
        self.reader().map_err(|error| cannot_open(&self.name, &error))
    }

    /// Opens the store whose files are in this directory, as [`Snapshot::from_readers`] does.
    ///
    /// ```no_run
    /// use trieseg::io::BlockCache;
    /// use trieseg::store::StoreOptions;
    /// use trieseg_object_store::Location;
    ///
    /// let (cache, options) = (BlockCache::new(64 << 20), StoreOptions::default());
    /// let visited = Location::parse("https://example.org/visited/")?.open_snapshot(&cache, &options)?;
    /// println!("{}", visited.contains("https://example.com/")?);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn open_snapshot(
        &self,
        cache: &BlockCache,
        options: &StoreOptions,
    ) -> trieseg::Result<Snapshot> {
        Snapshot::from_readers(&self.name, |file| self.join(file).reader(), cache, options)
    }

    fn reader(&self) -> io::Result<ObjectReader> {
        ObjectReader::open(self.object.clone(), self.name.clone())
    }
}

fn cannot_open(name: &str, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot open {name}: {error}"))
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Location").field(&self.name).finish()
    }
}
