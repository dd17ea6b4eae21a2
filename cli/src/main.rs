//! The `trieseg` command-line tool: runs a command, and turns its outcome into an exit status.

mod arguments;
mod backup;
mod change;
mod filter;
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

use std::process::ExitCode;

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

fn exit_with_usage(error: &clap::Error) -> ! {
    // In a build without RocksDB, say so before complaining about the command's arguments.
    #[cfg(not(feature = "rocksdb"))]
    if error.use_stderr()
        && std::env::args_os().nth(1).is_some_and(|name| name == "import" || name == "export")
        && let Err(advice) = rocksdb::without_feature(&())
    {
        report::say(format_args!("trieseg: {advice}\n"));
    }
    let shown = place::without_secrets(&error.to_string());
    if shown == error.to_string() {
        error.exit();
    }
    report::say(shown.trim_end());
    std::process::exit(error.exit_code())
}

fn run() -> anyhow::Result<Outcome> {
    let matches = Command::command().try_get_matches().unwrap_or_else(|e| exit_with_usage(&e));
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

fn main() -> ExitCode {
    match run() {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::Absent) => ExitCode::from(1),
        Err(error) if error.is::<printer::ClosedPipe>() => ExitCode::SUCCESS,
        Err(error) => {
            let message = place::without_secrets(&format!("{error:#}"));
            report::say(format_args!("trieseg: {message}{}", repair::advice(&error)));
            ExitCode::from(2)
        }
    }
}
