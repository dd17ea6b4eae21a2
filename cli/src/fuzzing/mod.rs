//! The bodies of the fuzz targets for the CLI's parsers. Ordinary builds do not contain them.

#![allow(clippy::unwrap_used, reason = "they fail by panicking")]

mod list;
mod table;

pub use list::list;
pub use table::table;

/// Runs `body` on each saved input that once made `target` fail.
#[cfg(test)]
fn replay(target: &str, body: fn(&[u8])) {
    let saved = format!("{}/../tests/fuzzed/{target}", env!("CARGO_MANIFEST_DIR"));
    for file in std::fs::read_dir(saved).into_iter().flatten() {
        body(&std::fs::read(file.unwrap().path()).unwrap());
    }
}
