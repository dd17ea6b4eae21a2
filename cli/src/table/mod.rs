//! Table indexes of sorted text files.
//!
//! A `layout` says how a table's lines are cut into keys, and how they are ordered. `index` finds
//! that out from its `rows`, with the warnings of `survey` and its `candidates` for the delimiter.
//! `diagnose` explains a table that is out of order.
//! `text_table` reads the lines of a key or of a `selection` through the index.

mod candidates;
mod diagnose;
mod index;
mod layout;
mod rows;
mod selection;
mod survey;
mod text_table;

pub use index::index;
pub use layout::Layout;
pub use selection::Selection;
pub use text_table::TextTable;
