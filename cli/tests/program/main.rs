//! Tests of the CLI, which run the binary as a user does.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

mod commands;
mod corruption;
mod fields;
#[cfg(target_os = "linux")]
mod file_systems;
mod lists;
mod release_1;
mod release_2;
mod seen;
mod store;
mod table_ranges;
mod tables;
mod urls;

use std::io::Write;
use std::process::{Command, Output, Stdio};

/// A directory to run the CLI in.
struct Workdir(tempfile::TempDir);

/// The exit status, standard output and standard error of a finished command, with assertions that
/// can be chained.
struct Ran {
    status: i32,
    out: Vec<u8>,
    err: String,
}

impl Workdir {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.0.path().join(name)).unwrap()
    }

    fn file_count(&self) -> usize {
        self.0.path().read_dir().unwrap().count()
    }

    /// The CLI with the space-separated arguments `words`.
    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_trieseg"));
        command.current_dir(self.0.path()).args(words.split(' '));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, words: &str) -> Ran {
        self.pipe("", words)
    }

    fn pipe(&self, input: impl AsRef<[u8]>, words: &str) -> Ran {
        let mut child = self.command(words).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        let output = std::thread::scope(|scope| {
            // A write error is ignored, because the CLI may exit before it has read all its input.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        output.into()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let err = String::from_utf8(output.stderr).unwrap();
        Self { status: output.status.code().unwrap(), out: output.stdout, err }
    }
}

impl Ran {
    #[track_caller]
    fn prints(self, status: i32, out: impl AsRef<[u8]>) -> Self {
        let found = (self.status, self.out.escape_ascii().to_string());
        assert_eq!(found, (status, out.as_ref().escape_ascii().to_string()), "{}", self.err);
        self
    }

    #[track_caller]
    fn succeeds(self) -> Self {
        self.prints(0, "")
    }

    /// Asserts that standard error contains `words`.
    #[track_caller]
    fn says(self, words: &str) -> Self {
        assert!(self.err.contains(words), "{}", self.err);
        self
    }

    /// Asserts exit status 2, no output, and an error message that contains `words`.
    #[track_caller]
    fn fails(self, words: &str) -> Self {
        self.prints(2, "").says(words)
    }
}
