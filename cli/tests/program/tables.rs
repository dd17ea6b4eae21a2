//! Tests of the commands for other systems' data: `index` and `get --table` on sorted text files,
//! and RocksDB `import` and `export`.

use super::*;

#[test]
fn an_index_finds_all_lines_of_a_key() {
    let directory = Workdir::new();
    for (table, flags, key, lines) in [
        ("New\t1\nNew York\t2\nNew York\t3\nOslo\t4", "", "New York", "New York\t2\nNew York\t3\n"),
        ("New\t1\nNew York\t2\nOslo\t4", "", "Oslo", "Oslo\t4\n"),
        (
            " CDX N b\norg,a)/ 2024 x\norg,a)/ 2025 y\norg,a)/b 2024 z\n",
            "",
            "org,a)/",
            "org,a)/ 2024 x\norg,a)/ 2025 y\n",
        ),
        ("org,a)/ 2024 x\norg,a)/ 2025 y\n", "", "org,a)/ 2025", "org,a)/ 2025 y\n"),
        ("\u{feff}a\r\n\r\na\r\nb\r\n", "", "a", "a\r\na\r\n"),
        ("name,legs\nant,6\nbee,6\n", " --header --delimiter ,", "ant", "ant,6\n"),
    ] {
        directory.write("table", table);
        directory.run(&format!("index table -o index{flags}")).succeeds();
        directory.pipe(key, "get index --table table").prints(0, lines);
        directory.run("get index --table table Ne").prints(1, "\n").says("absent");
        directory.run("verify index --table table").succeeds();
    }
    assert!(directory.run("info index").out.starts_with(b"2 keys"));
    directory.write("table", "ant,6\nbee,6\n");
    directory.run("index table -o index").succeeds().says("--delimiter");
    directory.run("get index ant").fails("--table");
    directory.write("table", "");
    directory.run("index table -o index").succeeds();
    directory.run("get index --table table a").prints(1, "\n");
}

#[test]
fn a_doubtful_cut_gets_a_warning_and_a_sensible_one_none() {
    let directory = Workdir::new();
    for (table, flags, warning) in [
        (&b"00A1:3\n00B2:14\n"[..], "", "--delimiter ':'"),
        (b"ant,6\nbee,6\nodd\n", "", "--delimiter ','"),
        (b"1;Ann Lee\n2;Bo Yang\n", "", "--delimiter ';'"),
        (b"ant|6\n", "", "--delimiter '|'"),
        (b"ant;1,5\nbee;2,25\n", "", "But a semicolon is in 2 of 2 lines"),
        (b"ant;1,5\nbee;2,25\n", " --delimiter ,", "--delimiter ';'"),
        (b"Lee, Ann;12\nYang, Bo;7\n", "", "--delimiter ';'"),
        (b"com,a)/;2020;Home page\ncom,b)/;2021;About us\n", "", "--delimiter ';'"),
        (b"A1,4.50 (EUR)/kg\nB2,3.10 (EUR)/kg\n", "", "--delimiter ','"),
        (b"ant\x016\nbee\x016\n", "", r"--delimiter $'\x01'"),
        (b"ant=6\nbee=6\n", "", "--delimiter '='"),
        (b"ann:1001:aad3b4:::\nbob:1002:aad3b4:::\n", "", "--delimiter ':'"),
        (b"Animals,\n,\nName,Legs\nant,6\nbee,6\n", " --delimiter ,", "--skip 2 --header"),
        (b"Animals\n\nName,Legs\nant,6\nbee,6\n", " --delimiter ,", "--skip 2 --header"),
        (b"YQ==\nYg==\n", "", ""),
        (b"https://a/?q=1\nhttps://b/?q=2\n", "", ""),
        (b"a,1\nb,none\nc,2\nd,3\n", " --delimiter ,", ""),
        (b"{0A1B-2},3\n{0A1C-2},4\n", "", "--delimiter ','"),
        (b"com,a)/;2020\n", "", "--delimiter ';'"),
        (b"00A1:my pass\n00B2:3:2020-01-01 10:00\n", "", "--delimiter ':'"),
        (b"bee\t3\n\xef\xbb\xbfant\t1\n", "", "byte-order mark"),
        (b"ant\t1\n", " --skip 2", "no line"),
        (b"00:1a:2b:3c:4d:5e\n2001:db8::1\n2020-01-01T10:00:00\n", "", ""),
        (b"ant 6\nbee\t6\ncat 4\n", "", "only 1 of 3 lines, first in line 2"),
        (b"ant\t6\nbee 6\ncat\t4\n", "", "missing in 1 of 3 lines, first in line 2"),
        (b"ant;6\nbee;6\n", " --delimiter ,", "--delimiter ';'"),
        (b"\"ant\"\t6\n", "", "--quoted"),
        (b"Name\tLegs\nant\t6\nbee\t6\n", "", "--header"),
        (b"ant ,6\n", " --delimiter ,", "blanks"),
        (b"caf\xe9\t1\n", "", "UTF-8"),
        (b"http://a/\nhttps://a/x,y\nhttps://b:80/\n", "", ""),
        (b"user:17\nuser:18\nuser:19\n", "", ""),
        (b"a:1\tx,y\nb:2\tz,w\n", "", ""),
        (b"10:00 up\n11:00 down\n", "", ""),
        (b" CDX N b\norg,a)/ 2024 {\"a\": 1, \"b\": 2}\norg,b)/ 2024 {}\n", " --header", ""),
        (b"New York\nOslo\n", " --delimiter tab", ""),
    ] {
        directory.write("table", table);
        let ran = directory.run(&format!("index table -o index{flags}")).succeeds().says(warning);
        assert_eq!(ran.err.contains("warning"), !warning.is_empty(), "{}", ran.err);
    }
    directory.write("table", "00A1:3\n00B2:14\n");
    directory.run("index table -o index --delimiter :").succeeds();
    directory.run("get index --table table 00B2").prints(0, "00B2:14\n");
    directory.write("table", "\t1\n\t2\n\na\t3\n");
    directory.run("index table -o index").succeeds().says("2 lines with an empty key");
}

