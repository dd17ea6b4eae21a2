//! The flags that say how a list is read.

use clap::Args;

use super::encoding::ListEncoding;

#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Reading lists")]
pub struct ListFormat {
    /// Keys end with a NUL byte, and are taken exactly
    #[arg(short = 'z', long, conflicts_with_all = ["trim", "encoding"])]
    pub zero_terminated: bool,
    /// Take the bytes between newlines exactly, as sort does
    #[arg(long, conflicts_with_all = ["trim", "encoding"])]
    pub raw: bool,
    /// Remove the blanks around each key
    #[arg(long)]
    pub trim: bool,
    /// Convert from this encoding to UTF-8, such as latin1 (read as windows-1252), shift_jis or utf-16le
    #[arg(long, value_name = "NAME", value_parser = ListEncoding::parse)]
    pub encoding: Option<ListEncoding>,
}

impl ListFormat {
    /// The byte that ends a key, if keys are to be taken exactly.
    pub fn exact_end(self) -> Option<u8> {
        if self.zero_terminated { Some(0) } else { self.raw.then_some(b'\n') }
    }
}
