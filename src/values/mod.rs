//! Values, which are addressed by rank. Bytes are either `coded` one by one with a dictionary of
//! words, or in zstd blocks (`compressed`, with a block `cache`), as the `encoder` chooses. Integers
//! are bit-packed (`columns`).
//!
//! Outside this module a value is always bytes. Columns are passed as little-endian `u64`s.

mod buffer;
mod cache;
mod coded;
pub(crate) mod columns;
pub(crate) mod compressed;
mod encoder;
mod groups;
mod kind;
mod large_cache;
mod operand_list;
mod value;

pub(crate) use buffer::ValueBuffer;
pub(crate) use cache::BlockId;
pub use cache::ValueCache;
pub(crate) use coded::CodedBlock;
pub(crate) use encoder::{UseWords, ValueDictionaries, ValueEncoder, ValueParams};
pub(crate) use groups::{Group, combine_in_groups};
pub use kind::{MAX_VALUE_LEN, ValueKind};
pub(crate) use operand_list::{append_operand, operands_in};
pub use value::Value;
