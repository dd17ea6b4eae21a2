//! Output paths and stores under unusual permissions, and on file systems that lack a feature.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use rustix::fs::{XattrFlags, getxattr, setxattr};

use super::{Ran, Workdir};

const NOBODY: u32 = 65534;
const BUILD: &str = "trieseg build \"$LIST\" -o";
const SORT: &str = "sort \"$LIST\" -o";

/// A temporary directory with a list of the keys `a` and `b`, in which shell scripts run.
struct Sandbox {
    directory: Workdir,
    is_root: bool,
}

impl Sandbox {
    fn new() -> Self {
        let directory = Workdir::new();
        let is_root = directory.0.path().metadata().unwrap().uid() == 0;
        let sandbox = Self { directory, is_root };
        // An unprivileged user may be unable to reach the build directory. The copy is made by
        // another process: a child forked while this one wrote it would cause ETXTBSY.
        let binary = env!("CARGO_BIN_EXE_trieseg");
        let mut install = Command::new("install");
        assert!(install.arg(binary).arg(sandbox.path("trieseg")).status().unwrap().success());
        if is_root {
            chown(sandbox.path(""), Some(NOBODY), Some(NOBODY)).unwrap();
        }
        sandbox.run("printf 'b\\na\\n' > list").succeeds();
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.0.path().join(name)
    }

    fn shell(&self, script: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-ec", &format!("umask 022; PATH=$PWD:$PATH; LIST=$PWD/list; {script}")]);
        shell.current_dir(self.path(""));
        shell
    }

    /// Runs `script` without privileges, since root ignores permissions.
    fn run(&self, script: &str) -> Ran {
        let mut shell = self.shell(script);
        if self.is_root {
            shell.uid(NOBODY).gid(NOBODY);
        }
        shell.output().unwrap().into()
    }

    /// Runs `script` as the user who runs the tests, which may be root.
    fn run_as_self(&self, script: &str) -> Ran {
        self.shell(script).output().unwrap().into()
    }

    /// Runs `command` under strace with `flags`, and returns the trace too.
    fn trace(&self, flags: &str, command: &str) -> (Ran, String) {
        let ran = self.run(&format!("strace -f -y -o calls {flags} {command}"));
        (ran, fs::read_to_string(self.path("calls")).unwrap())
    }

    #[track_caller]
    fn assert_has_keys(&self, name: &str) {
        self.run_as_self(&format!("trieseg list {name}")).prints(0, "a\nb\n");
    }

    /// The owner, group and mode of a file.
    fn access(&self, name: &str) -> (u32, u32, u32) {
        let metadata = self.path(name).metadata().unwrap();
        (metadata.uid(), metadata.gid(), metadata.mode() & 0o7777)
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        // Restore the permissions that a test has removed, or its directories could not be deleted.
        self.run_as_self("chmod -R u+rwx .");
    }
}

#[test]
fn an_output_path_behaves_as_that_of_sort() {
    let cases = [
        ("umask 027", "out"),
        ("echo old > out; chmod 604 out", "out"),
        ("echo old > out; chmod 200 out", "out"),
        ("echo old > out; chmod 444 out", "out"),
        ("echo old > file; chmod 444 file; ln -s file out", "out"),
        ("echo old > file; chmod 600 file; ln -s file out", "out"),
        ("ln -s missing out", "out"),
        ("mkdir d; ln -s ../missing d/link; ln -s d/link out", "out"),
        ("ln -s missing/file out", "out"),
        ("ln -s missing/ out", "out"),
        ("ln -s out out", "out"),
        ("mkdir out", "out"),
        ("mkdir d; chmod 333 d", "d/out"),
        ("mkdir d; chmod 555 d", "d/out"),
        ("mkdir -p d/e; cd d/e; chmod 0 ..", "out"),
        ("mkdir -p d/e; cd d/e; echo old > out; chmod 0 ..", "out"),
        (":", "missing/out"),
        (":", "out/"),
        (":", "out/."),
        (":", &"n".repeat(255)),
        (":", &"n".repeat(256)),
    ];
    let sandbox = Sandbox::new();
    let outcome = |tool: &str, setup: &str, output: &str| {
        let ran = sandbox.run(&format!("mkdir case; cd case; {setup}; {tool} {output}"));
        // Each name, with its type, mode, link target, and whether it still has the old content.
        let tree = sandbox.run(
            "find case -type d -exec chmod 755 {} ';'
            find case -printf '%p %y %m %l\\n' | sort
            find case -type f -size 4c -exec grep -l old {} + || :
            rm -rf case",
        );
        assert_eq!(tree.status, 0, "{}", tree.err);
        (ran.status, String::from_utf8(tree.out).unwrap())
    };
    let differing = Vec::from_iter(cases.into_iter().filter_map(|(setup, output)| {
        let [ours, sorts] = [BUILD, SORT].map(|tool| outcome(tool, setup, output));
        (ours != sorts).then_some((setup, output, ours, sorts))
    }));
    assert!(differing.is_empty(), "{differing:#?}");
}

