//! Arrow arrays in and out, through the PyCapsule interface, so that no Arrow library is imported.

mod cast;
mod cells;
mod export;
mod import;

pub use cells::{Cell, Cells};
pub use export::ArrowArray;
pub use import::Arrays;
