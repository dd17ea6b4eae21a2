//! Opens files and stores by their URLs, which needs the `remote` feature.

#[cfg(feature = "remote")]
pub use with_feature::Remote;
#[cfg(not(feature = "remote"))]
pub use without_feature::Remote;

/// A store's manifest means nothing without its segments, so it stands for the store.
pub const MANIFEST: &str = "trieseg.manifest";

#[cfg(not(feature = "remote"))]
mod without_feature {
    use std::fmt;
    use std::sync::Arc;

    use anyhow::{Result, bail};
    use trieseg::io::{BlockCache, ReadAt};
    use trieseg::store::{Snapshot, StoreOptions};

    #[derive(Clone)]
    pub enum Remote {}

    impl Remote {
        pub fn parse(_: &str) -> Result<Self> {
            bail!(
                "this trieseg was built without support for URLs. In its source directory, `cargo \
                 install --locked --path cli --features remote` installs one that has it"
            )
        }

        pub fn file(&self) -> Result<Option<Arc<dyn ReadAt>>> {
            match *self {}
        }

        pub fn store(&self, _: &BlockCache, _: &StoreOptions) -> Result<Snapshot> {
            match *self {}
        }
    }

    impl fmt::Display for Remote {
        fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
            match *self {}
        }
    }
}

#[cfg(feature = "remote")]
mod with_feature {
    use std::fmt;
    use std::io::ErrorKind::{NotFound, PermissionDenied, Unsupported};
    use std::sync::Arc;

    use anyhow::Result;
    use trieseg::io::{BlockCache, ReadAt};
    use trieseg::store::{Snapshot, StoreOptions};
    use trieseg_object_store::Location;

    use super::MANIFEST;

    #[derive(Clone)]
    pub struct Remote {
        location: Location,
        /// The URL ends with a slash, or with the name of a manifest.
        names_store: bool,
    }

    impl Remote {
        pub fn parse(url: &str) -> Result<Self> {
            let (place, query) = url.split_at(url.find('?').unwrap_or(url.len()));
            let directory = place.strip_suffix(MANIFEST).filter(|rest| rest.ends_with('/'));
            let place = directory.unwrap_or(place);
            let location = Location::parse(&format!("{place}{query}"))?;
            Ok(Self { location, names_store: place.ends_with('/') })
        }

        /// The object at the URL, or `None` if a store is there.
        pub fn file(&self) -> Result<Option<Arc<dyn ReadAt>>> {
            if self.names_store {
                return Ok(None);
            }
            let opened = self.location.open();
            // Servers answer a request for a directory in all of these ways.
            let may_be_directory = match &opened {
                Ok(reader) => reader.size() == 0,
                Err(error) => matches!(error.kind(), NotFound | PermissionDenied | Unsupported),
            };
            // A manifest on a server that ignores ranges is there too, and opening the store says so.
            let has_manifest = || match self.location.join(MANIFEST).open() {
                Ok(_) => true,
                Err(error) => error.kind() == Unsupported,
            };
            if may_be_directory && has_manifest() {
                return Ok(None);
            }
            Ok(Some(Arc::new(opened?)))
        }

        pub fn store(&self, cache: &BlockCache, options: &StoreOptions) -> Result<Snapshot> {
            Ok(self.location.open_snapshot(cache, options)?)
        }
    }

    impl fmt::Display for Remote {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.location.fmt(f)
        }
    }
}
