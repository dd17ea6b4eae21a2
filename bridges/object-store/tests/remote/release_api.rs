//! Uses every public item of this crate's first release.
//!
//! **This file is never edited.** If a change stops it from compiling, the change is wrong. It is only
//! compiled, so it asks nothing of any server.

#![allow(warnings, reason = "a frozen program cannot follow new lints")]

use std::io;
use std::sync::Arc;
use std::time::Duration;

use trieseg::io::{BlockCache, ReadAt};
use trieseg::store::{Snapshot, StoreOptions};
use trieseg_object_store::object_store::ObjectStore;
use trieseg_object_store::{Location, ObjectReader};

fn shared<T: Clone + Send + Sync + std::fmt::Debug + 'static>(_: &T) {}

fn every_item(url: &str, store: Arc<dyn ObjectStore>, cache: &BlockCache) -> io::Result<()> {
    let _: [Location; 2] = [Location::parse(url)?, Location::parse_with(url, [("name", "value")])?];
    let location: Location = Location::new(store, "path").timeout(Duration::ZERO).join("name");
    let _: String = location.to_string();
    let _: trieseg::Result<Snapshot> = location.open_snapshot(cache, &StoreOptions::default());
    let reader: ObjectReader = location.open()?;
    let _: &dyn ReadAt = &reader;
    (shared(&location), shared(&reader));
    Ok(())
}
