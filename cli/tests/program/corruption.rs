//! Tests of the CLI on corrupt segments and stores: commits still succeed, and `repair` saves what
//! is readable or says why it cannot.

use std::path::{Path, PathBuf};

use super::*;

fn numbered(count: u32) -> String {
    (0..count).map(|n| format!("key {:06}\n", n * 3)).collect()
}

fn first_segment(store: &Path) -> PathBuf {
    let files = store.read_dir().unwrap().map(|file| file.unwrap().path());
    files.filter(|file| file.extension().is_some_and(|end| end == "seg")).min().unwrap()
}

/// Flips one bit so that reading `key` fails and most of the segment still reads.
fn corrupt_block_of(key: &str, path: &Path) {
    let intact = std::fs::read(path).unwrap();
    let flipped = (12..intact.len()).step_by(7).map(|at| {
        let mut bytes = intact.clone();
        bytes[at] ^= 1;
        bytes
    });
    let mut corrupt = flipped.filter(|bytes| {
        let error =
            trieseg::Segment::from_bytes(bytes.clone()).and_then(|segment| segment.rank(key));
        error.is_err_and(|error| error.to_string().contains("key block"))
    });
    std::fs::write(path, corrupt.next().unwrap()).unwrap();
}

#[test]
fn commits_go_on_past_a_corrupt_block_and_repair_saves_the_rest() {
    let (directory, keys) = (Workdir::new(), numbered(200_000));
    let store = directory.0.path().join("store");
    directory.pipe(&keys, "add store -").succeeds();
    corrupt_block_of("key 030000", &first_segment(&store));
    directory.pipe("key 030000\n", "remove store -").succeeds();
    let messages =
        Vec::from_iter((0..45).map(|_| directory.pipe("new\n", "add store -").succeeds().err));
    // The third commit triggers the first compaction, which looks for the deleted key in the
    // corrupt block.
    assert!(
        messages[2].contains("stuck") && messages[2].contains("trieseg repair"),
        "{messages:?}"
    );
    assert!(store.read_dir().unwrap().count() < 16);
    directory.run("compact store").fails("trieseg repair");

    let repaired = directory.run("repair store -o saved");
    assert_eq!(repaired.status, 1, "{}", repaired.err);
    let report = String::from_utf8(repaired.out).unwrap();
    let [_, after, _, before, ..] = report.split('"').collect::<Vec<_>>()[..] else {
        panic!("{report}")
    };
    assert!(report.lines().count() == 1 && (after..before).contains(&"key 030000"));
    let kept = keys.lines().filter(|&key| key <= after || key >= before).chain(["new"]);
    let kept: String = kept.flat_map(|key| [key, "\n"]).collect();
    // A block has at most 4,080 keys.
    assert!(kept.lines().count() > 200_000 - 4080);
    directory.run("list saved").prints(0, kept);
    directory.run("verify saved").succeeds();
    directory.run("repair saved -o again").succeeds().says("no entry lost");
}

