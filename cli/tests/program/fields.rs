//! Tests of lists with several fields: delimiters, quotes, headers and integer columns.

use super::*;

#[test]
fn a_list_saved_by_a_spreadsheet_gives_the_same_entries() {
    let directory = Workdir::new();
    for (list, flags) in [
        ("ant\t6\nb,e\"e\tsix, or \"so\"\n", ""),
        ("ant;6\r\n;\r\nb,e\"e;six, or \"so\"", " --delimiter ;"),
        ("ant,6\n\"b,e\"\"e\",\"six, or \"\"so\"\"\"\n", " --delimiter , --quoted"),
        (
            "\u{feff}\"Title\n\n\"the\nname\",legs\n\"ant\",\"6\"\n\"\",\"\"\n\"b,e\"\"e\",\"six, or \"\"so\"\"\"",
            " --delimiter , --quoted --skip 2 --header",
        ),
    ] {
        directory.pipe(list, &format!("build - --values -o out{flags}")).succeeds();
        directory.pipe(list, &format!("add store - --values{flags}")).succeeds();
        for path in ["out", "store"] {
            directory
                .run(&format!("list {path} --values"))
                .prints(0, "ant\t6\nb,e\"e\tsix, or \"so\"\n");
        }
        directory.pipe(list, &format!("remove store - --values{flags}")).succeeds();
        directory.run("list store").succeeds();
    }
}

#[test]
fn quoted_fields_keep_their_line_endings_and_several_keep_their_quotes() {
    let directory = Workdir::new();
    let list = "a,\"1\r\n\n2\"\r\nb,\"x,y\",z\r\n\"\",empty\r\n";
    directory.pipe(list, "build - --values --delimiter , --quoted -o out").succeeds();
    directory.run("get out a b -z").prints(0, "1\r\n\n2\0\"x,y\",z\0");
    directory.pipe(list, "build - --delimiter , --quoted -o out").succeeds();
    directory.run("list out").prints(0, "\na\nb\n");
    directory.pipe("c,1\n\"b\",2\n", "filter out --delimiter , --quoted").prints(0, "\"b\",2\n");
    directory.pipe("a,\"1\n2\"\n", "filter out --delimiter , --quoted").prints(0, "a,\"1\n2\"\n");
    directory.run("list out --through a").prints(0, "\na\n");
    directory.pipe("a\t1\n\"\"\t\"\"\n", "build - --values --quoted -o out").succeeds();
    directory.run("list out").prints(0, "a\n");
}

#[test]
fn a_list_that_needs_a_flag_says_which() {
    let directory = Workdir::new();
    for (list, flags, cause) in [
        ("ant,6\n", "--values", "--delimiter ','"),
        ("Legs\nant\t6\n", "--values", "--skip"),
        ("\"ant\";6\n", "--values --quoted", "--delimiter ';'"),
        ("a\t1\n\"b\t2\nc\t3\n", "--values --quoted", "line 2: a quote is never closed"),
        ("\"5\" pipe\"x\n", "--quoted", "closing quote"),
        ("a\t1\t\"x\nb\t2\nc\t\"z\"\n", "--values --quoted", "closing quote"),
        ("name;legs\nant;6\n", "--values --delimiter , --header", "--delimiter ';'"),
        ("name\tlegs\n", "--values --columns 1", "--header"),
        ("all\t2026\nname\tlegs\n", "--values --columns 1 --header", "--skip"),
        ("a\t1\nb\t-1\n", "--values --columns 1", "line 2: \"-1\" is not an integer"),
        ("a\t1\t2\n", "--values --columns 1", "followed by 2"),
    ] {
        directory.pipe(list, &format!("build - -o out {flags}")).fails(cause);
    }
    assert_eq!(directory.file_count(), 0);
    directory
        .pipe("ant;6\n", "build - -o out --delimiter ,")
        .succeeds()
        .says("lacks the --delimiter");
    let titled = "sep=,\nname,legs\nant,6\n";
    directory
        .pipe(titled, "build - -o out --delimiter , --values --header")
        .succeeds()
        .says("--skip");
    directory.pipe(titled, "build - -o out --delimiter , --header").succeeds().says("--skip");
    for (list, key) in [("\"a,b\",1\n", "\"a\n"), ("\"a\",1\n", "\"a\"\n"), ("a,\"1,5\"\n", "a\n")]
    {
        directory.pipe(list, "build - -o out --values --delimiter ,").succeeds().says("--quoted");
        directory.run("list out").prints(0, key);
    }
}

#[test]
fn integer_columns_come_back_as_they_went_in() {
    let (directory, list) = (Workdir::new(), "a\t0\t18446744073709551615\nb\t7\t8\n");
    directory.pipe(list, "build - --values --columns 2 -o out.seg").succeeds();
    directory.run("list out.seg --values").prints(0, list);
    directory.run("add store out.seg").succeeds();
    directory.pipe("c\t1\t2\n", "add store - --values").fails("--columns");
    let csv = "b,\"1\", 2,\nc,3,4\n";
    let flags = "--values --columns 2 --delimiter , --quoted --print-new";
    directory.pipe(csv, &format!("add store - {flags}")).prints(0, "c\n");
    directory.run("get store b c").prints(0, "1\t2\n3\t4\n");
}

#[test]
fn fuzzy_search_takes_transpositions_and_prefixes() {
    let directory = Workdir::new();
    directory.pipe("receive\nreceiver\nrecent\nrelieve\n", "build - -o words").succeeds();
    directory.run("list words --fuzzy recieve").prints(0, "relieve\n");
    directory.run("list words --fuzzy recieve --transpositions").prints(0, "receive\nrelieve\n");
    directory.run("list words --fuzzy-prefix receiv --distance 0").prints(0, "receive\nreceiver\n");
    directory.run("list words --fuzzy-prefix ercen --transpositions").prints(0, "recent\n");
    directory.run("list words --fuzzy-prefix ercen").prints(1, "");
    directory.run("list words --transpositions").fails("--fuzzy");
    directory.run("list words --fuzzy a --fuzzy-prefix a").fails("cannot be used with");
}
