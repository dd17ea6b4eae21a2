//! Tests of how the CLI reads key lists: line endings, encodings, compression, warnings and limits.

use super::*;

const CLEAN: &str = "café\nZürich\n東京\nplain\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[test]
fn every_way_to_save_a_list_gives_the_same_segment() {
    let directory = Workdir::new();
    directory.pipe(CLEAN, "build - -o clean").succeeds();
    let (with_bom, windows) =
        (format!("\u{feff}{CLEAN}"), format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")));
    let (front, back) = CLEAN.as_bytes().split_at(8);
    let variants = [
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', "\n\n \t\n").into(),
        with_bom.repeat(2).into(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&with_bom, u16::to_be_bytes),
        gzip(&utf16(&with_bom, u16::to_le_bytes)),
        [gzip(front), gzip(back)].concat(),
        [zstd(front), zstd(back)].concat(),
        [b"\x5a*M\x18\0\0\0\0", &zstd(CLEAN.as_bytes())[..]].concat(),
        gzip(&zstd(windows.as_bytes())),
        windows.into_bytes(),
    ];
    for variant in variants {
        directory.write("list.txt", &variant);
        let ran = directory.run("build list.txt -o variant").succeeds();
        assert!(
            directory.read("variant") == directory.read("clean") && !ran.err.contains("warning"),
            "{variant:?}"
        );
    }
    directory
        .pipe("a\r\n\r\nb\n\n", "build - -o s")
        .says("4 lines read, 2 blank lines skipped, 0 duplicates, 2 keys");
}

#[test]
fn suspicious_bytes_are_kept_with_a_warning_that_names_the_fix() {
    let (directory, list) = (Workdir::new(), b"a\n b\ncaf\xe9\n");
    let ran = directory.pipe(list, "build - -o s").succeeds();
    ran.says("line 2 has blanks").says("--trim").says("line 3 is not UTF-8").says("--encoding");
    directory.run("list s").prints(0, b" b\na\ncaf\xe9\n");
    directory.pipe(list, "build - --trim --encoding latin1 -o s").succeeds();
    directory.run("list s").prints(0, "a\nb\ncafé\n");
    directory.pipe(list, "build - --encoding utf-8 -o s").fails("line 3: it is not UTF-8");
    directory.pipe(utf16("a\nb\n", u16::to_le_bytes), "build - -o s").says("NUL byte");
    directory
        .pipe("a\nx\ry\nb\n", "build - -o s")
        .says("line 2 ends with a CR alone")
        .says("4 keys");
    directory
        .pipe("a\t1\n\t2\n", "build --values - -o s")
        .says("line 2 has nothing before its tab");
    directory
        .pipe(b"\xef\xbb\xbfa\n\xe9", "build --encoding utf-8 - -o s")
        .fails("it is not UTF-8");
    directory.run("rank s --encoding latin1 a").fails("not for arguments");
}

#[test]
fn quotes_from_a_spreadsheet_are_kept_with_a_warning() {
    let (directory, list) = (Workdir::new(), "\"\t1\n\"a\"\t\"2\"\n");
    directory.pipe(list, "build --values - -o s").succeeds().says("line 2 has quotes");
    directory.run("list --values s").prints(0, list);
    directory.pipe("\"a\"\n", "build - -o s").succeeds().says("line 1 has quotes");
    assert!(!directory.pipe("\"a\"\n", "build --raw - -o s").err.contains("warning"));
}

#[test]
fn raw_takes_the_bytes_between_newlines() {
    let directory = Workdir::new();
    directory.pipe("\u{feff}a\r\n\n b\n", "build --raw - -o s").succeeds();
    directory.run("list s").prints(0, "\n b\n\u{feff}a\r\n");
}

#[test]
fn a_truncated_list_fails_and_the_old_output_stays() {
    let directory = Workdir::new();
    directory.write("out", "old");
    let list = String::from_iter((0..5000).map(|n| format!("{n}\n")));
    for compressed in [gzip(list.as_bytes()), zstd(list.as_bytes())] {
        for len in [2, 3, 4, compressed.len() / 2, compressed.len() - 1] {
            directory.write("list", &compressed[..len]);
            directory.run("build list -o out").fails("cannot read list").says("cut short");
        }
    }
    assert_eq!((directory.read("out"), directory.file_count()), (b"old".to_vec(), 2));
}

#[test]
fn zero_padding_after_gzip_is_ignored() {
    let directory = Workdir::new();
    for len in [1, 9, 512, 100_000] {
        let padded = [gzip(b"a\n"), gzip(b""), gzip(b"b\n"), vec![0; len]].concat();
        for (list, flags) in [(&padded, ""), (&padded, " --raw"), (&zstd(&padded), "")] {
            directory.pipe(list, &format!("build - -o s{flags}")).succeeds();
            directory.run("list s").prints(0, "a\nb\n");
        }
    }
}

#[test]
fn other_bytes_after_compressed_data_are_an_error() {
    let (directory, member) = (Workdir::new(), gzip(b"a\n"));
    let build = |parts: &[&[u8]]| directory.pipe(parts.concat(), "build - -o s");
    for garbage in [&b"b"[..], b"\n", b"more\nkeys\nin\nplain\ntext\n", &zstd(b"b\n")] {
        build(&[&member, garbage]).fails("trailing garbage");
        build(&[&member, &[0; 100_000], garbage]).fails("trailing garbage");
    }
    build(&[&member, &[0; 512], &member]).fails("trailing garbage");
    // Padding must not hide a truncated member.
    for len in 1..member.len() - 4 {
        build(&[&member, &member[..len]]).fails("gzip data");
        build(&[&member, &member[..len], &[0; 512]]).fails("gzip data");
    }
    // The zstd tool accepts no padding either.
    build(&[&zstd(b"a\n"), &[0; 512]]).fails("zstd data");
    build(&[&zstd(b"a\n"), b"b"]).fails("zstd data");
    assert_eq!(directory.file_count(), 0);
}

#[test]
fn compress_and_lzip_files_are_not_read_as_keys() {
    let directory = Workdir::new();
    directory.pipe(b"\x1f\x9d\x90a\x14\0", "build - -o s").fails("gzip -dc");
    directory.pipe(b"LZIP\x01\x0c\0", "build - -o s").fails("lzip -dc");
}

#[test]
fn ascii_refuses_other_bytes_and_latin1_is_windows_1252() {
    let directory = Workdir::new();
    for name in ["ascii", "US-ASCII", "ANSI_X3.4-1968"] {
        let build = format!("build - -o s --encoding {name}");
        directory.pipe(b"a\ncaf\xe9\n", &build).fails("line 2: it is not ASCII");
        directory.pipe("a\ncafé\n", &build).fails("line 2: it is not ASCII");
        directory.pipe("a\ncafe\n", &build).succeeds();
        directory.run("list s").prints(0, "a\ncafe\n");
    }
    directory.pipe(b"\x80\xe9\n", "build - -o s --encoding latin1").succeeds();
    directory.run("list s").prints(0, "€é\n");
}

#[test]
fn utf16_without_a_byte_order_is_not_read_in_the_wrong_one() {
    let (directory, text) = (Workdir::new(), "a\nb\n");
    for name in ["utf-16", "ucs-2", "unicode"] {
        let build = format!("build - -o s --encoding {name}");
        directory.pipe(utf16(text, u16::to_be_bytes), &build).fails("--encoding utf-16be");
        for list in [utf16(text, u16::to_le_bytes), utf16("\u{feff}a\nb\n", u16::to_be_bytes)] {
            directory.pipe(list, &build).succeeds();
            directory.run("list s").prints(0, text);
        }
    }
}

#[test]
fn a_key_past_the_limit_is_refused_with_its_line() {
    let (directory, longest) = (Workdir::new(), "k".repeat(trieseg::MAX_KEY_LEN));
    directory.pipe(format!("a\n{longest}\r\n"), "build - -o s").succeeds();
    assert_eq!(directory.run("key s 1").out.len(), longest.len() + 1);
    for excess in ["k\n", &longest] {
        directory
            .pipe(format!("a\n{longest}{excess}"), "build - -o t")
            .fails("line 2: the key is over the limit");
    }
}

#[test]
fn an_input_list_is_never_overwritten_and_an_archive_is_refused() {
    let directory = Workdir::new();
    ["a.txt", "b.txt"].iter().for_each(|name| directory.write(name, name));
    directory.run("build -o a.txt b.txt").fails("would replace");
    let input = std::fs::File::open(directory.0.path().join("a.txt")).unwrap();
    assert!(!directory.command("build - -o a.txt").stdin(input).output().unwrap().status.success());
    assert_eq!(directory.read("a.txt"), b"a.txt");
    directory
        .pipe([b"name", &[0; 253][..], b"ustar\0"].concat(), "build - -o out")
        .fails("tar archive");
    directory.pipe("BZh11AY&SY", "build - -o out").fails("bzip2");
}

#[test]
fn raw_takes_a_first_key_that_looks_like_an_archive() {
    let directory = Workdir::new();
    directory.pipe("PK\x03\x04\n", "build --raw - -o s").succeeds().says("although it is a zip");
    directory.run("list s").prints(0, "PK\x03\x04\n");
    directory.pipe(gzip(b"\x1f\x8b\x08\n"), "build --raw - -o s").succeeds();
    directory.run("list s").prints(0, b"\x1f\x8b\x08\n");
    directory.run("build --raw s -o s").fails("would replace");
}

#[test]
fn queries_on_standard_input_are_parsed_like_a_list() {
    let directory = Workdir::new();
    directory.pipe("café\t1\nplain\t2\n", "build --values - -o s").succeeds();
    for (command, answers) in [("rank s", "1\n0\n"), ("get s", "2\n1\n")] {
        let with_bom = utf16("\u{feff}plain\r\n\r\ncafé\r\n", u16::to_le_bytes);
        directory.pipe(zstd(&with_bom), command).prints(0, answers).says("1 blank line");
        let suspicious = b"plain \rcaf\xe9";
        directory.pipe(suspicious, command).says("line 1 has blanks").says("line 2 is not UTF-8");
        directory
            .pipe(suspicious, &format!("{command} --trim --encoding latin1"))
            .prints(0, answers);
    }
    directory.pipe(b"a\t1\nb\t\xe9\n", "build --values - -o s").says("line 2 is not UTF-8");
}

#[cfg(target_os = "linux")]
#[test]
fn an_endless_line_is_refused_under_a_cap_on_memory() {
    let directory = Workdir::new();
    directory.pipe("a\t1\n", "build --values - -o s").succeeds();
    let cases = [
        ("build - -o t", "key"),
        ("build --raw - -o t", "key"),
        ("build --encoding latin1 - -o t", "key"),
        ("rank s", "key"),
        ("get s", "key"),
        ("build --values - -o t", "line"),
        ("add --values store -", "line"),
    ];
    for (arguments, noun) in cases {
        let script =
            format!("ulimit -v 262144; (printf 'k\\t'; cat /dev/zero) | \"$0\" {arguments}");
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_trieseg")]).current_dir(directory.0.path());
        Ran::from(shell.output().unwrap()).fails(&format!("line 1: the {noun} is over the limit"));
    }
    assert_eq!(directory.file_count(), 1);
}
