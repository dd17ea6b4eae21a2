//! The layout of a term in a JSON field: `path | 0x00 | type code: u8 | value`.

use tantivy::Term;
use tantivy::schema::Type;

pub(crate) struct JsonTerm<'a> {
    /// The path with its closing zero. All terms of the path start with it.
    pub path: &'a [u8],
    /// The path and the type code. All terms of the path that have this type start with it.
    pub path_and_type: &'a [u8],
    pub value_type: Type,
}

impl<'a> JsonTerm<'a> {
    /// `None` unless `term` is a JSON term with a value. tantivy's own accessors panic on a term
    /// that has only a path.
    pub(crate) fn parse(term: &'a Term) -> Option<Self> {
        let bytes = Some(term.serialized_value_bytes()).filter(|_| term.typ() == Type::Json)?;
        let path_len = bytes.iter().position(|&byte| byte == 0)? + 1;
        let path_and_type = bytes.get(..=path_len)?;
        let (&code, path) = path_and_type.split_last()?;
        Some(Self { path, path_and_type, value_type: Type::from_code(code)? })
    }
}
