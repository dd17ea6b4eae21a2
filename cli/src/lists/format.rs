//! The command-line flags that control how a list is read.

use std::num::NonZero;

use clap::Args;
use trieseg::ValueKind;

use super::encoding::ListEncoding;
use super::fields::parse_delimiter;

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

/// The flags for lists whose lines have several fields.
#[derive(Args, Clone, Copy, Default)]
#[command(next_help_heading = "Fields")]
pub struct RecordFormat {
    /// Each line is a key, a tab and a value. If a key repeats, build and add keep its last value
    #[arg(long)]
    pub values: bool,
    /// The value is this many unsigned integers, which are stored as columns
    #[arg(long, value_name = "N", requires = "values")]
    pub columns: Option<NonZero<u8>>,
    /// What ends a field, in place of the tab. Without --values, only the first field is read
    #[arg(long, value_name = "CHARACTER", value_parser = parse_delimiter)]
    pub delimiter: Option<u8>,
    /// Read fields in double quotes as spreadsheets write them
    #[arg(long)]
    pub quoted: bool,
    /// Leave out the first N lines of each list, such as a title above the header
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip: u64,
    /// Leave out the first line of each list, after those of --skip
    #[arg(long)]
    pub header: bool,
}

impl RecordFormat {
    /// `None` if the whole line is the key.
    pub fn key_delimiter(self) -> Option<u8> {
        self.delimiter.or(self.values.then_some(b'\t'))
    }

    pub fn value_kind(self) -> ValueKind {
        match self.columns {
            Some(count) => ValueKind::Columns(count.get()),
            None if self.values => ValueKind::Bytes,
            None => ValueKind::None,
        }
    }
}
