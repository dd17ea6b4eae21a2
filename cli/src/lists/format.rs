//! The flags that say how a list is read.

use clap::Args;
use encoding_rs::Encoding;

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
    /// Convert from this encoding to UTF-8, such as latin1, shift_jis or utf-16le
    #[arg(long, value_name = "NAME", value_parser = parse_encoding)]
    pub encoding: Option<&'static Encoding>,
}

impl ListFormat {
    /// The byte that ends a key, if keys are to be taken exactly.
    pub fn exact_end(self) -> Option<u8> {
        if self.zero_terminated { Some(0) } else { self.raw.then_some(b'\n') }
    }
}

fn parse_encoding(name: &str) -> Result<&'static Encoding, &'static str> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or("give a name that browsers know, such as latin1, windows-1251 or utf-16le")
}
