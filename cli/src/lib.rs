//! The `trieseg` command-line tool: runs a command, and turns its outcome into an exit status.
//!
//! It is a library only so that the Python package can bring the command. That is no stable API.

mod arguments;
mod backup;
mod change;
mod filter;
#[cfg(any(test, feature = "_fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod inputs;
mod inspect;
mod key_buffer;
mod listing;
mod lists;
mod new_keys;
mod place;
mod printer;
mod query;
mod questions;
mod remote;
mod repair;
mod report;
mod rocksdb;
mod source;
mod table;
mod write;

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches};

use arguments::{Command, Printing};
use printer::Printer;

/// How a command that did not fail ended. `Absent` is exit status 1: a key was not found, a filter
/// printed nothing, or a repair lost something.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Done,
    Absent,
}

impl Outcome {
    fn found(found: bool) -> Self {
        if found { Self::Done } else { Self::Absent }
    }
}

fn print_completions(shell: clap_complete::Shell) -> anyhow::Result<Outcome> {
    // Generated into a buffer, because the generator panics on a closed pipe.
    let (mut script, mut printer) = (Vec::new(), Printer::new(Printing::default()));
    clap_complete::generate(shell, &mut Command::command(), "trieseg", &mut script);
    printer.line(String::from_utf8_lossy(&script).trim_end())?;
    printer.flush().map(|()| Outcome::Done)
}

fn exit_with_usage(error: &clap::Error, arguments: &[OsString]) -> ! {
    // In a build without RocksDB, say so before complaining about the command's arguments.
    #[cfg(not(feature = "rocksdb"))]
    if error.use_stderr()
        && arguments.get(1).is_some_and(|name| name == "import" || name == "export")
        && let Err(advice) = rocksdb::without_feature(&())
    {
        report::say(format_args!("trieseg: {advice}\n"));
    }
    let shown = place::without_secrets(&error.to_string(), arguments);
    if shown == error.to_string() {
        error.exit();
    }
    report::say(shown.trim_end());
    std::process::exit(error.exit_code())
}

fn run_command(arguments: &[OsString]) -> anyhow::Result<Outcome> {
    let matches = Command::command().try_get_matches_from(arguments);
    let matches = matches.unwrap_or_else(|error| exit_with_usage(&error, arguments));
    place::refuse_other_urls(&matches)?;
    match Command::from_arg_matches(&matches)? {
        Command::Build(arguments) => write::build(&arguments),
        Command::Merge(arguments) => write::merge(&arguments),
        Command::Add(arguments) => change::add(&arguments),
        Command::Remove(arguments) => change::remove(&arguments),
        Command::Compact(arguments) => change::compact(&arguments),
        Command::Backup(arguments) => backup::backup(&arguments),
        Command::Index(arguments) => table::index(&arguments),
        Command::Import(arguments) => rocksdb::import(&arguments),
        Command::Export(arguments) => rocksdb::export(&arguments),
        Command::List(arguments) => listing::list(&arguments),
        Command::Filter(arguments) => filter::filter(&arguments),
        Command::Rank(arguments) => query::rank(&arguments),
        Command::Key(arguments) => query::key(&arguments),
        Command::Get(arguments) => query::get(&arguments),
        Command::Info(arguments) => inspect::info(&arguments),
        Command::Verify(arguments) => inspect::verify(&arguments),
        Command::Repair(arguments) => repair::repair(&arguments),
        Command::Completions { shell } => print_completions(shell),
    }
}

/// Runs the command line `arguments`, of which the first is the program's name. Returns the exit
/// status, but exits by itself for `--help` or a usage error.
#[doc(hidden)]
pub fn run(arguments: &[OsString]) -> u8 {
    match run_command(arguments) {
        Ok(Outcome::Done) => 0,
        Ok(Outcome::Absent) => 1,
        Err(error) if error.is::<printer::ClosedPipe>() => 0,
        Err(error) => {
            let message = place::without_secrets(&format!("{error:#}"), arguments);
            report::say(format_args!("trieseg: {message}{}", repair::advice(&error)));
            2
        }
    }
}
