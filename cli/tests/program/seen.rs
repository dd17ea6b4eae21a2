//! Tests of the commands that ask whether keys have been seen, and of stores as inputs: `filter`,
//! `add --print-new`, `backup` and `merge`.

use std::io::{BufRead, BufReader, Write};

use super::*;

/// A directory with the segment `set.seg` and the store `set`, both of the keys a, b and d.
fn with_sets() -> Workdir {
    let directory = Workdir::new();
    directory.pipe("a\nb\nd\n", "build - -o set.seg").succeeds();
    directory.pipe("a\nb\nc\n", "add set -").succeeds();
    directory.pipe("c\n", "remove set - --no-compact").succeeds();
    directory.pipe("d\n", "add set - --no-compact").succeeds();
    directory
}

#[test]
fn filter_prints_lines_in_their_order_and_exits_as_grep_does() {
    let directory = with_sets();
    directory.write("list", "\u{feff}d\r\nc\r\n\r\na\r\nd");
    for set in ["set.seg", "set"] {
        let filter = |input: &str, flags: &str| {
            directory.pipe(input, format!("filter {set} {flags}").trim())
        };
        filter("b\n", "list -").prints(0, "d\na\nd\nb\n");
        filter("", "list --absent").prints(0, "c\n");
        filter("c\ne\n", "").prints(1, "");
        filter("a\n", "--absent").prints(1, "");
        filter("", "").prints(1, "");
        filter(" a \n c\n", "--trim").prints(0, " a \n");
        filter("b\t1\t2\nc\t3\n", "--values").prints(0, "b\t1\t2\n");
        filter("a\0x\ny\0\0", "-z --absent").prints(0, "x\ny\0\0");
        filter("a\t1\nb\nd\t2\n", "--values").prints(2, "a\t1\n").says("line 2");
        filter("", "list missing").fails("missing");
    }
    directory.run("filter missing list").fails("missing");
    let list = std::fs::File::options().append(true).open(directory.0.path().join("list")).unwrap();
    Ran::from(directory.command("filter set list").stdout(list).output().unwrap())
        .fails("also the output");
}

