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
    let folder = Folder::new();
    folder.pipe(CLEAN, "build - -o clean").succeeds();
    let (marked, windows) =
        (format!("\u{feff}{CLEAN}"), format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")));
    let (front, back) = CLEAN.as_bytes().split_at(8);
    let variants = [
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', "\n\n \t\n").into(),
        marked.repeat(2).into(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(front), gzip(back)].concat(),
        [zstd(front), zstd(back)].concat(),
        gzip(&zstd(windows.as_bytes())),
        windows.into_bytes(),
    ];
    for variant in variants {
        folder.write("list.txt", &variant);
        let ran = folder.run("build list.txt -o variant").succeeds();
        assert!(
            folder.read("variant") == folder.read("clean") && !ran.err.contains("warning"),
            "{variant:?}"
        );
    }
    folder
        .pipe("a\r\n\r\nb\n\n", "build - -o s")
        .says("4 lines read, 2 blank lines skipped, 0 duplicates, 2 keys");
}

#[test]
fn doubtful_bytes_are_kept_with_a_warning_that_names_the_cure() {
    let (folder, list) = (Folder::new(), b"a\n b\ncaf\xe9\n");
    let ran = folder.pipe(list, "build - -o s").succeeds();
    ran.says("line 2 has blanks").says("--trim").says("line 3 is not UTF-8").says("--encoding");
    folder.run("list s").prints(0, b" b\na\ncaf\xe9\n");
    folder.pipe(list, "build - --trim --encoding latin1 -o s").succeeds();
    folder.run("list s").prints(0, "a\nb\ncafé\n");
    folder.pipe(list, "build - --encoding utf-8 -o s").fails("line 3: it is not UTF-8");
    folder.pipe(utf16("a\nb\n", u16::to_le_bytes), "build - -o s").says("NUL byte");
}

#[test]
fn raw_takes_the_bytes_between_newlines() {
    let folder = Folder::new();
    folder.pipe("\u{feff}a\r\n\n b\n", "build --raw - -o s").succeeds();
    folder.run("list s").prints(0, "\n b\n\u{feff}a\r\n");
}

#[test]
fn a_list_that_is_cut_short_fails_and_the_old_output_stays() {
    let folder = Folder::new();
    folder.write("out", "old");
    let list = String::from_iter((0..5000).map(|n| format!("{n}\n")));
    for packed in [gzip(list.as_bytes()), zstd(list.as_bytes())] {
        for len in [4, packed.len() / 2, packed.len() - 1] {
            folder.write("list", &packed[..len]);
            folder.run("build list -o out").fails("cannot read list").says("cut short");
        }
    }
    assert_eq!((folder.read("out"), folder.file_count()), (b"old".to_vec(), 2));
}

#[test]
fn a_key_past_the_limit_is_refused_with_its_line() {
    let (folder, longest) = (Folder::new(), "k".repeat(trieseg::MAX_KEY_LEN));
    folder.pipe(format!("a\n{longest}\r\n"), "build - -o s").succeeds();
    assert_eq!(folder.run("key s 1").out.len(), longest.len() + 1);
    for excess in ["k\n", &longest] {
        folder
            .pipe(format!("a\n{longest}{excess}"), "build - -o t")
            .fails("line 2: the key is over the limit");
    }
}

#[test]
fn a_list_is_not_taken_for_the_output_nor_an_archive_for_a_list() {
    let folder = Folder::new();
    ["a.txt", "b.txt"].iter().for_each(|name| folder.write(name, name));
    folder.run("build -o a.txt b.txt").fails("would replace");
    let input = std::fs::File::open(folder.0.path().join("a.txt")).unwrap();
    assert!(!folder.command("build - -o a.txt").stdin(input).output().unwrap().status.success());
    assert_eq!(folder.read("a.txt"), b"a.txt");
    folder.pipe([&[0; 257][..], b"ustar\0"].concat(), "build - -o out").fails("tar archive");
    folder.pipe("BZh11AY&SY", "build - -o out").fails("bzip2");
}
