//! Queries on each type of field, fast or not, compared with tantivy's own.

use std::collections::BTreeMap;
use std::net::Ipv6Addr;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use tantivy::collector::{Count, TopDocs};
use tantivy::fastfield::FastValue;
use tantivy::query::{BooleanQuery, FuzzyTermQuery, Query, RangeQuery, RegexQuery, TermQuery};
use tantivy::schema::{
    DateOptions, DateTimePrecision, FAST, Facet, FacetOptions, Field, INDEXED, IndexRecordOption,
    OwnedValue, STRING, Schema, SchemaBuilder, TEXT,
};
use tantivy::{DateTime, DocAddress, Index, Score, Searcher, TantivyDocument, Term};
use trieseg::Options;
use trieseg_tantivy::Dictionaries;

const FIELD: Field = Field::from_field_id(0);

/// An index with one field, and one document for each value.
struct OneField {
    searcher: Searcher,
    dictionaries: Dictionaries,
    _directory: tempfile::TempDir,
}

impl OneField {
    fn new(
        add_field: impl FnOnce(&mut SchemaBuilder) -> Field,
        values: impl IntoIterator<Item: Into<OwnedValue>>,
    ) -> Self {
        let mut schema = Schema::builder();
        add_field(&mut schema);
        let index = Index::create_in_ram(schema.build());
        let mut writer = index.writer_with_num_threads(1, 20_000_000).unwrap();
        for value in values {
            let mut document = TantivyDocument::new();
            document.add_field_value(FIELD, &value.into());
            writer.add_document(document).unwrap();
        }
        writer.commit().unwrap();
        let directory = tempfile::tempdir().unwrap();
        let dictionaries = Dictionaries::open(directory.path(), Options::default()).unwrap();
        Self { searcher: index.reader().unwrap().searcher(), dictionaries, _directory: directory }
    }

    fn hits(&self, query: &dyn Query) -> Vec<(Score, DocAddress)> {
        self.searcher.search(query, &TopDocs::with_limit(100).order_by_score()).unwrap()
    }

    fn count_range(&self, lower: Bound<&Term>, upper: Bound<&Term>) -> tantivy::Result<usize> {
        self.searcher.search(&self.dictionaries.range_query(lower, upper)?, &Count)
    }

    /// Compares every range whose bounds come from `terms`, alone and as a clause of a union.
    fn compare_ranges(&self, terms: &[Term]) {
        let bounded = terms.iter().flat_map(|term| [Included(term), Excluded(term)]);
        let bounds = Vec::from_iter(bounded.chain([Unbounded]));
        let mut found = 0;
        for (&lower, &upper) in bounds.iter().flat_map(|a| bounds.iter().map(move |b| (a, b))) {
            if (lower, upper) == (Unbounded, Unbounded) {
                continue;
            }
            let ours = self.dictionaries.range_query(lower, upper).unwrap();
            let theirs = RangeQuery::new(lower.cloned(), upper.cloned());
            assert_eq!(self.hits(&ours), self.hits(&theirs), "{theirs:?}");
            let twice = |query: &dyn Query| {
                self.hits(&BooleanQuery::union(vec![query.box_clone(), query.box_clone()]))
            };
            assert_eq!(twice(&ours), twice(&theirs), "{theirs:?} in a union");
            found += self.hits(&ours).len();
        }
        assert!(found > 0);
    }
}

fn text(text: &str) -> Term {
    Term::from_field_text(FIELD, text)
}

fn object(path: &str, value: impl Into<OwnedValue>) -> OwnedValue {
    BTreeMap::from([(path.to_owned(), value.into())]).into()
}

fn json_value(path: &str, value: impl FastValue) -> Term {
    let mut term = Term::from_field_json_path(FIELD, path, false);
    term.append_type_and_fast_value(value);
    term
}

fn json_text(path: &str, text: &str) -> Term {
    let mut term = Term::from_field_json_path(FIELD, path, false);
    term.append_type_and_str(text);
    term
}

