//! URLs as arguments, with and without the `remote` feature. The server is on loopback.

#[cfg(feature = "remote")]
#[path = "../../../bridges/object-store/tests/remote/server.rs"]
mod server;

use super::*;

/// No test that uses it sends a request.
const SIGNED: &str = "http://me:hunter2@127.0.0.1:9/a.seg?signature=hunter2";

#[test]
fn a_url_is_refused_without_its_secrets_where_a_local_path_is_needed() {
    let workdir = Workdir::new();
    workdir.write("list", "a\n");
    for command in [
        "build list -o URL",
        "build URL -o out",
        "add URL list",
        "add store URL",
        "compact URL",
        "repair URL -o out",
        "index URL -o out",
    ] {
        let ran = workdir.run(&command.replace("URL", SIGNED)).fails("needs a local path");
        assert!(!ran.err.contains("hunter2"), "{}", ran.err);
    }
    for command in ["URL", "info list URL", "list list --limit=URL"] {
        let ran = workdir.run(&command.replace("URL", SIGNED)).fails("http://...");
        assert!(!ran.err.contains("hunter2"), "{}", ran.err);
    }
    assert_eq!(workdir.file_count(), 1);
    workdir.run("build list -o a.seg").succeeds();
    for command in
        ["key a.seg http://a/?s=hunter2", "info a:9/b?s=hunter2", "info http:/me:hunter2@a"]
    {
        let ran = workdir.run(command).fails("...");
        assert!(!ran.err.contains("hunter2"), "{}", ran.err);
    }
}

#[test]
#[cfg(unix)]
fn a_local_directory_that_is_named_like_a_scheme_stays_local() {
    let workdir = Workdir::new();
    std::fs::create_dir_all(workdir.0.path().join("http:/localhost")).unwrap();
    workdir.pipe("a\n", "build - -o http://localhost/a.seg").succeeds();
    workdir.run("list http://localhost/a.seg").prints(0, "a\n");
}

#[test]
#[cfg(not(feature = "remote"))]
fn without_the_feature_a_url_says_how_to_get_it() {
    let ran = Workdir::new().run(&format!("list {SIGNED}")).fails("--features remote");
    assert!(!ran.err.contains("hunter2"));
}

#[cfg(feature = "remote")]
mod served {
    use trieseg::whole::MonotoneHash;

    use super::server::{Quirk, Server};
    use super::*;

    fn lines() -> String {
        (0..30_000_u64).map(|n| format!("{n:05}{:x}\t{n}\n", (n + 2).wrapping_pow(29))).collect()
    }

    /// A segment, a store, a table index and a hash, both here and under `/bucket` of a server.
    fn published() -> (Workdir, Server) {
        let (workdir, server) = (Workdir::new(), Server::start().unwrap());
        workdir.write("table", lines());
        workdir.run("build table --values -o a.seg").succeeds();
        workdir.run("add store a.seg").succeeds();
        workdir.run("index table -o a.idx").succeeds();
        workdir.write("a.hash", MonotoneHash::build(["a", "b"]).unwrap().as_bytes());
        let files = workdir.0.path().join("store").read_dir().unwrap();
        let files = files.map(|file| format!("store/{}", file.unwrap().file_name().display()));
        for name in files.chain(["a.seg", "a.idx", "a.hash"].map(String::from)) {
            server.put(&format!("bucket/{name}"), workdir.read(&name));
        }
        (workdir, server)
    }

    #[test]
    fn every_command_that_reads_prints_the_same_for_a_url() {
        let (workdir, server) = published();
        let keys = String::from_iter(
            lines()
                .lines()
                .step_by(70)
                .map(|line| format!("{}\nabsent\n", line.split_once('\t').unwrap().0)),
        );
        let on_both =
            ["list @ --values", "list @ --regex 1.*f --reverse", "rank @", "rank @ --hash"];
        let on_both = on_both.into_iter().chain(["key @ 7 99999", "get @", "info @", "verify @"]);
        let names = ["a.seg", "store", "store/"];
        let others = [
            ("get @ --table table", "a.idx"),
            ("verify @ --table table", "a.idx"),
            ("info @", "a.idx"),
            ("info @", "a.hash"),
            ("info @ --json", "store/trieseg.manifest"),
        ];
        for (command, name) in on_both.flat_map(|c| names.map(|name| (c, name))).chain(others) {
            let local = workdir.pipe(&keys, &command.replace('@', name));
            assert!(local.status < 2, "{}", local.err);
            let url = format!("{}/bucket/{name}?signature=hunter2", server.url);
            let remote = workdir.pipe(&keys, &command.replace('@', &url));
            assert!(!remote.prints(local.status, local.out).err.contains("hunter2"));
        }
        workdir.run(&format!("merge {}/bucket/a.seg -o copy.seg", server.url)).succeeds();
        workdir.run("merge a.seg -o local.seg").succeeds();
        assert!(workdir.read("copy.seg") == workdir.read("local.seg"));

        server.take_traffic();
        workdir.pipe(&keys, &format!("rank {}/bucket/a.seg", server.url));
        assert!(server.take_traffic().0 < 6, "the keys are fetched together");
    }

    #[test]
    fn a_local_index_serves_a_table_on_a_server_with_one_request_for_a_key() {
        let (workdir, server) = published();
        let url = server.put("bucket/table", lines());
        let keys = Vec::from_iter(
            lines().lines().step_by(999).map(|it| it.split_once('\t').unwrap().0.to_owned()),
        );
        let requests = |command: &str, input: &str| {
            let local = workdir.pipe(input, &format!("{command} --table table"));
            server.take_traffic();
            workdir.pipe(input, &format!("{command} --table {url}")).prints(0, local.out);
            server.take_traffic().0
        };
        let opening = requests("get a.idx", "");
        assert_eq!(requests("get a.idx", &keys.join("\n")), opening + keys.len());
        assert_eq!(requests("list a.idx --prefix 123", ""), opening + 1);
        requests("verify a.idx", "");
        server.put("bucket/table", lines().replace("\t0\n", "\t1\n"));
        workdir.run(&format!("get a.idx --table {url} a")).fails("has changed");
    }

    #[test]
    fn s3_is_configured_by_the_environment() {
        let (workdir, server) = published();
        let mut command = workdir.command("list s3://bucket/a.seg --count");
        command.env_clear().env("AWS_ENDPOINT_URL", &server.url);
        command.envs([("AWS_ACCESS_KEY_ID", "reader"), ("AWS_SECRET_ACCESS_KEY", "hunter2")]);
        Ran::from(command.output().unwrap()).prints(0, "30000\n");
        assert!(server.state().requests[0].contains("Credential=reader/"));
    }

    #[test]
    fn a_failure_names_the_url_and_the_cause() {
        let (workdir, server) = published();
        for (name, quirk, cause) in [
            ("absent.seg", Quirk::None, "404"),
            ("absent/", Quirk::None, "store"),
            ("a.idx", Quirk::None, "an index without keys"),
            ("a.seg", Quirk::IgnoresRanges, "ignores range requests"),
            ("store", Quirk::IgnoresRanges, "ignores range requests"),
            ("a.seg", Quirk::Refuses(403), "403"),
            ("store/", Quirk::Refuses(403), "403"),
        ] {
            server.state().quirk = quirk;
            let url = format!("{}/bucket/{name}", server.url);
            let ran = workdir.run(&format!("list {url}?signature=hunter2")).fails(cause).says(&url);
            assert!(!ran.err.contains("hunter2"), "{}", ran.err);
        }
    }
}