#[test]
fn a_table_sorted_by_whole_lines_is_indexed_and_info_says_so() {
    let directory = Workdir::new();
    directory.write("table", "york city,2\nyork,1\n");
    directory.run("index table -o index --delimiter ,").succeeds();
    directory
        .pipe("york\nyork city\n", "get index --table table")
        .prints(0, "york,1\nyork city,2\n");
    let info = String::from_utf8(directory.run("info index").out).unwrap();
    assert!(info.contains("the comma") && info.contains("whole lines"), "{info}");
    let info: serde_json::Value =
        serde_json::from_slice(&directory.run("info index --json").out).unwrap();
    assert_eq!(
        info["table"],
        serde_json::json!({"delimiter": ",", "quoted": false, "order": "lines"})
    );
}

#[test]
fn the_flags_that_a_refusal_names_mend_it() {
    let directory = Workdir::new();
    for (table, given, named) in [
        ("name,legs\nant,6\nbee,6\n", " --delimiter ,", "--header"),
        ("Legs of 2026\n\nname,legs\nant,6\nbee,6\n,\n", " --delimiter ,", "--skip 2 --header"),
        ("ant,6\n\"b, e\",0\nbee,6\n", " --delimiter ,", "--quoted"),
        ("name\tlegs\nant\t6\n\"b\"\"e\"\t0\nbee\t6\n", "", "--quoted --header"),
        ("country,2019\nAlbania,1\nbee,3\n", " --delimiter ,", "--header"),
        ("a|9\nab|1\nbee|6\n", "", "--delimiter '|'"),
    ] {
        directory.write("table", table);
        directory.run(&format!("index table -o index{given}")).fails(&format!("with {named}"));
        directory
            .run(&format!("index table -o index{given} {}", named.replace('\'', "")))
            .succeeds();
        assert_eq!(directory.run("get index --table table bee").status, 0);
    }
}

#[test]
fn an_unsorted_table_is_not_told_to_cut_its_keys_short() {
    let directory = Workdir::new();
    for (table, flags) in [
        ("https://b/\t1\nhttps://a/\t2\nhttps://c/\t3\nhttps://a/x\t3\n", ""),
        ("https://b/\nhttps://a/\nhttps://c/\nhttps://a/x\n", " --delimiter tab"),
        ("gov,b)/ 2024 {}\ngov,c)/ 2024 {}\ngov,a)/ 2024 {}\ngov,d)/ 2024 {}\n", ""),
        ("2024-01-01 10:00,1\n2024-01-01 09:00,2\n2024-01-02 08:00,3\n", " --delimiter ,"),
    ] {
        directory.write("table", table);
        let ran = directory.run(&format!("index table -o index{flags}")).fails("LC_ALL=C sort");
        assert!(!ran.err.contains("--delimiter"), "{}", ran.err);
    }
}

#[cfg(unix)]
#[test]
fn the_command_that_a_refusal_names_leaves_the_titles_and_the_header_on_top() {
    let directory = Workdir::new();
    directory
        .write("table", "Cities 2026,\n,\nname,pop\namsterdam,1\nBerlin,3\ncairo,5\nDelhi,7\n");
    let ran = directory.run("index table -o index --delimiter ,").fails("for --skip 2 --header");
    let mut shell = Command::new("sh");
    shell.current_dir(directory.0.path()).args(["-c", ran.err.split('`').nth(1).unwrap()]);
    assert!(shell.status().unwrap().success());
    directory.run("index sorted -o index --delimiter , --skip 2 --header").succeeds();
    directory
        .run("list index --table sorted")
        .prints(0, "Berlin,3\nDelhi,7\namsterdam,1\ncairo,5\n");
    directory.write("table", "name,country\nrome,it\nbern,ch\noslo,no\nathens,gr\n");
    directory.run("index table -o index --delimiter ,").fails("If its first line is a header");
}

