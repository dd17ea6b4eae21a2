//! Compares `get --table` and `list --table` with a scan of random tables, in both orders, with and
//! without quotes, and with repeated keys.

use fastrand::Rng;

use super::*;

/// A key, and its line without the ending.
type Row = (String, String);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Quotes {
    Never,
    WhereNeeded,
    Always,
}

/// Its characters sort on both sides of the comma and of the quote.
fn random_key(random: &mut Rng, quotes: Quotes, len: usize) -> String {
    let alphabet = if quotes == Quotes::Never { " !-ab" } else { " !-ab,\"" };
    let character = |_| alphabet.as_bytes()[random.usize(..alphabet.len())] as char;
    (0..len).map(character).collect()
}

fn in_quotes(key: &str) -> String {
    format!("\"{}\"", key.replace('"', "\"\""))
}

fn random_rows(random: &mut Rng, count: usize, quotes: Quotes, by_lines: bool) -> Vec<Row> {
    let row = |number| {
        let len = random.usize(..7);
        let key = format!("{}{}", ["a", "b", "c"][number % 3], random_key(random, quotes, len));
        let is_quoted = quotes == Quotes::Always || key.contains([',', '"']);
        let written = if is_quoted { in_quotes(&key) } else { key.clone() };
        // Some lines are only a key, and some are longer than a read.
        let value = match random.u32(..2000) {
            0 => format!(",{}", "v".repeat(700_000)),
            1..100 => String::new(),
            _ => format!(",{},x", random.u32(..)),
        };
        (key, written + &value)
    };
    let mut rows = Vec::from_iter((0..count).map(row));
    rows.sort_by(|a, b| if by_lines { a.1.cmp(&b.1) } else { a.0.cmp(&b.0) });
    rows
}

fn check_table(random: &mut Rng, count: usize, quotes: Quotes, by_lines: bool) {
    let (directory, rows) = (Workdir::new(), random_rows(random, count, quotes, by_lines));
    let ending = ["\n", "\r\n"][random.usize(..2)];
    let text_of = |rows: &[&Row]| String::from_iter(rows.iter().map(|row| row.1.clone() + ending));
    let lines = text_of(&Vec::from_iter(&rows));
    directory.write("table", format!("zebra{ending}{}", lines.replace("x\nb", "x\n\nb")));
    let flags = if quotes == Quotes::Never { "" } else { " --quoted" };
    let summary = directory.run(&format!("index table -o index --header --delimiter ,{flags}"));
    let by_lines = summary.succeeds().err.contains("whole lines");
    assert_eq!(by_lines, !rows.is_sorted_by_key(|row| &row.0));

    let any_key = |random: &mut Rng| match (rows.get(random.usize(..=count)), random.usize(..4)) {
        (Some((key, _)), 0) => key.clone(),
        (Some((key, _)), 1) => key[..random.usize(1..=key.len())].to_owned(),
        (_, len) => format!("b{}", random_key(random, quotes, len)),
    };
    let keys = Vec::from_iter((0..300).map(|_| any_key(random)));
    let answers =
        keys.iter().map(|key| match Vec::from_iter(rows.iter().filter(|row| row.0 == *key)) {
            found if found.is_empty() => "\n".to_owned(),
            found => text_of(&found),
        });
    let ran = directory.pipe(keys.join("\n"), "get index --table table --raw");
    assert!(ran.status < 2 && ran.out == String::from_iter(answers).as_bytes(), "{}", ran.err);

    for _ in 0..25 {
        let [prefix, from, to] = [(); 3].map(|()| random.bool().then(|| any_key(random)));
        let is_before = |(key, line): &Row, bound: &str| match by_lines {
            true if quotes == Quotes::Always => {
                **line < *in_quotes(bound).strip_suffix('"').unwrap()
            }
            true => **line < *bound,
            false => **key < *bound,
        };
        let is_inclusive = random.bool();
        let is_through = |row: &Row, bound: &str| match by_lines {
            true => {
                let key = if quotes == Quotes::Always { in_quotes(bound) } else { bound.into() };
                let last = key + ",";
                row.1 < last || row.1.starts_with(&last)
            }
            false => *row.0 <= *bound,
        };
        let is_before_end =
            |row, end| if is_inclusive { is_through(row, end) } else { is_before(row, end) };
        let mut expected = Vec::from_iter(rows.iter().filter(|row| {
            prefix.as_ref().is_none_or(|prefix| row.0.starts_with(prefix))
                && from.as_ref().is_none_or(|from| !is_before(row, from))
                && to.as_ref().is_none_or(|to| is_before_end(row, to))
        }));
        let mut command = directory.command("list index --table table");
        let end = if is_inclusive { "--through" } else { "--to" };
        for (flag, bound) in [("--prefix", &prefix), ("--from", &from), (end, &to)] {
            command.args(bound.iter().flat_map(|bound| [flag, bound]));
        }
        let status = i32::from(expected.is_empty() && command.get_args().len() > 4);
        if random.bool() {
            command.arg("--reverse");
            expected.reverse();
        }
        if let limit @ ..5 = random.usize(..10) {
            command.args(["--limit", &limit.to_string()]);
            expected.truncate(limit);
        }
        let ran = Ran::from(command.output().unwrap());
        assert!(
            ran.status == status && ran.out == text_of(&expected).as_bytes(),
            "{command:?} {}",
            ran.err
        );
    }
}

#[test]
fn keys_prefixes_ranges_and_floors_agree_with_a_scan() {
    let mut random = Rng::with_seed(20);
    for quotes in [Quotes::Never, Quotes::WhereNeeded, Quotes::Always] {
        for (count, by_lines) in [0, 30, 6000].into_iter().flat_map(|it| [(it, false), (it, true)])
        {
            check_table(&mut random, count, quotes, by_lines);
        }
    }
}

#[test]
fn a_prefix_or_a_bound_can_go_on_past_the_key() {
    let directory = Workdir::new();
    directory.write("table", "a)/ 2023 x\na)/ 2024 y\na)/ 2025 z\na)/b 2024 w\n");
    directory.run("index table -o index").succeeds();
    for (arguments, lines) in [
        (&["--prefix", "a)/ 2024"][..], "a)/ 2024 y\n"),
        (&["--from", "a)/ 2024", "--to", "a)/b"], "a)/ 2024 y\na)/ 2025 z\n"),
        (&["--to", "a)/ 20245", "--reverse", "--limit", "1"], "a)/ 2024 y\n"),
        (&["--through", "a)/ 2024", "--reverse", "--limit", "1"], "a)/ 2024 y\n"),
        (&["--through", "a)/", "--reverse", "--limit", "1"], "a)/ 2025 z\n"),
        (&["--prefix", "a)/", "--count"], "4\n"),
    ] {
        let mut command = directory.command("list index --table table");
        Ran::from(command.args(arguments).output().unwrap()).prints(0, lines);
    }
}