#[test]
fn repair_says_where_entries_may_be_stale() {
    let directory = Workdir::new();
    directory.pipe("a\nb\nc\n", "add store -").succeeds();
    directory.pipe("b\n", "remove store -").succeeds();
    let files =
        directory.0.path().join("store").read_dir().unwrap().map(|file| file.unwrap().path());
    let mut tombstones = files.filter(|file| file.extension().is_some_and(|end| end == "del"));
    std::fs::remove_file(tombstones.next().unwrap()).unwrap();
    let report = String::from_utf8(directory.run("repair store -o saved").out).unwrap();
    assert!(report.starts_with(r#"lost tombstones from "b" through "b"; 1 of"#), "{report}");
    assert!(report.contains("stale") && report.contains("missing"), "{report}");
    directory.run("list saved").prints(0, "a\nb\nc\n");
}

#[test]
fn repair_keeps_the_kind_of_hash_unless_a_flag_changes_it() {
    let (none, hollow, fast) = ((false, false), (true, false), (true, true));
    for (built, repaired, expected) in [
        ("--no-hash", "", none),
        ("", "", hollow),
        ("--fast-hash", "", fast),
        ("--no-hash", "--fast-hash", fast),
        ("", "--fast-hash", fast),
        ("--fast-hash", "--no-hash", none),
    ] {
        let directory = Workdir::new();
        directory.pipe(numbered(10), format!("build - -o in {built}").trim_end()).succeeds();
        directory.run(format!("repair in -o out {repaired}").trim_end()).succeeds();
        let output = trieseg::Segment::from_bytes(directory.read("out")).unwrap();
        assert_eq!((output.has_hash(), output.has_fast_hash()), expected, "{built}, {repaired}");
    }
}

#[test]
fn repair_refuses_to_change_its_input_or_to_guess() {
    let directory = Workdir::new();
    directory.pipe(numbered(10), "build - -o a.seg").succeeds();
    directory.run("repair a.seg -o ./a.seg").fails("would replace it");
    // The command refuses before the library can.
    let [path, same] = ["a.seg", "./a.seg"].map(|name| directory.0.path().join(name));
    let refusal = trieseg::Segment::repair(path, same, trieseg::Options::default()).unwrap_err();
    assert!(refusal.to_string().contains("would replace it"), "{refusal}");
    let intact = directory.read("a.seg");
    directory.write("copy.seg", &intact);
    directory.run("repair a.seg -o copy.seg").fails("copy.seg exists");
    directory.write("cut.seg", &intact[..intact.len() - 1]);
    directory.run("repair cut.seg -o out.seg").fails("footer").says("backup");

    directory.run("add store a.seg").succeeds();
    directory.run("add other a.seg").succeeds();
    for output in ["store", "store/inner", "other/../store", "missing/../store/inner"] {
        directory.run(&format!("repair store -o {output}")).fails("outside the store");
    }
    directory.run("repair store -o other").fails("already holds");
    std::fs::remove_file(directory.0.path().join("store/trieseg.manifest")).unwrap();
    directory.run("repair store -o out").fails("manifest").says("one by one");
    assert_eq!(directory.file_count(), 5);
}

#[test]
fn verify_suggests_a_backup_and_repair_tells_whether_it_can_help() {
    let directory = Workdir::new();
    for name in ["cut", "flipped"] {
        directory.pipe(numbered(9000), &format!("build - -o {name}.seg")).succeeds();
    }
    for store in ["cut-segment", "cut-manifest"] {
        directory.pipe(numbered(10), &format!("add {store} -")).succeeds();
    }
    let path = |name| directory.0.path().join(name);
    corrupt_block_of("key 000300", &path("flipped.seg"));
    let manifest = path("cut-manifest/trieseg.manifest");
    for file in [path("cut.seg"), first_segment(&path("cut-segment")), manifest] {
        let intact = std::fs::read(&file).unwrap();
        std::fs::write(file, &intact[..intact.len() - 1]).unwrap();
    }

    for (input, repair_status) in
        [("flipped.seg", 1), ("cut-segment", 1), ("cut.seg", 2), ("cut-manifest", 2)]
    {
        directory.run(&format!("verify {input}")).fails("backup").says("try `trieseg repair`");
        let repaired = directory.run(&format!("repair {input} -o {input}.saved"));
        assert_eq!(repaired.status, repair_status, "{input}: {}", repaired.err);
    }
}

#[test]
fn every_golden_file_can_be_inspected_and_a_merge_operator_is_needed_only_for_values() {
    let (directory, golden) =
        (Workdir::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/golden/1"));
    let run = |command: &str, path: &Path| {
        Ran::from(directory.command(command).arg(path).output().unwrap())
    };
    let store = golden.join("combining-store");
    let files = [&golden, &store].map(|directory| directory.read_dir().unwrap());
    for path in files.into_iter().flatten().map(|file| file.unwrap().path()) {
        if !path.ends_with("table.tsv") && !path.ends_with("trieseg.lock") {
            run("verify", &path).succeeds();
            assert_eq!(run("info", &path).status, 0, "{}", path.display());
        }
    }
    assert!(String::from_utf8(run("info", &store).out).unwrap().contains("\"append\""));
    run("list --count", &store).prints(0, "270\n");
    run("list --limit 3", &store).prints(0, "key 0\nkey 1\nkey 10\n");
    let get = |key| Ran::from(directory.command("get").arg(&store).arg(key).output().unwrap());
    get("key 1").prints(0, "a\n");
    get("key 2").fails("merge operator \"append\"");
    run("repair -o out", &store).fails("Store::repair");
}
