//! Writes keys and values to standard output. On a terminal they are escaped. Otherwise they are
//! written byte for byte, and one that would be misread as two records is an error.

use std::fmt::{self, Display};
use std::io::ErrorKind::{BrokenPipe, InvalidInput, Unsupported};
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use anyhow::{Result, anyhow, bail};
use trieseg::{Value, ValueKind};

use crate::arguments::Printing;
use crate::report;

/// The reader closed the pipe, as `head` does. This ends the command with success.
#[derive(Debug)]
pub struct ClosedPipe;

impl Display for ClosedPipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

/// Displays bytes safely on a terminal: text as it is, and control characters and invalid UTF-8 as
/// escapes.
pub struct Escaped<'a>(pub &'a [u8]);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for character in chunk.valid().chars() {
                // Unicode line separators, and the controls of bidirectional text.
                let moves_text =
                    matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
                if character.is_control() || moves_text || character == '\\' {
                    write!(f, "{}", character.encode_utf8(&mut [0; 4]).as_bytes().escape_ascii())?;
                } else {
                    write!(f, "{character}")?;
                }
            }
            write!(f, "{}", chunk.invalid().escape_ascii())?;
        }
        Ok(())
    }
}

impl<'a> Escaped<'a> {
    /// The first 200 bytes, which identify a key in a message.
    pub fn start_of(bytes: &'a [u8]) -> Self {
        Self(bytes.get(..200).unwrap_or(bytes))
    }
}

/// How the values of a segment are printed: bytes as they are, and columns as numbers between tabs.
#[derive(Clone, Copy)]
pub struct ValueFormat(ValueKind);

impl ValueFormat {
    pub fn of(kind: ValueKind, name: impl Display) -> Result<Self> {
        if kind == ValueKind::None {
            bail!("{name} has no values: it was made without --values");
        }
        Ok(Self(kind))
    }
}

pub struct Printer {
    out: BufWriter<StdoutLock<'static>>,
    terminator: u8,
    /// The byte that gets a warning: CR, because the list reader takes it for a line ending. After
    /// the first warning, and with `-z`, it equals `terminator`.
    warned_byte: u8,
    escapes: bool,
}

impl Printer {
    pub fn new(printing: Printing) -> Self {
        let out = io::stdout().lock();
        let escapes = printing.escape || out.is_terminal();
        let (terminator, warned_byte) =
            if printing.zero_terminated && !escapes { (0, 0) } else { (b'\n', b'\r') };
        Self { out: BufWriter::with_capacity(64 << 10, out), terminator, warned_byte, escapes }
    }

    pub fn line(&mut self, line: impl Display) -> Result<()> {
        writeln!(self.out, "{line}").map_err(output_error)
    }

    pub fn key(&mut self, key: &[u8]) -> Result<()> {
        self.check(key)?;
        self.write(key, self.terminator)
    }

    /// Prints a line of a table or a list. Its tabs are not escaped, even on a terminal.
    pub fn fields(&mut self, line: &[u8]) -> Result<()> {
        self.check(line.strip_suffix(b"\r").unwrap_or(line))?;
        self.quoted_fields(line)
    }

    /// [`fields`](Self::fields) for a record in which quotes protect any line endings.
    pub fn quoted_fields(&mut self, line: &[u8]) -> Result<()> {
        if !self.escapes {
            return self.write(line, self.terminator);
        }
        let content = line.strip_suffix(b"\r").unwrap_or(line);
        let mut fields = content.split(|&byte| byte == b'\t');
        let last = fields.next_back().unwrap_or_default();
        fields.try_for_each(|field| self.write(field, b'\t'))?;
        self.write(last, self.terminator)
    }

    /// Prints a value, after its key and a tab if one is given.
    pub fn value(&mut self, key: Option<&[u8]>, value: &Value, format: ValueFormat) -> Result<()> {
        let is_columns = matches!(format.0, ValueKind::Columns(_));
        if !is_columns {
            self.check(value)?;
        }
        if let Some(key) = key {
            self.check(key)?;
            if !self.escapes && key.contains(&b'\t') {
                bail!(
                    "\"{}\" holds a tab, and would be misread; use `trieseg get` or --escape",
                    Escaped::start_of(key)
                );
            }
            self.write(key, b'\t')?;
        }
        if !is_columns {
            return self.write(value, self.terminator);
        }
        let numbers: Vec<_> = value.columns().map(|number| number.to_string()).collect();
        self.out.write_all(numbers.join("\t").as_bytes()).map_err(output_error)?;
        self.write(b"", self.terminator)
    }

    /// Fails if the unescaped `bytes` would be misread as two records.
    fn check(&mut self, bytes: &[u8]) -> Result<()> {
        if self.escapes || memchr::memchr2(self.terminator, self.warned_byte, bytes).is_none() {
            return Ok(());
        }
        let shown = Escaped::start_of(bytes);
        match self.terminator {
            end if !bytes.contains(&end) => {
                report::warn(format_args!("\"{shown}\" holds a CR; read it back with --raw"));
                self.warned_byte = end;
                Ok(())
            }
            0 => bail!("\"{shown}\" holds a NUL byte, and would read as two; use --escape for -z"),
            _ => bail!("\"{shown}\" holds a newline, and would read as two; use -z or --escape"),
        }
    }

    fn write(&mut self, bytes: &[u8], end: u8) -> Result<()> {
        let written = if self.escapes {
            write!(self.out, "{}", Escaped(bytes))
        } else {
            self.out.write_all(bytes)
        };
        written.and_then(|()| self.out.write_all(&[end])).map_err(output_error)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.out.flush().map_err(output_error)
    }

    /// Flushes, and makes the output durable if it goes to a regular file.
    pub fn fsync(&mut self) -> Result<()> {
        self.flush()?;
        let Ok(out) = same_file::Handle::stdout() else { return Ok(()) };
        if out.as_file().metadata().is_ok_and(|metadata| metadata.is_file()) {
            match out.as_file().sync_data() {
                Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => {}
                synced => synced.map_err(output_error)?,
            }
        }
        Ok(())
    }
}

fn output_error(error: io::Error) -> anyhow::Error {
    match error.kind() {
        BrokenPipe => anyhow!(ClosedPipe),
        _ => anyhow!("cannot write to standard output: {error}"),
    }
}

#[test]
fn a_terminal_gets_no_control_bytes() {
    let shown = Escaped(b"caf\xc3\xa9 \"\\\x1b[2J\n\xff\xc2\x9b").to_string();
    assert_eq!(shown, r#"café "\\\x1b[2J\n\xff\xc2\x9b"#);
    assert_eq!(Escaped("a\u{202e}b".as_bytes()).to_string(), r"a\xe2\x80\xaeb");
}
