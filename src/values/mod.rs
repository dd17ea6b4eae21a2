//! Values, which are addressed by rank. They are either bytes in zstd blocks (`compressed`, with a
//! block `cache`), or bit-packed integers (`columns`).
//!
//! Outside this module a value is always bytes. Columns are passed as little-endian `u64`s.

mod buffer;
mod cache;
pub(crate) mod columns;
pub(crate) mod compressed;
mod groups;
mod kind;
mod large_cache;
mod operand_list;
mod value;

pub(crate) use buffer::ValueBuffer;
pub(crate) use cache::BlockId;
pub use cache::ValueCache;
pub(crate) use groups::{Group, combine_in_groups};
pub use kind::{MAX_VALUE_LEN, ValueKind};
pub(crate) use operand_list::{append_operand, operands_in};
pub use value::Value;
