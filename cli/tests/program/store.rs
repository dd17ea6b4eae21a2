//! Tests of the commands that change a store, including failures, a second writer, killed writers
//! and the order of fsyncs.

use std::collections::BTreeSet;
use std::io::Write;
use std::time::Instant;

use super::*;

#[test]
fn a_store_grows_shrinks_and_is_read_by_every_command() {
    let directory = Workdir::new();
    directory.pipe("b\t1\nd\t1\n", "build --values - -o old.seg").succeeds();
    directory.pipe("c\t2\nb\t2\n", "add --values store old.seg -").succeeds().says("4 keys");
    directory.pipe("a\t3\n", "add --values store -").succeeds();
    directory.pipe("d\nnever\n", "remove store - --no-compact").succeeds();
    for is_compacted in [false, true] {
        directory.run("list store --values").prints(0, "a\t3\nb\t2\nc\t2\n");
        directory.run("list store --reverse --regex [b-d]").prints(0, "c\nb\n");
        directory.run("list store --count --from b").prints(0, "2\n");
        directory.run("get store b d").prints(1, "2\n\n");
        directory.run("verify store").succeeds();
        assert!(directory.run("info store").out.starts_with(b"3 keys in"));
        if !is_compacted {
            directory.run("rank store a").fails("trieseg compact");
            directory.run("compact store").succeeds().says("3 keys");
        }
    }
    directory.run("rank store c d").prints(1, "2\n-\n");
    directory.run("key store 1").prints(0, "b\n");
    directory.pipe("c\t2\n", "remove store -").succeeds().says("--values");
    directory.pipe("c\t2\n", "remove --values store old.seg -").succeeds();
    directory.run("list store").prints(0, "a\n");
}

#[test]
fn a_failed_command_changes_nothing() {
    let directory = Workdir::new();
    directory.pipe("no tab\n", "add --values store -").fails("no tab");
    directory.pipe("a\n", "remove store -").fails("store");
    directory.run("compact store").fails("store");
    assert_eq!(directory.file_count(), 0);

    directory.write("list", "a\n");
    directory.run("add list list").fails("a file is in its place");
    directory.run("list .").fails("not a trieseg store");
    directory.run("add store list").succeeds();
    directory.pipe("b\t1\n", "add --values store -").fails("has no values");
    directory.write("cut.gz", b"\x1f\x8b\x08\0\0");
    directory.pipe("b\n", "add store - cut.gz").fails("cut short");
    directory.run("list store").prints(0, "a\n");
}

#[test]
fn a_second_writer_is_refused_while_readers_go_on() {
    let directory = Workdir::new();
    directory.pipe("a\n", "add store -").succeeds();
    let mut first = directory.command("add store -").spawn().unwrap();
    // The input is larger than a pipe's buffer, so the writer has started reading, and holds the
    // lock, by the time the write returns.
    first.stdin.as_mut().unwrap().write_all(&b"b\n".repeat(1 << 20)).unwrap();
    directory.run("compact store").fails("locked by another writer");
    directory.run("list store").prints(0, "a\n");
    assert!(first.wait().unwrap().success());
    directory.run("list store").prints(0, "a\nb\n");
}

#[test]
fn a_writer_that_is_killed_at_any_moment_leaves_a_consistent_store() {
    let (directory, mut random) = (Workdir::new(), fastrand::Rng::with_seed(9));
    let text =
        |keys: &BTreeSet<String>| keys.iter().map(String::as_str).collect::<String>().into_bytes();
    directory.pipe("", "add store -").succeeds();
    let (mut committed, mut durations, mut killed) = (BTreeSet::new(), [None; 3], 0);
    for round in 0..90 {
        let keys: BTreeSet<_> =
            (0..1500).map(|_| format!("/page/{}\n", random.u32(..20_000))).collect();
        directory.write("list", text(&keys));
        let (kind, arguments, new) = match round % 9 {
            8 => (0, "compact store", committed.clone()),
            3 | 6 => (1, "remove store list", &committed - &keys),
            _ => (2, "add store list", &committed | &keys),
        };
        // Some commands run to completion, which measures how long each kind takes. The others are
        // killed at a random point within that time.
        let (started, mut writer) = (Instant::now(), directory.command(arguments).spawn().unwrap());
        if let Some(durations) = durations[kind].filter(|_| round % 5 != 0) {
            std::thread::sleep(std::time::Duration::mul_f64(durations, random.f64()));
            writer.kill().unwrap();
        }
        let has_ended = writer.wait().unwrap().success();
        if has_ended {
            durations[kind] = Some(started.elapsed());
        }
        killed += usize::from(!has_ended);
        directory.run("verify store").succeeds();
        let listed = directory.run("list store").out;
        if listed == text(&new) {
            committed = new;
        } else {
            assert!(!has_ended && listed == text(&committed), "round {round}");
        }
    }
    println!("{killed} writers were killed");
    assert!(killed > 0);
    directory.run("compact store").succeeds();
    assert_eq!(directory.0.path().join("store").read_dir().unwrap().count(), 3);
}

/// The simulated disk cannot show that the real file system is asked to fsync.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs strace"]
fn a_commit_makes_the_system_calls_that_durability_needs() {
    let directory = Workdir::new();
    directory.write("list", "a\n");
    let mut traced = Command::new("strace");
    traced.args([
        "-o",
        "calls",
        "-y",
        "-e",
        "trace=fsync,/^link,/^rename",
        env!("CARGO_BIN_EXE_trieseg"),
    ]);
    assert!(
        traced
            .args(["add", "store", "list"])
            .current_dir(directory.0.path())
            .output()
            .unwrap()
            .status
            .success()
    );
    let letter = |call: &str| match call.split_once('(')?.0 {
        "fsync" if call.contains("/store/") => Some('f'),
        "fsync" if call.contains("/store>") => Some('D'),
        "fsync" => Some('P'),
        name => name.chars().next(),
    };
    let calls: String =
        String::from_utf8(directory.read("calls")).unwrap().lines().filter_map(letter).collect();
    // `f`, `D` and `P` are fsyncs of a file, of the store's directory and of its parent. `r` is a
    // rename.
    assert_eq!(calls, "PfrDfDfrD");
}

#[test]
fn an_unrecognizably_corrupt_segment_is_not_committed_as_a_list() {
    let directory = Workdir::new();
    directory.pipe("a\n", "add store -").succeeds();
    directory.write("cut.seg", "");
    directory.write("zeroed", [0; 212]);
    for command in ["add", "remove"] {
        directory.run(&format!("{command} store cut.seg")).fails("is not a trieseg segment");
        directory.run(&format!("{command} store zeroed")).fails("as a corrupt file does");
    }
    directory.run("list store").prints(0, "a\n");
}