fn dates() -> [DateTime; 5] {
    [9_000, 10_000, 10_250, 10_750, 11_500].map(DateTime::from_timestamp_millis)
}

/// Path `n` has numbers of all three types, `t` has text, `d` has dates and `b` has booleans.
fn objects() -> Vec<OwnedValue> {
    let mut objects = vec![object("n", -3_i64), object("n", 2_u64), object("n", 2.5)];
    objects.extend([object("n", 7.0), object("n", u64::MAX), object("b", true)]);
    objects.extend(["ant", "Bee cat", "dog"].map(|text| object("t", text)));
    objects.extend(dates().map(|date| object("d", date)));
    objects.extend([object("b", false), object("u", "ant")]);
    objects
}

#[test]
fn ranges_of_numbers_in_a_fast_json_field_match_every_numeric_type() {
    let index = OneField::new(|schema| schema.add_json_field("f", TEXT | FAST), objects());
    index.compare_ranges(&[-5_i64, 2, 7].map(|number| json_value("n", number)));
    index.compare_ranges(&[0_u64, 3, u64::MAX].map(|number| json_value("n", number)));
    index.compare_ranges(&[-0.5, 2.5, 7.0].map(|number| json_value("n", number)));
    index.compare_ranges(&dates().map(|date| json_value("d", date)));
    index.compare_ranges(&["B", "ant", "cat"].map(|text| json_text("t", text)));
}

#[test]
fn ranges_of_numbers_or_dates_in_a_json_field_that_is_not_fast_are_errors() {
    let index = OneField::new(|schema| schema.add_json_field("f", TEXT), objects());
    for term in [json_value("n", 0_i64), json_value("n", 0.5), json_value("d", dates()[2])] {
        assert!(index.count_range(Included(&term), Unbounded).is_err(), "{term:?}");
    }
    assert_eq!(index.count_range(Included(&json_text("t", "bee")), Unbounded).unwrap(), 2);
    assert_eq!(index.count_range(Unbounded, Included(&json_value("b", true))).unwrap(), 2);
}

#[test]
fn ranges_in_a_fast_text_field_compare_whole_values() {
    let values = ["ant", "Bee cat", "dog", ""];
    let index = OneField::new(|schema| schema.add_text_field("f", TEXT | FAST), values);
    index.compare_ranges(&["", "B", "bee", "cat", "dog"].map(text));
}

#[test]
fn ranges_of_dates_have_the_precision_of_the_field() {
    let indexed = DateOptions::from(INDEXED);
    let fast = indexed.clone().set_fast();
    for options in [indexed, fast.clone(), fast.set_precision(DateTimePrecision::Milliseconds)] {
        let index = OneField::new(|schema| schema.add_date_field("f", options), dates());
        index.compare_ranges(&dates().map(|date| Term::from_field_date(FIELD, date)));
    }
}

#[test]
fn ranges_of_the_other_types_match() {
    let floats = [f64::NEG_INFINITY, -0.0, 0.0, 1.5];
    let float_terms = floats.map(|number| Term::from_field_f64(FIELD, number));
    OneField::new(|schema| schema.add_f64_field("f", INDEXED), floats).compare_ranges(&float_terms);
    OneField::new(|schema| schema.add_f64_field("f", INDEXED | FAST), floats)
        .compare_ranges(&float_terms);

    let bytes: [&[u8]; 4] = [b"", b"\0", b"a\xff", b"\xff"];
    OneField::new(|schema| schema.add_bytes_field("f", INDEXED), bytes)
        .compare_ranges(&bytes.map(|bytes| Term::from_field_bytes(FIELD, bytes)));

    let facets = ["/a", "/a/b", "/c"].map(Facet::from);
    OneField::new(|schema| schema.add_facet_field("f", FacetOptions::default()), facets.clone())
        .compare_ranges(&facets.map(|facet| Term::from_facet(FIELD, &facet)));

    let addresses = [1, 2, 1 << 100].map(Ipv6Addr::from_bits);
    let index = OneField::new(|schema| schema.add_ip_addr_field("f", INDEXED | FAST), addresses);
    index.compare_ranges(&addresses.map(|address| Term::from_field_ip_addr(FIELD, address)));
    // tantivy's query overflows on this bound.
    let lowest = Term::from_field_ip_addr(FIELD, Ipv6Addr::UNSPECIFIED);
    assert_eq!(index.count_range(Unbounded, Excluded(&lowest)).unwrap(), 0);

    // tantivy's query refuses a fast field of booleans.
    let index = OneField::new(|schema| schema.add_bool_field("f", INDEXED | FAST), [true, false]);
    let lowest = Term::from_field_bool(FIELD, false);
    assert_eq!(index.count_range(Excluded(&lowest), Unbounded).unwrap(), 1);
}

