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
fn an_unsorted_or_unfit_table_is_refused() {
    let directory = Workdir::new();
    for (table, cause) in [
        (&b"a\t1\nc\t2\n\nb\t3\n"[..], "line 4"),
        (b"name\na\n", "--header"),
        (b"a\rb\r", "CR"),
        (b"\xff\xfea\0", "UTF-16"),
    ] {
        directory.write("table", table);
        directory.run("index table -o index").fails(cause);
    }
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