#[test]
fn a_replaced_output_keeps_its_owner_and_group() {
    let sandbox = Sandbox::new();
    // Only root can give a file away. Other users test the last group that they belong to.
    let owner = if sandbox.is_root { "1234:5678" } else { ":$(id -G | sed 's/.* //')" };
    for mode in ["640", "6750"] {
        for (tool, name) in [(BUILD, "ours"), (SORT, "sorts")] {
            let setup = format!("echo old > {name}; chown {owner} {name}; chmod {mode} {name}");
            sandbox.run_as_self(&format!("{setup}; {tool} {name}")).succeeds();
        }
        assert_eq!(sandbox.access("ours"), sandbox.access("sorts"));
        sandbox.assert_has_keys("ours");
    }
    if !sandbox.is_root {
        return;
    }
    // An unprivileged user can keep neither owner nor group. The file is still replaced, but that
    // user's group must gain no access.
    sandbox.run_as_self("chmod 6662 ours").succeeds();
    sandbox.run(&format!("{BUILD} ours")).succeeds();
    assert_eq!(sandbox.access("ours"), (NOBODY, NOBODY, 0o622));

    sandbox.run_as_self("mkdir -m 1777 tmp; echo old > tmp/out; chmod 666 tmp/out").succeeds();
    sandbox.run(&format!("{BUILD} tmp/out")).fails("sticky directory");
    sandbox.run("ls -A tmp; cat tmp/out").prints(0, "out\nold\n");
}

#[test]
fn a_replaced_output_keeps_its_acl_and_extended_attributes() {
    const ACL: &str = "system.posix_acl_access";
    // Version 2, then (tag, permissions, id) for the owner, user 1234, the group, the mask and
    // others.
    let entries = [(1u32, 6, !0u32), (2, 4, 1234), (4, 0, !0), (0x10, 4, !0), (0x20, 0, !0)];
    let words =
        entries.into_iter().flat_map(|(tag, permissions, id)| [tag | permissions << 16, id]);
    let acl = Vec::from_iter([2].into_iter().chain(words).flat_map(u32::to_le_bytes));

    let sandbox = Sandbox::new();
    let set = |name, key, value| setxattr(sandbox.path(name), key, value, XattrFlags::empty());
    let get = |name, key| {
        let mut value = [0; 100];
        getxattr(sandbox.path(name), key, &mut value[..]).map(|len| value[..len].to_vec()).ok()
    };
    sandbox.run("echo old > out; echo old > plain").succeeds();
    for (key, value) in [(ACL, &acl[..]), ("user.origin", b"crawl")] {
        // The temporary directory's file system may lack either feature.
        let expected = set("out", key, value).ok().map(|()| value.to_vec());
        sandbox.run(&format!("{BUILD} out")).succeeds();
        assert_eq!(get("out", key), expected);
    }
    let _ = set("", "system.posix_acl_default", &acl);
    sandbox.run(&format!("{BUILD} plain")).succeeds();
    assert_eq!((get("plain", ACL), sandbox.access("plain").2), (None, 0o644));
}

#[test]
fn what_a_rename_cannot_replace_is_refused_and_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.run("mkdir d; echo old > d/out; chmod 555 d; mkfifo pipe").succeeds();
    sandbox.run(&format!("{BUILD} d/out")).fails("in the directory of d/out");
    sandbox.run(&format!("{BUILD} pipe")).fails("not a regular file");
    sandbox.run("test -p pipe; cat d/out").prints(0, "old\n");
}

#[test]
fn segments_and_stores_are_written_in_a_directory_that_cannot_be_read() {
    let sandbox = Sandbox::new();
    // To its owner, mode 0333 is what 0733 is to everyone else.
    sandbox.run("mkdir -m 333 drop").succeeds();
    for command in ["build list -o drop/out", "merge drop/out -o drop/out", "add drop/store list"] {
        sandbox.run(&format!("trieseg {command}")).succeeds();
    }
    sandbox.assert_has_keys("drop/out");
    sandbox.assert_has_keys("drop/store");

    // A store must list its own directory, to find what a crash has left.
    sandbox.run("chmod 333 drop/store; echo c | trieseg add drop/store -").fails("cannot open");
    sandbox.assert_has_keys("drop/store");
}

#[test]
fn a_store_is_created_under_a_parent_that_can_only_be_searched() {
    let sandbox = Sandbox::new();
    sandbox.run("mkdir -p home/store").succeeds();
    fs::set_permissions(sandbox.path("home"), Permissions::from_mode(0o111)).unwrap();
    sandbox.run("trieseg add home/store list").succeeds();
    sandbox.assert_has_keys("home/store");
}

#[test]
fn a_store_is_created_with_its_missing_parents() {
    let sandbox = Sandbox::new();
    for store in ["a/b/c/store", "d/../e/store/"] {
        sandbox.run(&format!("trieseg add {store} list")).succeeds();
        sandbox.assert_has_keys(store);
    }
    symlink("nowhere", sandbox.path("link")).unwrap();
    sandbox.run("trieseg add link/store list").fails("link is a dangling symbolic link");
    sandbox.run("trieseg add list/a/store list").fails("cannot create the store");
    sandbox.run("trieseg remove x/store list").fails("x/store");
    assert!(!sandbox.path("x").exists());
}

