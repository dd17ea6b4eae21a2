use std::collections::BTreeSet;
use std::io::Write;
use std::time::Instant;

use super::*;

#[test]
fn a_store_grows_shrinks_and_is_read_by_every_command() {
    let folder = Folder::new();
    folder.pipe("b\t1\nd\t1\n", "build --values - -o old.seg").succeeds();
    folder.pipe("c\t2\nb\t2\n", "add --values store old.seg -").succeeds().says("4 keys");
    folder.pipe("a\t3\n", "add --values store -").succeeds();
    folder.pipe("d\nnever\n", "remove store - --no-compact").succeeds();
    for is_compacted in [false, true] {
        folder.run("list store --values").prints(0, "a\t3\nb\t2\nc\t2\n");
        folder.run("list store --reverse --regex [b-d]").prints(0, "c\nb\n");
        folder.run("list store --count --from b").prints(0, "2\n");
        folder.run("get store b d").prints(1, "2\n\n");
        folder.run("verify store").succeeds();
        assert!(folder.run("info store").out.starts_with(b"3 keys in"));
        if !is_compacted {
            folder.run("rank store a").fails("trieseg compact");
            folder.run("compact store").succeeds().says("3 keys");
        }
    }
    folder.run("rank store c d").prints(1, "2\n-\n");
    folder.run("key store 1").prints(0, "b\n");
    folder.pipe("c\t2\n", "remove store -").succeeds().says("--values");
    folder.pipe("c\t2\n", "remove --values store old.seg -").succeeds();
    folder.run("list store").prints(0, "a\n");
}

#[test]
fn a_failed_command_changes_nothing() {
    let folder = Folder::new();
    folder.pipe("no tab\n", "add --values store -").fails("no tab");
    folder.pipe("a\n", "remove store -").fails("store");
    folder.run("compact store").fails("store");
    assert_eq!(folder.file_count(), 0);

    folder.write("list", "a\n");
    folder.run("add list list").fails("a file is in its place");
    folder.run("list .").fails("not a trieseg store");
    folder.run("add store list").succeeds();
    folder.pipe("b\t1\n", "add --values store -").fails("has no values");
    folder.write("cut.gz", b"\x1f\x8b\x08\0\0");
    folder.pipe("b\n", "add store - cut.gz").fails("cut short");
    folder.run("list store").prints(0, "a\n");
}

#[test]
fn a_second_writer_is_refused_while_readers_go_on() {
    let folder = Folder::new();
    folder.pipe("a\n", "add store -").succeeds();
    let mut first = folder.command("add store -").spawn().unwrap();
    // More than a pipe holds, so the writer has begun to read, and has the lock.
    first.stdin.as_mut().unwrap().write_all(&b"b\n".repeat(1 << 20)).unwrap();
    folder.run("compact store").fails("locked by another writer");
    folder.run("list store").prints(0, "a\n");
    assert!(first.wait().unwrap().success());
    folder.run("list store").prints(0, "a\nb\n");
}

#[test]
fn a_writer_that_is_killed_at_any_moment_leaves_a_whole_store() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(9));
    let text =
        |keys: &BTreeSet<String>| keys.iter().map(String::as_str).collect::<String>().into_bytes();
    folder.pipe("", "add store -").succeeds();
    let (mut held, mut usual, mut killed) = (BTreeSet::new(), [None; 3], 0);
    for round in 0..90 {
        let keys: BTreeSet<_> =
            (0..1500).map(|_| format!("/page/{}\n", random.u32(..20_000))).collect();
        folder.write("list", text(&keys));
        let (kind, words, new) = match round % 9 {
            8 => (0, "compact store", held.clone()),
            3 | 6 => (1, "remove store list", &held - &keys),
            _ => (2, "add store list", &held | &keys),
        };
        // Each command runs to its end now and then, which shows how long it takes.
        let (started, mut writer) = (Instant::now(), folder.command(words).spawn().unwrap());
        if let Some(usual) = usual[kind].filter(|_| round % 5 != 0) {
            std::thread::sleep(std::time::Duration::mul_f64(usual, random.f64()));
            writer.kill().unwrap();
        }
        let has_ended = writer.wait().unwrap().success();
        if has_ended {
            usual[kind] = Some(started.elapsed());
        }
        killed += usize::from(!has_ended);
        folder.run("verify store").succeeds();
        let listed = folder.run("list store").out;
        if listed == text(&new) {
            held = new;
        } else {
            assert!(!has_ended && listed == text(&held), "round {round}");
        }
    }
    println!("{killed} writers were killed");
    assert!(killed > 0);
    folder.run("compact store").succeeds();
    assert_eq!(folder.0.path().join("store").read_dir().unwrap().count(), 3);
}

/// The simulated disk cannot see whether the real one is asked to sync.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs strace"]
fn a_commit_makes_the_system_calls_that_it_rests_on() {
    let folder = Folder::new();
    folder.write("list", "a\n");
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
            .current_dir(folder.0.path())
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
        String::from_utf8(folder.read("calls")).unwrap().lines().filter_map(letter).collect();
    // A file, the folder and its parent are synced; `l` links a file without a name, and `r` renames.
    assert_eq!(calls.replace("flf", "f"), "PfrDfDfrD", "{calls}");
}

#[test]
fn a_segment_that_is_damaged_past_knowing_is_not_committed_as_a_list() {
    let folder = Folder::new();
    folder.pipe("a\n", "add store -").succeeds();
    folder.write("cut.seg", "");
    folder.write("zeroed", [0; 212]);
    for command in ["add", "remove"] {
        folder.run(&format!("{command} store cut.seg")).fails("is not a trieseg segment");
        folder.run(&format!("{command} store zeroed")).fails("as a corrupt file does");
    }
    folder.run("list store").prints(0, "a\n");
}
