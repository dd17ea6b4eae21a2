//! The command-line flags that control how a list is read.

use clap::Args;

use super::encoding::ListEncoding;

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Reading lists")]
pub struct ListFormat {
    /// Keys end with a NUL byte, and are taken byte for byte
    #[arg(short = 'z', long, conflicts_with_all = ["trim", "encoding"])]
    pub zero_terminated: bool,
    /// Take the bytes between newlines exactly, as sort does
    #[arg(long, conflicts_with_all = ["trim", "encoding"])]
    pub raw: bool,
    /// Remove the whitespace around each key
    #[arg(long)]
    pub trim: bool,
    /// Convert from this encoding to UTF-8, such as latin1 (read as windows-1252), shift_jis or
    /// utf-16le
    #[arg(long, value_name = "NAME", value_parser = ListEncoding::parse)]
    pub encoding: Option<ListEncoding>,
}

impl ListFormat {
    /// The byte that ends a key with `--raw` or `-z`, which take keys byte for byte.
    pub fn raw_terminator(self) -> Option<u8> {
        if self.zero_terminated { Some(0) } else { self.raw.then_some(b'\n') }
    }
}
