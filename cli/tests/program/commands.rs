use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};

use super::*;

fn fruit() -> Folder {
    let folder = Folder::new();
    let ran = folder.pipe("pear\nfig\napple\nfig\na.b\nab\n", "build - -o s").succeeds();
    ran.says("s: 6 lines read, 1 duplicate, 5 keys in ");
    folder
}

#[test]
fn the_samples_merge_into_their_sorted_union() {
    let (folder, mut union) = (Folder::new(), BTreeSet::new());
    for name in ["docs", "news", "sitemap"] {
        let list = std::fs::read_to_string(format!(
            "{}/../samples/{name}.txt",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap();
        union.extend(list.lines().map(|line| format!("{line}\n")));
        folder.write(name, list);
        folder.run(&format!("build {name} -o {name}.seg")).succeeds();
    }
    folder.run("build docs news sitemap -o built").succeeds();
    folder.run("merge docs.seg news.seg sitemap.seg -o merged").succeeds();
    folder.run("list built").prints(0, String::from_iter(union));
    assert!(folder.read("built") == folder.read("merged"));
    folder.run("verify merged").succeeds().says("intact");
}

#[test]
fn list_takes_bounds_and_counts() {
    let folder = fruit();
    folder.run("list s").prints(0, "a.b\nab\napple\nfig\npear\n");
    folder.run("list s --prefix a --from ab").prints(0, "ab\napple\n");
    folder.run("list s --from b --to pear").prints(0, "fig\n");
    folder.run("list s --limit 2 -z").prints(0, "a.b\0ab\0");
    folder.run("list s --prefix a --count").prints(0, "3\n");
    folder.run("list s --count --limit 4").prints(0, "4\n");
    folder.run("list s --prefix q").prints(1, "");
    folder.run("list s --from z --to a --count").prints(1, "0\n");
}

#[test]
fn rank_and_key_give_one_line_for_each_question() {
    let folder = fruit();
    folder.run("rank s fig a.b").prints(0, "3\n0\n");
    folder.run("rank s --hash pear ab").prints(0, "4\n1\n");
    folder.pipe("\u{feff}fig\r\nplum\r\npear", "rank s").prints(1, "3\n-\n4\n");
    folder.run("key s 4 0").prints(0, "pear\na.b\n");
    folder.pipe("1\n5\n-\n2\n", "key s").prints(1, "ab\n\n\napple\n").says("no key has rank 5");
    folder.pipe("x\n", "key s").fails("line 1: \"x\" is not a rank");
    folder.run("merge s --no-hash -o bare").succeeds();
    folder.run("rank bare --hash fig").fails("bare has no hash");
}

#[test]
fn rank_answers_each_line_before_the_next_comes() {
    let folder = fruit();
    let mut child = folder.command("rank s").spawn().unwrap();
    let (mut questions, answers) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut answers = BufReader::new(answers).lines();
    for (question, answer) in [("ab", "1"), ("fig", "3")] {
        writeln!(questions, "{question}").unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    drop(questions);
    assert!(child.wait().unwrap().success());
}

#[test]
fn info_accounts_for_every_byte() {
    let folder = fruit();
    let info: serde_json::Value = serde_json::from_slice(&folder.run("info s --json").out).unwrap();
    let parts = ["keys", "hash", "values", "filter", "other"]
        .map(|part| info["bytes"][part].as_u64().unwrap());
    let len = folder.read("s").len() as u64;
    assert_eq!(
        (&info["keys"], &info["file_bytes"], parts.iter().sum()),
        (&5.into(), &len.into(), len)
    );
    assert!(folder.run("info s").out.starts_with(b"5 keys in 1 block"));
}

#[test]
fn damage_and_wrong_files_are_named() {
    let folder = fruit();
    let mut bytes = folder.read("s");
    bytes[20] ^= 1;
    folder.write("bad", bytes);
    for command in ["verify bad", "list bad", "rank bad fig", "key bad 0", "merge s bad -o out"] {
        folder
            .run(command)
            .fails("bad: key block 0 of partition 0 at byte 12 is damaged (checksum ");
    }
    folder.write("list", "a\n");
    folder.run("info list").fails("list is not a trieseg segment");
    folder.run("build s -o out").fails("it is a segment");
    folder.run("build list -o list").fails("would replace the list");
    folder.run("build list missing -o out").fails("cannot open missing");
    folder.run("build list -o no/folder").fails("cannot create no/folder");
    folder.run("build list -o .").fails("it is a directory");
    folder.run("build list --memory 256 -o out").fails("at least 1M");
    assert_eq!(folder.file_count(), 3);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = Folder::new();
    folder
        .pipe(
            String::from_iter((0..200_000).map(|n| format!("{n}\n"))),
            "build - --effort fast -o s",
        )
        .succeeds();
    let mut child = folder.command("list s").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_key_is_not_printed_so_that_it_would_read_as_two() {
    let folder = Folder::new();
    folder.pipe("two\nlines\0\0", "build -z - -o s").succeeds();
    folder.run("list s -z").prints(0, "\0two\nlines\0");
    folder.run("key s 1").fails("holds a newline");
    folder.run("list s --escape").prints(0, "\ntwo\\nlines\n");
    folder.pipe("a\rb\nc\r\n", "build --raw - -o s").succeeds();
    let ran = folder.run("list s").prints(0, "a\rb\nc\r\n").says("read it back with --raw");
    assert_eq!(ran.err.lines().count(), 1);
}

/// `script`, of util-linux, gives the program a terminal.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs script"]
fn a_terminal_gets_keys_and_values_escaped() {
    let folder = Folder::new();
    folder.pipe("a\x1b[2J\nb\t\x07\0", "build -z --values - -o s").succeeds();
    for (words, shown) in
        [("list s -z --values", "a\\x1b[2J\\nb\t\\x07\r\n"), ("key s 0", "a\\x1b[2J\\nb\r\n")]
    {
        let line = format!("'{}' {words}", env!("CARGO_BIN_EXE_trieseg"));
        let mut script = Command::new("script");
        script.args(["-qec", &line, "/dev/null"]).current_dir(folder.0.path());
        Ran::from(script.output().unwrap()).prints(0, shown);
    }
}

#[test]
fn every_shell_gets_completions() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let ran = Folder::new().run(&format!("completions {shell}"));
        let script = String::from_utf8(ran.out).unwrap();
        assert!(ran.status == 0 && script.contains("compact") && script.contains("no-hash"));
    }
}

#[test]
fn the_golden_files_are_known_for_what_they_are() {
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/golden/1");
    let run = |words| Ran::from(Folder::new().command(words).current_dir(golden).output().unwrap());
    run("get table.idx --table table.tsv k003").prints(0, "k003\t0\nk003\t1\n");
    run("verify centroid.dict").succeeds().says("intact, as a string dictionary");
    assert!(run("info words.hash").out.starts_with(b"4,555 keys in a monotone hash"));
    run("list words.hash").fails("words.hash is a trieseg monotone hash, not a segment");
    run("verify set-store/trieseg.manifest").fails("a part of a store");
    run("verify set-store").succeeds();
}

#[cfg(target_os = "linux")]
#[test]
fn a_killed_build_leaves_no_file() {
    let folder = Folder::new();
    let mut child = folder.command("build - --memory 1M -o s").spawn().unwrap();
    // More than a pipe holds, so the program has begun, and spilled, when this returns.
    let list = String::from_iter((0..500_000).map(|n| format!("{n}\n")));
    child.stdin.as_ref().unwrap().write_all(list.as_bytes()).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(folder.file_count(), 0);
}

#[test]
fn list_searches_in_both_directions() {
    let folder = fruit();
    folder.run("list s --reverse --to pear --limit 2").prints(0, "fig\napple\n");
    folder.run("list s --regex a|ab|.ig").prints(0, "ab\nfig\n");
    folder.run("list s --regex a.* --from ab --reverse").prints(0, "apple\nab\n");
    folder.run("list s --regex a.* --count --limit 2").prints(0, "2\n");
    folder.run("list s --fuzzy pér --distance 2").prints(0, "pear\n");
    folder.run("list s --fuzzy pér").prints(1, "");
    folder.run("list s --regex (").fails("unclosed group");
    folder.run("list s --fuzzy a --distance 4").fails("limit of 3");
    folder.run("list s --values").fails("s has no values");
}

#[test]
fn values_go_in_and_come_out() {
    let folder = fruit();
    let list = "fig\told\nkiwi\t\n\npear\tone\ttwo\r\nfig\tnew\n";
    folder.pipe(list, "build --values - -o v").succeeds().says("1 duplicate, 3 keys");
    folder.run("list v --values").prints(0, "fig\tnew\nkiwi\t\npear\tone\ttwo\n");
    folder.run("get v kiwi fig").prints(0, "\nnew\n");
    folder.pipe("plum\nfig\n", "get v").prints(1, "\nnew\n").says("\"plum\" is absent");
    folder.pipe("a\t1\nb 2\n", "build --values - -o w").fails("line 2: there is no tab");
    folder.pipe("fig\tnewest\n", "build --values - -o w").succeeds();
    folder.run("merge v w -o m").succeeds();
    folder.run("get m fig").prints(0, "newest\n");
    folder.run("merge v s -o m").fails("v, which has byte values, and s, which has no values");
}

#[test]
fn columns_are_printed_as_numbers() {
    let folder = Folder::new();
    let mut writer =
        trieseg::SegmentWriter::create(folder.0.path().join("c"), Default::default()).unwrap();
    writer.insert_columns("term", &[10, u64::MAX]).unwrap();
    writer.finish().unwrap();
    folder.run("list c --values").prints(0, "term\t10\t18446744073709551615\n");
}

#[test]
fn merge_takes_an_operation() {
    let folder = fruit();
    folder.pipe("fig\nkiwi\nab\n", "build - -o t").succeeds();
    let results = [
        ("intersection", "ab\nfig\n"),
        ("difference", "a.b\napple\npear\n"),
        ("symmetric-difference", "a.b\napple\nkiwi\npear\n"),
    ];
    for (operation, keys) in results {
        folder.run(&format!("merge s t --op {operation} -o m")).succeeds();
        folder.run("list m").prints(0, keys);
    }
}
