//! `trieseg._native`: the part of the Python package that is in Rust. `python/trieseg` has the rest, and
//! the docstrings of what it wraps.
//!
//! A single lookup keeps the GIL, because releasing it can cost a thread's whole time slice. Bulk calls
//! copy their `input` in chunks with the GIL, and work on each without it. Calls that cannot be cut
//! into chunks run through `interrupt`.

mod arrow;
mod convert;
mod errors;
mod fork;
mod input;
mod interrupt;
mod lookup_many;
mod scan;
mod source;
mod store;
mod strings;
mod view;
mod write;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command-line tool, and returns its exit status.
#[pyfunction]
fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| trieseg_cli::run(&arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        arrow::ArrowArray,
        errors::CorruptionError,
        fork::note_fork,
        run_command,
        scan::{Pattern, Scan},
        store::{Batch, StoreWriter},
        view::{View, open_view},
        write::{Options, build, merge},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