#[test]
fn a_row_of_empty_fields_is_no_record_among_others() {
    let directory = Workdir::new();
    directory.write("table", "name,n\n,\n\"a, b\",1\nyork city,2\nyork,1\n");
    directory.run("index table -o index --delimiter , --quoted --header").succeeds();
    directory.run("list index --table table --count").prints(0, "3\n");
    directory.write("table", "a,1\n,\nb,2\n");
    directory.run("index table -o index --delimiter ,").succeeds();
    directory.pipe("\n", "get index --table table --raw").prints(1, "\n");
}

#[test]
fn an_index_of_the_first_release_answers_prefixes() {
    let directory = Workdir::new();
    let table = String::from_iter((0..700).map(|n| format!("k{:04}\t{n}\n", n / 2 * 3)));
    directory.write("table", &table);
    directory.write("index", include_bytes!("release_1.idx"));
    for prefix in ["", "k00", "k076", "k0768", "k10", "l"] {
        let lines =
            String::from_iter(table.split_inclusive('\n').filter(|it| it.starts_with(prefix)));
        let ran = directory.run(&format!("list index --table table --prefix={prefix}"));
        ran.prints(lines.is_empty().into(), lines);
    }
}

#[test]
fn the_golden_index_of_a_table_in_the_order_of_its_lines_is_read() {
    let directory = Workdir::new();
    directory.write("table", include_bytes!("../../../tests/golden/2/by-lines.csv"));
    directory.write("index", include_bytes!("../../../tests/golden/2/by-lines.idx"));
    directory.run("get index --table table york").prints(0, "\"york\"\nyork\nyork,0\nyork,1\n");
    directory.run("list index --table table --prefix a,").prints(0, "\"a,\"\"b\",3\n");
}

#[test]
fn an_unsorted_or_unfit_table_is_refused() {
    let directory = Workdir::new();
    for (table, cause) in [
        (&b"a\t1\nc\t2\n\nb\t3\n"[..], "line 4"),
        (b"name\na\n", "--header"),
        (b"b\t1\na\t2\n", "is not sorted, so sort it by bytes: `LC_ALL=C sort table > sorted`"),
        (b"8\tx\n9\ty\n10\tz\n", "by number"),
        (b"ant\t6\nBee\t6\n", "by a locale"),
        (b"ant\t6\n\t0\n", "empty key"),
        (b"\xef\xbb\xbfa\nc\nb\nb\n", "`tail -c +4 table | LC_ALL=C sort"),
        (b"name\tn\nc\t1\nb\t2\na\t3\n", "keeps the header on top"),
        (b"ant\t1\nbee\t2\nTotal\t3\n", "a total"),
        (b"b\t\"x\ny\"\na\t1\n", "one record a line"),
        (b"a\t\"5 inch\nc\t2\nb\t3\nd\t1\n", "LC_ALL=C sort"),
        (b"a\0\n\0b\0\n\0", "UTF-16"),
        (b"a\rb\r", "CR"),
        (b"\xff\xfea\0", "UTF-16"),
    ] {
        directory.write("table", table);
        directory.run("index table -o index").fails(cause);
    }
    directory.write("table", "a,\"two\nlines\"\n");
    directory.run("index table -o index --delimiter , --quoted").fails("one record a line");
    directory.run("index table -o table").fails("would replace");
    assert_eq!(directory.file_count(), 1);
}

#[test]
fn a_changed_table_is_noticed() {
    let directory = Workdir::new();
    let table = String::from_iter((0..100_000).map(|n| format!("{n:06}\tvalue\n")));
    directory.write("table", &table);
    directory.run("index table -o index").succeeds();
    for changed in [table.clone() + "z\t\n", table.replace("099999\tvalue", "099999\tother")] {
        directory.write("table", changed);
        directory.run("get index --table table 000007").fails("has changed");
    }
    // A change between two of the fingerprint's samples is found only by `verify`.
    directory.write("table", table.replace("001000\tvalue", "001000\tother"));
    directory.run("get index --table table 000007").prints(0, "000007\tvalue\n");
    directory.run("verify index --table table").fails("has changed");
}

#[cfg(not(feature = "rocksdb"))]
#[test]
fn without_rocksdb_its_commands_say_how_to_get_it() {
    for words in ["import db -o out", "export in -o db", "import"] {
        Workdir::new().run(words).fails("--features rocksdb");
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn a_store_goes_to_rocksdb_and_back() {
    let directory = Workdir::new();
    directory.pipe("b\t2\na\t1\n", "add --values store -").succeeds();
    directory.run("export store -o db").succeeds();
    directory.run("export store -o db").fails("exists");
    directory.run("import db -o first.seg").succeeds().says("2 keys");
    directory.run("import db --column-family none -o first.seg").fails("no column family");
    directory.run("export first.seg --sst -o files").succeeds().says("1 SST file");
    directory.run("import files/000000.sst -o second.seg").succeeds();
    directory.run("list second.seg --values").prints(0, "a\t1\nb\t2\n");
}
