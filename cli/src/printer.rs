//! What goes to standard output.

use std::fmt::{self, Display};
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use anyhow::{Result, anyhow, bail};

/// Whoever read the output has gone, which is no failure.
#[derive(Debug)]
pub struct ClosedPipe;

impl Display for ClosedPipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

/// Shows bytes so that they cannot act on a terminal: text as it is, and the rest as `\xNN`.
pub struct Escaped<'a>(pub &'a [u8]);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            for character in chunk.valid().chars() {
                if character.is_control() || character == '\\' {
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

pub struct Printer {
    out: BufWriter<StdoutLock<'static>>,
    terminator: u8,
    is_terminal: bool,
}

impl Printer {
    pub fn new(zero_terminated: bool) -> Self {
        let out = io::stdout().lock();
        let (terminator, is_terminal) =
            (if zero_terminated { 0 } else { b'\n' }, out.is_terminal());
        Self { out: BufWriter::with_capacity(64 << 10, out), terminator, is_terminal }
    }

    pub fn line(&mut self, line: impl Display) -> Result<()> {
        writeln!(self.out, "{line}").map_err(output_error)
    }

    /// Prints a key so that it cannot be misread: escaped on a terminal, and exactly or not at all
    /// anywhere else.
    pub fn key(&mut self, key: &[u8]) -> Result<()> {
        if self.is_terminal {
            return self.line(Escaped(key));
        }
        if memchr::memchr(self.terminator, key).is_some() {
            let shown = Escaped(key.get(..100).unwrap_or(key));
            match self.terminator {
                0 => bail!("\"{shown}\" holds a NUL byte, and would read as two; leave out -z"),
                _ => bail!("\"{shown}\" holds a newline, and would read as two; use -z"),
            }
        }
        self.out
            .write_all(key)
            .and_then(|()| self.out.write_all(&[self.terminator]))
            .map_err(output_error)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.out.flush().map_err(output_error)
    }
}

fn output_error(error: io::Error) -> anyhow::Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe => anyhow!(ClosedPipe),
        _ => anyhow!("cannot write to standard output: {error}"),
    }
}

#[test]
fn a_terminal_gets_no_control_bytes() {
    let shown = Escaped(b"caf\xc3\xa9 \"\\\x1b[2J\n\xff\xc2\x9b").to_string();
    assert_eq!(shown, r#"café "\\\x1b[2J\n\xff\xc2\x9b"#);
}