#[test]
#[ignore = "needs strace"]
fn system_calls_make_new_parents_and_unreadable_directories_durable() {
    let sandbox = Sandbox::new();
    let (ran, calls) = sandbox.trace("-e trace=fsync", "trieseg add a/b/store list");
    ran.succeeds();
    let root = sandbox.path("").canonicalize().unwrap();
    for (call, parent) in calls.lines().zip(["", "/a", "/a/b"]) {
        assert!(call.contains(&format!("<{}{parent}>)", root.display())), "{calls}");
    }

    sandbox.run("mkdir -m 333 drop").succeeds();
    let (ran, calls) = sandbox.trace("-e trace=/^rename,syncfs", &format!("{BUILD} drop/out"));
    ran.succeeds();
    assert!(calls.split_once("rename").unwrap().1.contains("syncfs("), "{calls}");
}

#[test]
#[ignore = "needs strace"]
fn system_calls_that_cannot_fsync_a_directory_are_told_from_a_failing_disk() {
    let sandbox = Sandbox::new();
    sandbox.run("mkdir -p d/store").succeeds();
    // `-P` limits the faults to calls on the two directories.
    let directories = "-P \"$PWD/d\" -P \"$PWD/d/store\"";
    for fault in ["fsync:error=EINVAL", "fsync:error=EOPNOTSUPP", "fsync,syncfs:error=ENOSYS"] {
        for command in ["build list -o d/out", "add d/store list", "compact d/store"] {
            let flags = format!("{directories} -e inject={fault}");
            let (ran, calls) = sandbox.trace(&flags, &format!("trieseg {command}"));
            ran.succeeds();
            assert!(calls.contains("INJECTED") && calls.contains("syncfs("), "{calls}");
        }
        sandbox.assert_has_keys("d/out");
        sandbox.assert_has_keys("d/store");
    }
    for faults in ["fsync:error=EIO", "fsync:error=EINVAL -e inject=syncfs:error=EIO"] {
        sandbox.run("echo old > d/out").succeeds();
        let flags = format!("{directories} -e inject={faults}");
        let (ran, _) = sandbox.trace(&flags, &format!("{BUILD} d/out"));
        ran.fails("the new file is in place at d/out");
        sandbox.assert_has_keys("d/out");
    }
}

#[test]
#[ignore = "needs strace"]
fn system_calls_that_refuse_hard_links_fall_back_on_a_named_file() {
    for error in ["EPERM", "EOPNOTSUPP", "EMLINK"] {
        let sandbox = Sandbox::new();
        let flags = format!("-e trace=linkat,fsync -e inject=linkat:error={error}");
        sandbox.run("mkdir d; echo old > d/out; chmod 640 d/out").succeeds();

        // The second fsync is that of the named file.
        let failing = format!("{flags} -e inject=fsync:error=EIO:when=2");
        sandbox.trace(&failing, &format!("{BUILD} d/out")).0.fails("Input/output error");
        sandbox.run("ls -A d; cat d/out").prints(0, "out\nold\n");

        sandbox.trace(&flags, &format!("{BUILD} d/out")).0.succeeds();
        sandbox.assert_has_keys("d/out");
        sandbox.run("ls -A d; stat -c %a d/out").prints(0, "out\n640\n");

        sandbox.trace(&flags, "trieseg add store list").0.succeeds();
        sandbox.trace(&failing, "trieseg backup store -o copy").0.fails("Input/output error");
        sandbox.run("test ! -e copy").succeeds();
        sandbox.trace(&flags, "trieseg backup store -o copy").0.succeeds();
        sandbox.assert_has_keys("copy");
        sandbox.run("stat -c %h copy/* | uniq").prints(0, "1\n");
        sandbox.run("stat -c %a store/* | uniq").prints(0, "644\n");
    }
}

#[cfg(feature = "rocksdb")]
#[test]
fn an_export_is_written_in_a_directory_that_cannot_be_read() {
    let sandbox = Sandbox::new();
    sandbox.run("mkdir -m 333 drop; trieseg build list -o in.seg").succeeds();
    sandbox.run("trieseg export in.seg -o drop/db; trieseg import drop/db -o drop/out").succeeds();
    sandbox.assert_has_keys("drop/out");
}

#[test]
#[ignore = "needs strace"]
fn system_calls_of_a_small_segment_start_no_thread() {
    let sandbox = Sandbox::new();
    sandbox.run("seq 2000000 > long").succeeds();
    for (command, starts_threads) in [
        ("build list -o a.seg", false),
        ("merge a.seg a.seg -o b.seg", false),
        ("build long -o c.seg", true),
    ] {
        let (ran, calls) =
            sandbox.trace("-e trace=/^clone", &format!("trieseg {command} --threads 2"));
        ran.succeeds();
        assert_eq!(calls.contains("clone"), starts_threads, "{calls}");
    }
}