#[test]
fn bounds_of_the_wrong_type_or_of_two_paths_are_errors() {
    let index = OneField::new(|schema| schema.add_u64_field("f", INDEXED | FAST), [1_u64, 2]);
    let (unsigned, signed) = (Term::from_field_u64(FIELD, 0), Term::from_field_i64(FIELD, 1));
    assert!(index.count_range(Included(&signed), Unbounded).is_err());
    assert!(index.count_range(Included(&unsigned), Included(&signed)).is_err());

    let no_value = Term::from_field_json_path(FIELD, "t", false);
    for options in [TEXT, TEXT | FAST] {
        let index = OneField::new(|schema| schema.add_json_field("f", options), objects());
        for (lower, upper) in [
            (json_value("n", 0_i64), json_value("n", 9.5)),
            (json_text("t", "a"), json_text("u", "z")),
            (no_value.clone(), no_value.clone()),
            (text("a"), text("z")),
        ] {
            assert!(index.count_range(Included(&lower), Included(&upper)).is_err());
        }
    }
}

#[test]
fn fuzzy_queries_in_a_json_field_search_the_whole_path() {
    let index = OneField::new(|schema| schema.add_json_field("f", TEXT), objects());
    // The second is two edits from `true`: tantivy counts the type byte as a character.
    for term in [json_text("t", "ant"), json_text("b", "\0\0\0\0\0\0\0\0")] {
        let ours = index.hits(&index.dictionaries.fuzzy_query(&term, 2, true).unwrap());
        assert_eq!(ours, index.hits(&FuzzyTermQuery::new(term, 2, true)));
        assert!(!ours.is_empty());
    }
}

#[test]
fn a_fuzzy_query_for_a_json_path_without_a_value_is_an_error() {
    let index = OneField::new(|schema| schema.add_json_field("f", TEXT), objects());
    let no_value = Term::from_field_json_path(FIELD, "t", false);
    assert!(index.dictionaries.fuzzy_query(&no_value, 1, true).is_err());
}

#[test]
fn json_terms_and_the_empty_term_match() {
    let json = OneField::new(|schema| schema.add_json_field("f", TEXT), objects());
    let raw = OneField::new(|schema| schema.add_text_field("f", STRING), ["", "a", "ab"]);
    let record = IndexRecordOption::WithFreqsAndPositions;
    for (index, term) in [(&json, json_text("t", "cat")), (&raw, text(""))] {
        let ours = index.hits(&index.dictionaries.term_query(term.clone(), record));
        assert_eq!(ours, index.hits(&TermQuery::new(term, record)));
        assert_eq!(ours.len(), 1);
    }
    let (number, record) = (json_value("n", 7_i64), IndexRecordOption::WithFreqs);
    let ours = json.hits(&json.dictionaries.term_query(number.clone(), record));
    assert_eq!((ours.len(), ours), (1, json.hits(&TermQuery::new(number, record))));

    let ours = raw.hits(&raw.dictionaries.regex_query("a?", FIELD).unwrap());
    assert_eq!((ours.len(), ours), (2, raw.hits(&RegexQuery::from_pattern("a?", FIELD).unwrap())));
    let ours = raw.hits(&raw.dictionaries.fuzzy_query(&text(""), 1, true).unwrap());
    assert_eq!((ours.len(), ours), (2, raw.hits(&FuzzyTermQuery::new(text(""), 1, true))));
}
