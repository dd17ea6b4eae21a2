//! Tests of the commands that build, merge, query and inspect a segment: their output, their
//! messages and their exit status.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};

use super::*;

/// A directory with a segment `s` of five keys.
fn fruit() -> Workdir {
    let directory = Workdir::new();
    let ran = directory.pipe("pear\nfig\napple\nfig\na.b\nab\n", "build - -o s").succeeds();
    ran.says("s: 6 lines read, 1 duplicate, 5 keys in ");
    directory
}

#[test]
fn the_samples_merge_into_their_sorted_union() {
    let (directory, mut union) = (Workdir::new(), BTreeSet::new());
    for name in ["docs", "news", "sitemap"] {
        let list = std::fs::read_to_string(format!(
            "{}/../samples/{name}.txt",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        union.extend(list.lines().map(|line| format!("{line}\n")));
        directory.write(name, list);
        directory.run(&format!("build {name} -o {name}.seg")).succeeds();
    }
    directory.run("build docs news sitemap -o built").succeeds();
    directory.run("merge docs.seg news.seg sitemap.seg -o merged").succeeds();
    directory.run("list built").prints(0, String::from_iter(union));
    assert!(directory.read("built") == directory.read("merged"));
    directory.run("verify merged").succeeds().says("intact");
}

#[test]
fn list_takes_bounds_and_counts() {
    let directory = fruit();
    directory.run("list s").prints(0, "a.b\nab\napple\nfig\npear\n");
    directory.run("list s --prefix a --from ab").prints(0, "ab\napple\n");
    directory.run("list s --from b --to pear").prints(0, "fig\n");
    directory.run("list s --limit 2 -z").prints(0, "a.b\0ab\0");
    directory.run("list s --prefix a --count").prints(0, "3\n");
    directory.run("list s --count --limit 4").prints(0, "4\n");
    directory.run("list s --prefix q").prints(1, "");
    directory.run("list s --from z --to a --count").prints(1, "0\n");
}

#[test]
fn rank_and_key_print_one_line_for_each_query() {
    let directory = fruit();
    directory.run("rank s fig a.b").prints(0, "3\n0\n");
    directory.run("rank s --hash pear ab").prints(0, "4\n1\n");
    directory.pipe("\u{feff}fig\r\nplum\r\npear", "rank s").prints(1, "3\n-\n4\n");
    directory.run("key s 4 0").prints(0, "pear\na.b\n");
    directory.pipe("1\n5\n-\n2\n", "key s").prints(1, "ab\n\n\napple\n").says("no key has rank 5");
    directory.pipe("x\n", "key s").fails("line 1: \"x\" is not a rank");
    directory.run("merge s --no-hash -o bare").succeeds();
    directory.run("rank bare --hash fig").fails("bare has no hash");
}

#[test]
fn rank_answers_each_line_before_the_next_comes() {
    let directory = fruit();
    let mut child = directory.command("rank s").spawn().unwrap();
    let (mut queries, answers) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut answers = BufReader::new(answers).lines();
    for (query, answer) in [("ab", "1"), ("fig", "3")] {
        writeln!(queries, "{query}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    drop(queries);
    assert!(child.wait().unwrap().success());
}

#[test]
fn info_accounts_for_every_byte() {
    let directory = fruit();
    let info: serde_json::Value =
        serde_json::from_slice(&directory.run("info s --json").out).unwrap();
    let parts = ["keys", "hash", "values", "filter", "other"]
        .map(|part| info["bytes"][part].as_u64().unwrap());
    let len = directory.read("s").len() as u64;
    assert_eq!(
        (&info["keys"], &info["file_bytes"], parts.iter().sum()),
        (&5.into(), &len.into(), len)
    );
    assert!(directory.run("info s").out.starts_with(b"5 keys in 1 block"));
}

#[test]
fn info_shows_whether_an_upgrade_is_done() {
    let directory = Workdir::new();
    directory.write("old.seg", include_bytes!("../../../tests/golden/1/plain.seg"));
    directory.write("old.idx", include_bytes!("../../../tests/golden/1/table.idx"));
    directory.write("new.idx", include_bytes!("../../../tests/golden/2/table.idx"));
    let version = |path: &str| {
        let json = directory.run(&format!("info {path} --json")).out;
        let json: serde_json::Value = serde_json::from_slice(&json).unwrap();
        let text = String::from_utf8(directory.run(&format!("info {path}")).out).unwrap();
        assert!(text.contains(&format!("format: {}\n", json["format_version"])), "{text}");
        json["format_version"].as_u64().unwrap()
    };
    directory.run("merge old.seg -o new.seg").succeeds();
    directory.run("add store new.seg old.seg --no-compact").succeeds();
    assert_eq!(["old.seg", "new.seg", "old.idx", "new.idx", "store"].map(version), [1, 2, 1, 2, 1]);
    directory.run("compact store").succeeds();
    assert_eq!(version("store"), 2);
    directory.pipe("", "add empty -").succeeds();
    assert_eq!(version("empty"), 2);
}

#[test]
fn corruption_and_wrong_files_are_named() {
    let directory = fruit();
    let mut bytes = directory.read("s");
    bytes[20] ^= 1;
    directory.write("bad", bytes);
    for command in ["verify bad", "list bad", "rank bad fig", "key bad 0", "merge s bad -o out"] {
        directory
            .run(command)
            .fails("bad: key block 0 of partition 0 at byte 12 is corrupt (checksum ");
    }
    directory.write("list", "a\n");
    directory.run("info list").fails("list is not a trieseg segment");
    directory.run("build s -o out").fails("it is a segment");
    directory.run("build list -o list").fails("would replace the list");
    directory.run("build list missing -o out").fails("cannot open missing");
    directory.run("build list -o no/directory").fails("cannot create no/directory");
    directory.run("build list -o .").fails("it is a directory");
    directory.run("build list --memory 256 -o out").fails("at least 1M");
    assert_eq!(directory.file_count(), 3);
}

#[test]
fn a_closed_pipe_ends_the_cli_quietly() {
    let directory = Workdir::new();
    directory
        .pipe(
            String::from_iter((0..200_000).map(|n| format!("{n}\n"))),
            "build - --effort fast -o s",
        )
        .succeeds();
    let mut child = directory.command("list s").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_key_with_a_newline_is_never_printed_as_two_keys() {
    let directory = Workdir::new();
    directory.pipe("two\nlines\0\0", "build -z - -o s").succeeds();
    directory.run("list s -z").prints(0, "\0two\nlines\0");
    directory.run("key s 1").fails("holds a newline");
    directory.run("list s --escape").prints(0, "\ntwo\\nlines\n");
    directory.pipe("a\rb\nc\r\n", "build --raw - -o s").succeeds();
    let ran = directory.run("list s").prints(0, "a\rb\nc\r\n").says("read it back with --raw");
    assert_eq!(ran.err.lines().count(), 1);
}

/// `script`, of util-linux, gives the CLI a terminal.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs script"]
fn a_terminal_gets_keys_and_values_escaped() {
    let directory = Workdir::new();
    directory.pipe("a\x1b[2J\nb\t\x07\0", "build -z --values - -o s").succeeds();
    for (arguments, shown) in
        [("list s -z --values", "a\\x1b[2J\\nb\t\\x07\r\n"), ("key s 0", "a\\x1b[2J\\nb\r\n")]
    {
        let line = format!("'{}' {arguments}", env!("CARGO_BIN_EXE_trieseg"));
        let mut script = Command::new("script");
        script.args(["-qec", &line, "/dev/null"]).current_dir(directory.0.path());
        Ran::from(script.output().unwrap()).prints(0, shown);
    }
}

#[test]
fn every_shell_gets_completions() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let ran = Workdir::new().run(&format!("completions {shell}"));
        let script = String::from_utf8(ran.out).unwrap();
        assert!(ran.status == 0 && script.contains("compact") && script.contains("no-hash"));
    }
}

#[test]
fn the_kind_of_each_golden_file_is_recognized() {
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/golden/1");
    let run = |arguments| {
        Ran::from(Workdir::new().command(arguments).current_dir(golden).output().unwrap())
    };
    run("get table.idx --table table.tsv k003").prints(0, "k003\t0\nk003\t1\n");
    run("verify centroid.dict").succeeds().says("intact, as a string dictionary");
    assert!(run("info words.hash").out.starts_with(b"4,555 keys in a monotone hash"));
    run("list words.hash").fails("words.hash is a trieseg monotone hash, not a segment");
    run("verify set-store/trieseg.manifest").succeeds().says("510 keys");
    run("verify set-store").succeeds();
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_build_leaves_no_file() {
    let directory = Workdir::new();
    let mut child = directory.command("build - --memory 1M -o s").spawn().unwrap();
    // The list is larger than a pipe's buffer, so the CLI has started reading and has spilled to
    // disk by the time the write returns.
    let list = String::from_iter((0..500_000).map(|n| format!("{n}\n")));
    child.stdin.as_ref().unwrap().write_all(list.as_bytes()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(directory.file_count(), 0);
}

#[test]
fn list_searches_in_both_directions() {
    let directory = fruit();
    directory.run("list s --reverse --to pear --limit 2").prints(0, "fig\napple\n");
    directory.run("list s --regex a|ab|.ig").prints(0, "ab\nfig\n");
    directory.run("list s --regex a.* --from ab --reverse").prints(0, "apple\nab\n");
    directory.run("list s --regex a.* --count --limit 2").prints(0, "2\n");
    directory.run("list s --fuzzy pér --distance 2").prints(0, "pear\n");
    directory.run("list s --fuzzy pér").prints(1, "");
    directory.run("list s --regex (").fails("unclosed group");
    directory.run("list s --fuzzy a --distance 4").fails("limit of 3");
    directory.run("list s --values").fails("s has no values");
}

#[test]
fn values_go_in_and_come_out() {
    let directory = fruit();
    let list = "fig\told\nkiwi\t\n\npear\tone\ttwo\r\nfig\tnew\n";
    directory.pipe(list, "build --values - -o v").succeeds().says("1 duplicate, 3 keys");
    directory.run("list v --values").prints(0, "fig\tnew\nkiwi\t\npear\tone\ttwo\n");
    directory.run("get v kiwi fig").prints(0, "\nnew\n");
    directory.pipe("plum\nfig\n", "get v").prints(1, "\nnew\n").says("\"plum\" is absent");
    directory.pipe("a\t1\nb 2\n", "build --values - -o w").fails("line 2: there is no tab");
    directory.pipe("fig\tnewest\n", "build --values - -o w").succeeds();
    directory.run("merge v w -o m").succeeds();
    directory.run("get m fig").prints(0, "newest\n");
    directory.run("merge v s -o m").fails("v, which has byte values, and s, which has no values");
}

#[test]
fn columns_are_printed_as_numbers() {
    let directory = Workdir::new();
    let mut writer =
        trieseg::SegmentWriter::create(directory.0.path().join("c"), Default::default()).unwrap();
    writer.insert_columns("term", &[10, u64::MAX]).unwrap();
    writer.finish().unwrap();
    directory.run("list c --values").prints(0, "term\t10\t18446744073709551615\n");
}

#[test]
fn merge_takes_an_operation() {
    let directory = fruit();
    directory.pipe("fig\nkiwi\nab\n", "build - -o t").succeeds();
    let results = [
        ("intersection", "ab\nfig\n"),
        ("difference", "a.b\napple\npear\n"),
        ("symmetric-difference", "a.b\napple\nkiwi\npear\n"),
    ];
    for (operation, keys) in results {
        directory.run(&format!("merge s t --op {operation} -o m")).succeeds();
        directory.run("list m").prints(0, keys);
    }
}

#[test]
fn the_fast_hash_is_written_on_request() {
    let directory = Workdir::new();
    let keys = String::from_iter((0..5000).map(|n| format!("{n:05}\n")));
    let ranks = String::from_iter((0..5000).map(|n| format!("{n}\n")));
    directory.write("keys.txt", &keys);
    let is_fast = |name: &str| {
        directory.pipe(&keys, &format!("rank --hash {name}")).prints(0, &ranks);
        String::from_utf8(directory.run(&format!("info {name}")).out)
            .unwrap()
            .contains("the fast one")
    };
    directory.run("build keys.txt --fast-hash -o fast.seg").succeeds();
    directory.run("merge fast.seg -o hollow.seg").succeeds().says("only with --fast-hash");
    directory.run("merge hollow.seg --fast-hash -o merged.seg").succeeds();
    assert_eq!(["fast.seg", "hollow.seg", "merged.seg"].map(is_fast), [true, false, true]);
    directory.run("add store keys.txt --fast-hash").succeeds();
    directory.pipe(&keys, "rank --hash store").prints(0, &ranks);
    directory.run("index keys.txt --fast-hash -o keys.idx").succeeds();
    directory.run("get keys.idx --table keys.txt 00017").prints(0, "00017\n");
    directory.run("build keys.txt --fast-hash --no-hash -o none.seg").fails("--no-hash");
}

#[test]
fn a_batch_is_answered_in_order_up_to_a_bad_line() {
    let directory = Workdir::new();
    let lines = |line: fn(u32) -> String| String::from_iter((0..9000).map(|n| line(n * 7 % 9000)));
    let (keys, ranks) = (lines(|n| format!("{n:04}\n")), lines(|n| format!("{n}\n")));
    directory.pipe(lines(|n| format!("{n:04}\t{n}\n")), "build - --values -o all.seg").succeeds();
    directory.pipe(keys.clone() + "x\n", "rank all.seg").prints(1, ranks.clone() + "-\n");
    directory.pipe(keys.clone() + "x\n", "get all.seg").prints(1, ranks.clone() + "\n");
    directory.pipe(ranks + "x\n1\n", "key all.seg").prints(2, keys).says("line 9001");
}
