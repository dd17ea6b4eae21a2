//! Writes summaries, warnings and progress bars to standard error.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use indicatif::{HumanBytes, HumanCount, ProgressBar, ProgressFinish, ProgressStyle};

/// Unlike `eprintln!`, it does not panic if standard error is closed.
pub fn say(message: impl Display) {
    // The test harness captures only what the macro prints.
    if cfg!(test) {
        return eprintln!("{message}");
    }
    let _ = writeln!(std::io::stderr(), "{message}");
}

pub fn warn(warning: impl Display) {
    say(format_args!("trieseg: warning: {warning}"));
}

/// For lines that look like the entries of a map, but were taken whole as keys.
pub fn warn_of_tabs_in_keys() {
    warn("some keys hold a tab; with --values, each ends at its first");
}

/// "1 key", "2,048 keys".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(count), if count == 1 { "" } else { "s" })
}

/// Prints the summary of a command that wrote `keys` keys in `bytes` bytes. It begins with `what`.
pub fn written(path: &Path, what: &str, keys: u64, bytes: u64, started: Instant) {
    let mut size = HumanBytes(bytes).to_string();
    if keys > 0 {
        size += &format!(" ({:.2} bytes a key)", bytes as f64 / keys as f64);
    }
    let (keys, seconds) = (counted(keys, "key"), started.elapsed().as_secs_f64());
    say(format_args!("{}: {what}, {keys} in {size}, {seconds:.2} s", path.display()));
}

pub enum Unit {
    Bytes,
    Keys,
}

/// A bar that shows only on a terminal, and is cleared when it is dropped.
pub fn progress(action: &'static str, total: Option<u64>, unit: Unit) -> ProgressBar {
    let amount = match unit {
        Unit::Bytes => "{bytes}",
        Unit::Keys => "{human_pos} keys",
    };
    let bar = if total.is_some() { "{wide_bar} {percent:>3}%" } else { "{spinner}" };
    let style = ProgressStyle::with_template(&format!("{action} {bar} {amount}, {{elapsed}}"));
    let bar = total.map_or_else(ProgressBar::no_length, ProgressBar::new);
    bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

/// A spinner, for work that reports no progress.
pub fn spinner(action: &'static str) -> ProgressBar {
    let spinner =
        ProgressBar::new_spinner().with_message(action).with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(std::time::Duration::from_millis(100));
    spinner
}
