//! The fuzz target `table`. It indexes arbitrary bytes as a text table. Unless that is refused, keys
//! and prefixes must give the lines that a scan does.

use std::ops::{Bound, ControlFlow};

use crate::arguments;
use crate::lists::UTF8_MARK;
use crate::place::Place;
use crate::table::{self, Layout, Selection, TextTable};

/// About how many keys of one table are looked up.
const PROBES: usize = 6;

fn selected(table: &mut TextTable, prefix: &[u8], is_reversed: bool) -> Vec<Vec<u8>> {
    let (selection, mut lines) =
        (Selection { prefix: Some(prefix), from: None, end: Bound::Unbounded }, vec![]);
    let mut each = |line: &[u8]| {
        lines.push(line.to_vec());
        Ok(ControlFlow::Continue(()))
    };
    table.for_selected(selection, is_reversed, &mut each).unwrap();
    lines
}

/// Runs the fuzz target. The first byte chooses the flags, and whether to sort the lines of the rest.
pub fn table(input: &[u8]) {
    indexed_lines(input);
}

/// Returns the number of lines that were indexed.
fn indexed_lines(input: &[u8]) -> usize {
    let [flags, text @ ..] = input else { return 0 };
    let mut lines = Vec::from_iter(text.split(|&byte| byte == b'\n'));
    if flags & 3 != 0 {
        lines.sort_unstable();
    }
    let (text, directory) = (lines.join(&b'\n'), tempfile::tempdir().unwrap());
    let arguments = arguments::Index {
        table: directory.path().join("table"),
        output: directory.path().join("index"),
        delimiter: [None, Some(b','), Some(b'\t'), Some(b':')]
            .into_iter()
            .nth((flags >> 6).into())
            .flatten(),
        quoted: flags & 4 != 0,
        skip: (flags & 8 != 0).into(),
        header: flags & 16 != 0,
        filter: flags & 32 != 0,
        fast_hash: flags & 3 == 3,
    };
    std::fs::write(&arguments.table, &text).unwrap();
    if table::index(&arguments).is_err() {
        assert!(!arguments.output.exists());
        return 0;
    }

    let index = trieseg::table::TableIndex::open(&arguments.output).unwrap();
    let layout = Layout::parse(index.metadata().unwrap()).unwrap();
    let lines = text.strip_prefix(UTF8_MARK).unwrap_or(&text).split(|&byte| byte == b'\n');
    let rows = Vec::from_iter(
        lines.skip(arguments.skip as usize + usize::from(arguments.header)).filter_map(|line| {
            let content = line.strip_suffix(b"\r").unwrap_or(line);
            (!layout.is_blank(content)).then(|| (layout.first_field(content).unwrap().key, line))
        }),
    );
    let scanned = |matches: &dyn Fn(&[u8]) -> bool| {
        Vec::from_iter(rows.iter().filter(|(key, _)| matches(key)).map(|(_, line)| line.to_vec()))
    };
    let [index, table] = [arguments.output, arguments.table].map(Place::Local);
    let mut table = TextTable::open(&index, &table).unwrap();
    for (key, _) in rows.iter().step_by(rows.len() / PROBES + 1) {
        let mut found = Vec::new();
        let each = |line: &[u8]| {
            // A row of empty fields above all keys is a line of the empty key.
            found.extend((!layout.is_blank(line)).then(|| line.to_vec()));
            Ok(())
        };
        table.for_lines_of(key, each).unwrap();
        assert_eq!(found, scanned(&|other| other == &**key));
        for prefix in [key, key.split_at(key.len() / 2).0] {
            let mut expected = scanned(&|other| other.starts_with(prefix));
            assert_eq!(selected(&mut table, prefix, false), expected);
            expected.reverse();
            assert_eq!(selected(&mut table, prefix, true), expected);
        }
    }
    rows.len()
}

#[test]
fn fuzz_seeds_and_saved_findings_pass() {
    let text = b"york,1\r\nyork city,2\n\n\"a,\"\"b\",3\n,\nyork\nant:1\t2\nyork,0";
    let indexed: usize =
        (0..=u8::MAX).map(|flags| indexed_lines(&[&[flags][..], text].concat())).sum();
    assert!(indexed > 500, "{indexed}");
    super::replay("table", table);
}
