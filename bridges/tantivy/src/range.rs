//! Decides whether the term dictionary can answer a range query as tantivy's `RangeQuery` does.
//!
//! On a fast field, `RangeQuery` scans the column, whose values differ from the indexed terms:
//!
//! - Text is indexed as tokens, but the column usually has whole values.
//! - Dates are indexed in whole seconds, but the column can be more precise.
//! - The numbers of a JSON path are indexed as three separate types, but share one column.
//!
//! Even where the documents are the same, scores in a `BooleanQuery` are not, since it gives
//! special treatment to a column that matches in full. So such ranges are passed on to
//! `RangeQuery`.

use std::ops::Bound;

use tantivy::query::RangeQuery;
use tantivy::schema::{Field, Schema, Type};
use tantivy::{TantivyError, Term};
use trieseg::KeyRange;

use crate::json::JsonTerm;

/// The bounds of a range query. At least one is set, and both are in the same field.
pub(crate) struct TermRange {
    lower: Bound<Term>,
    upper: Bound<Term>,
    /// The term of the lower bound, or else of the upper bound.
    first: Term,
}

fn term_of(bound: Bound<&Term>) -> Option<&Term> {
    match bound {
        Bound::Included(term) | Bound::Excluded(term) => Some(term),
        Bound::Unbounded => None,
    }
}

impl TermRange {
    pub(crate) fn new(lower: Bound<&Term>, upper: Bound<&Term>) -> tantivy::Result<Self> {
        let first = term_of(lower)
            .or(term_of(upper))
            .filter(|first| term_of(upper).is_none_or(|last| last.field() == first.field()))
            .ok_or_else(|| {
                let message =
                    "a range needs at least one bound, and both must be in the same field";
                TantivyError::InvalidArgument(message.into())
            })?;
        Ok(Self { lower: lower.cloned(), upper: upper.cloned(), first: first.clone() })
    }

    pub(crate) fn field(&self) -> Field {
        self.first.field()
    }

    /// The dictionary keys in the range. In a JSON field, an open end stays within the path and
    /// type.
    pub(crate) fn keys(&self) -> KeyRange {
        let prefix = JsonTerm::parse(&self.first).map_or(&[][..], |json| json.path_and_type);
        let [lower, upper] = [&self.lower, &self.upper]
            .map(|bound| bound.as_ref().map(Term::serialized_value_bytes));
        KeyRange::prefix(prefix).intersect((lower, upper))
    }

    /// tantivy's query if the range must be read from a fast field, or `None` if the dictionary has
    /// the answer. Bounds that would make tantivy panic are an error. `schema` must have the field.
    pub(crate) fn fast_field_query(&self, schema: &Schema) -> tantivy::Result<Option<RangeQuery>> {
        let entry = schema.get_field_entry(self.field());
        let invalid = |problem: &str| {
            TantivyError::InvalidArgument(format!("range on field {:?}: {problem}", entry.name()))
        };
        let last = term_of(self.upper.as_ref()).unwrap_or(&self.first);
        let field_type = entry.field_type().value_type();

        let value_type = if field_type == Type::Json {
            let (first, _) = JsonTerm::parse(&self.first)
                .zip(JsonTerm::parse(last))
                .filter(|(first, last)| first.path_and_type == last.path_and_type)
                .ok_or_else(|| invalid("the bounds must be JSON values of one path and type"))?;
            first.value_type
        } else {
            field_type
        };
        match value_type {
            // tantivy also reads facets from its dictionary. The terms of booleans and IP addresses
            // equal their column, and tantivy's scan refuses booleans and overflows on an exclusive
            // bound at the lowest or highest address.
            Type::Facet | Type::Bool | Type::IpAddr => Ok(None),
            _ if entry.is_fast() => {
                if self.first.typ() != field_type || last.typ() != field_type {
                    return Err(invalid(&format!("the bounds must be of type {field_type:?}")));
                }
                Ok(Some(RangeQuery::new(self.lower.clone(), self.upper.clone())))
            }
            Type::I64 | Type::U64 | Type::F64 | Type::Date if field_type == Type::Json => {
                Err(invalid("a JSON field must be a fast field for ranges of numbers or dates"))
            }
            _ => Ok(None),
        }
    }
}
