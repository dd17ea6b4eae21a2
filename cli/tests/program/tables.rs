use super::*;

#[test]
fn an_index_finds_all_lines_of_a_key() {
    let folder = Folder::new();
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
        folder.write("table", table);
        folder.run(&format!("index table -o index{flags}")).succeeds();
        folder.pipe(key, "get index --table table").prints(0, lines);
        folder.run("get index --table table Ne").prints(1, "\n").says("absent");
        folder.run("verify index --table table").succeeds();
    }
    assert!(folder.run("info index").out.starts_with(b"2 keys"));
    folder.write("table", "ant,6\nbee,6\n");
    folder.run("index table -o index").succeeds().says("--delimiter");
    folder.run("get index ant").fails("--table");
    folder.write("table", "");
    folder.run("index table -o index").succeeds();
    folder.run("get index --table table a").prints(1, "\n");
}

#[test]
fn an_unsorted_or_unfit_table_is_refused() {
    let folder = Folder::new();
    for (table, cause) in [
        (&b"a\t1\nc\t2\n\nb\t3\n"[..], "line 4"),
        (b"name\na\n", "--header"),
        (b"a\rb\r", "CR"),
        (b"\xff\xfea\0", "UTF-16"),
    ] {
        folder.write("table", table);
        folder.run("index table -o index").fails(cause);
    }
    folder.run("index table -o table").fails("would replace");
    assert_eq!(folder.file_count(), 1);
}

#[test]
fn a_changed_table_is_noticed() {
    let folder = Folder::new();
    let table = String::from_iter((0..100_000).map(|n| format!("{n:06}\tvalue\n")));
    folder.write("table", &table);
    folder.run("index table -o index").succeeds();
    for changed in [table.clone() + "z\t\n", table.replace("099999\tvalue", "099999\tother")] {
        folder.write("table", changed);
        folder.run("get index --table table 000007").fails("has changed");
    }
    // Between two samples.
    folder.write("table", table.replace("001000\tvalue", "001000\tother"));
    folder.run("get index --table table 000007").prints(0, "000007\tvalue\n");
    folder.run("verify index --table table").fails("has changed");
}

#[cfg(not(feature = "rocksdb"))]
#[test]
fn without_rocksdb_its_commands_say_how_to_get_it() {
    for words in ["import db -o out", "export in -o db", "import"] {
        Folder::new().run(words).fails("--features rocksdb");
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn a_store_goes_to_rocksdb_and_back() {
    let folder = Folder::new();
    folder.pipe("b\t2\na\t1\n", "add --values store -").succeeds();
    folder.run("export store -o db").succeeds();
    folder.run("export store -o db").fails("exists");
    folder.run("import db -o first.seg").succeeds().says("2 keys");
    folder.run("import db --column-family none -o first.seg").fails("no column family");
    folder.run("export first.seg --sst -o files").succeeds().says("1 SST file");
    folder.run("import files/000000.sst -o second.seg").succeeds();
    folder.run("list second.seg --values").prints(0, "a\t1\nb\t2\n");
}
