//! The `trieseg` command.

fn main() -> std::process::ExitCode {
    trieseg_cli::run(&Vec::from_iter(std::env::args_os())).into()
}