#[test]
fn filter_and_print_new_answer_before_their_input_ends() {
    let directory = with_sets();
    for command in ["filter set --absent", "add set - --print-new"] {
        let mut child = directory.command(command).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        for key in ["https://example.org/first", "second"] {
            writeln!(child.stdin.as_mut().unwrap(), "a\n{key}").unwrap();
            assert_eq!(lines.next().unwrap().unwrap(), key);
        }
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn print_new_prints_each_new_key_once_in_the_order_of_the_input() {
    let directory = with_sets();
    directory.pipe("z\na\nc\nz\n", "add set - --print-new").prints(0, "z\nc\n").says("2 new keys");
    directory.pipe("z\na\n", "add set - --print-new").succeeds().says("0 new keys");
    directory.pipe("y\nb\n", "add new - set.seg set.seg --print-new").prints(0, "y\nb\na\nd\n");
    directory.run("list new").prints(0, "a\nb\nd\ny\n");
    directory.pipe("k\t1\nj\t2\nk\t3\n", "add values - --values --print-new").prints(0, "k\nj\n");
    directory.pipe("j\t4\n", "add values - --values --print-new").succeeds();
    directory.run("list values --values").prints(0, "j\t4\nk\t3\n");
    directory.pipe("x\ny\0", "add set - -z --print-new").prints(0, "x\ny\0");
    let ran = directory.pipe("a\nb\n", "add set -").succeeds().says("new or not");
    assert!(!ran.err.contains("duplicate"));
}

#[test]
fn print_new_handles_more_keys_than_its_memory_holds() {
    let (directory, mut random) = (Workdir::new(), fastrand::Rng::with_seed(3));
    let lines = Vec::from_iter((0..150_000).map(|_| format!("/page/{}\n", random.u32(..100_000))));
    let mut seen = std::collections::HashSet::new();
    for half in lines.chunks(75_000) {
        let new = String::from_iter(half.iter().filter(|line| seen.insert(*line)).cloned());
        directory.pipe(half.concat(), "add set - --print-new --memory 1M").prints(0, new);
    }
    directory.run("list set --count").prints(0, format!("{}\n", seen.len()));
}

#[test]
fn print_new_commits_nothing_unless_it_has_printed_everything() {
    let directory = with_sets();
    directory.write("list", "new\n");
    directory.pipe("new\nline\0", "build - -z -o odd.seg").succeeds();
    for inputs in ["set list", "set odd.seg -z", "fresh list"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = directory.command(&format!("add {inputs} --print-new"));
        Ran::from(command.stdout(writer).output().unwrap()).fails("nothing was committed");
    }
    directory.run("add set odd.seg --print-new").fails("holds a newline");
    directory.run("list set").prints(0, "a\nb\nd\n");
    assert!(!directory.0.path().join("fresh").exists());
}

#[test]
fn new_keys_are_not_printed_into_their_list() {
    let directory = Workdir::new();
    directory.write("list", "p\nq");
    let list = std::fs::File::options().append(true).open(directory.0.path().join("list"));
    let ran = directory.command("add set list --print-new").stdout(list.unwrap()).output();
    Ran::from(ran.unwrap()).fails("is also the output");
    assert_eq!((directory.read("list"), directory.file_count()), (b"p\nq".into(), 1));
}

#[test]
fn a_backup_is_a_store_of_its_own_and_needs_no_lock() {
    let directory = with_sets();
    let mut writer = directory.command("add set - --print-new").spawn().unwrap();
    writeln!(writer.stdin.as_mut().unwrap(), "https://example.org/").unwrap();
    let mut printed = BufReader::new(writer.stdout.take().unwrap()).lines();
    printed.next().unwrap().unwrap();
    directory.run("backup set -o backups/monday").succeeds().says("3 segments");
    assert!(writer.wait().unwrap().success());
    #[cfg(unix)]
    for entry in directory.0.path().join("backups/monday").read_dir().unwrap() {
        let (entry, links) = (entry.unwrap(), std::os::unix::fs::MetadataExt::nlink);
        let is_segment = !entry.file_name().to_string_lossy().starts_with("trieseg.");
        assert_eq!(links(&entry.metadata().unwrap()), 1 + u64::from(is_segment));
    }
    directory.run("compact set").succeeds();
    directory.pipe("e\n", "add backups/monday -").succeeds();
    directory.run("verify backups/monday").succeeds();
    directory.run("list backups/monday").prints(0, "a\nb\nd\ne\n");
    directory.run("list set").prints(0, "a\nb\nd\nhttps://example.org/\n");
    directory.run("backup set -o backups/monday").fails("already holds");
    directory.run("backup set -o set.seg").fails("a file is in its place");
    directory.run("backup set.seg -o copy").fails("not a store");
    directory.run("backup missing -o copy").fails("missing");
}

#[test]
fn merge_takes_stores() {
    let directory = with_sets();
    directory.pipe("b\nc\n", "build - -o other.seg").succeeds();
    for (inputs, keys) in [
        ("set", "a\nb\nd\n"),
        ("other.seg set", "a\nb\nc\nd\n"),
        ("other.seg set --op intersection", "b\n"),
        ("other.seg set --op difference", "c\n"),
        ("set other.seg set --op symmetric-difference", "b\nc\n"),
    ] {
        directory.run(&format!("merge {inputs} -o out.seg")).succeeds();
        directory.run("list out.seg").prints(0, keys);
    }
    directory.write("sorted.txt", b"a\n");
    for command in ["merge set", "merge other.seg", "build sorted.txt", "index sorted.txt"] {
        directory.run(&format!("{command} -o set/trieseg.manifest")).fails("would replace");
    }
    directory.run("merge set -o set/trieseg.manifest").fails("a file of the store");
    directory.run("verify set").succeeds();
    directory.pipe("a\t1\n", "add values - --values").succeeds();
    directory.run("merge set values -o out.seg").fails("cannot merge set");
}

#[test]
fn info_has_the_statistics_of_a_store() {
    let directory = with_sets();
    let store = || {
        let info: serde_json::Value =
            serde_json::from_slice(&directory.run("info set --json").out).unwrap();
        ["sorted_runs", "entries", "tombstones", "due_compactions"]
            .map(|field| info["store"][field].as_u64().unwrap())
    };
    assert_eq!(store(), [3, 4, 1, 0]);
    (0..3).for_each(|_| _ = directory.pipe("e\n", "add set - --no-compact").succeeds());
    assert_eq!(store(), [6, 7, 1, 1]);
    directory.run("compact set").succeeds();
    assert_eq!(store(), [1, 4, 0, 0]);
}

#[test]
fn filter_warns_when_entries_of_a_map_are_taken_for_keys() {
    let directory = Workdir::new();
    directory.write("entries", "walk\t12\n");
    directory.run("add map entries --values").succeeds();
    directory.run("filter map entries --absent").prints(0, "walk\t12\n").says("--values");
    assert_eq!(directory.run("filter map entries --values").prints(0, "walk\t12\n").err, "");
}
