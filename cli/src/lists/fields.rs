//! Cuts a line into fields, with or without the quotes that spreadsheets write (RFC 4180).
//!
//! A field that begins with a quote ends at the next single one, and two stand for one within it. A
//! quote elsewhere is an ordinary byte. CSV parsers guess at malformed quoting; this reports it.

use std::borrow::Cow;
use std::fmt;

/// The delimiters that are looked for in a file, and suggested in messages.
pub const DELIMITERS: [u8; 6] = *b"\t,;|: ";

/// The first field of some text.
pub struct Field<'a> {
    pub text: Cow<'a, [u8]>,
    /// What follows its delimiter, if it has one.
    pub rest: Option<&'a [u8]>,
}

#[derive(Debug)]
pub enum Malformed {
    OpenQuote,
    TextAfterQuote(u8),
}

impl std::error::Error for Malformed {}

impl fmt::Display for Malformed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::OpenQuote => f.write_str("a quote is never closed"),
            Self::TextAfterQuote(byte) if DELIMITERS.contains(&byte) => write!(
                f,
                "a {} follows a closing quote; {} ends fields there",
                name_of(byte),
                flag_for(byte)
            ),
            Self::TextAfterQuote(_) => {
                f.write_str("text follows a closing quote; a quote within a field must be doubled")
            }
        }
    }
}

/// Takes the first field off `line`. Without a delimiter, it is all of it.
#[inline]
pub fn split(line: &[u8], delimiter: Option<u8>, quoted: bool) -> Result<Field<'_>, Malformed> {
    if let Some(inner) = line.strip_prefix(b"\"").filter(|_| quoted) {
        return split_quoted(inner, delimiter);
    }
    let end = delimiter.and_then(|delimiter| memchr::memchr(delimiter, line));
    let (text, rest) = line.split_at(end.unwrap_or(line.len()));
    Ok(Field { text: text.into(), rest: rest.get(1..) })
}

/// `inner` is what follows the opening quote.
fn split_quoted(inner: &[u8], delimiter: Option<u8>) -> Result<Field<'_>, Malformed> {
    let (written, after) = until_closing_quote(inner).ok_or(Malformed::OpenQuote)?;
    let mut text = Cow::Borrowed(written);
    if written.contains(&b'"') {
        let mut is_second = true;
        text.to_mut().retain(|&byte| {
            is_second ^= byte == b'"';
            is_second
        });
    }
    match after.split_first() {
        Some((&byte, _)) if Some(byte) != delimiter => Err(Malformed::TextAfterQuote(byte)),
        next => Ok(Field { text, rest: next.map(|(_, rest)| rest) }),
    }
}

/// What is before the first single quote, and what is after it.
fn until_closing_quote(inner: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut quotes = memchr::memchr_iter(b'"', inner);
    loop {
        let (before, after) = inner.split_at(quotes.next()?);
        if !after.starts_with(b"\"\"") {
            return Some((before, after.get(1..)?));
        }
        quotes.next();
    }
}

/// Whether `line` ends within a quoted field, given whether it `begins_in_quotes`.
pub fn ends_in_quotes(mut line: &[u8], delimiter: Option<u8>, mut begins_in_quotes: bool) -> bool {
    loop {
        let inner = if begins_in_quotes { Some(line) } else { line.strip_prefix(b"\"") };
        if let Some(inner) = inner {
            let Some((_, after)) = until_closing_quote(inner) else { return true };
            line = after;
        }
        let Ok(Field { rest: Some(rest), .. }) = split(line, delimiter, false) else {
            return false;
        };
        (line, begins_in_quotes) = (rest, false);
    }
}

/// `text` as a quoted field begins.
pub fn with_opening_quote(text: &[u8]) -> Vec<u8> {
    let doubled =
        text.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == b'"')));
    std::iter::once(b'"').chain(doubled).collect()
}

/// Whether `line` seems to begin with a quoted field.
#[inline]
pub fn looks_quoted(line: &[u8]) -> bool {
    let ends_field = |after: &[u8]| after.first().is_none_or(|byte| DELIMITERS.contains(byte));
    let inner = line.strip_prefix(b"\"");
    inner.and_then(until_closing_quote).is_some_and(|(_, after)| ends_field(after))
}

/// Whether all fields of `line` are blank, as in an empty row of a spreadsheet.
#[inline]
pub fn is_blank(mut line: &[u8], delimiter: Option<u8>, quoted: bool) -> bool {
    let may_be_blank = |&byte: &u8| {
        byte.is_ascii_whitespace() || Some(byte) == delimiter || quoted && byte == b'"'
    };
    if !line.iter().all(may_be_blank) {
        return false;
    }
    line = line.trim_ascii_end();
    while let Ok(Field { text, rest }) = split(line, delimiter, quoted)
        && text.trim_ascii().is_empty()
    {
        let Some(rest) = rest else { return true };
        line = rest;
    }
    false
}

/// What messages call `delimiter`.
pub fn name_of(delimiter: u8) -> String {
    match delimiter {
        b'\t' => "tab".into(),
        b' ' => "space".into(),
        b',' => "comma".into(),
        b';' => "semicolon".into(),
        b':' => "colon".into(),
        _ if delimiter.is_ascii_control() => format!("byte {delimiter:#04x}"),
        _ => format!("{:?}", char::from(delimiter)),
    }
}

/// The flag that chooses `delimiter`, as it is typed in a shell.
pub fn flag_for(delimiter: u8) -> String {
    match delimiter {
        b'\t' | b' ' => format!("--delimiter {}", name_of(delimiter)),
        _ if delimiter.is_ascii_control() => format!(r"--delimiter $'\x{delimiter:02x}'"),
        _ => format!("--delimiter '{}'", char::from(delimiter)),
    }
}

/// Parses the argument of `--delimiter`.
pub fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | br"\t" => Ok(b'\t'),
        b"space" => Ok(b' '),
        &[byte] if byte != b'\n' => Ok(byte),
        _ => Err("give one ASCII character, or tab or space"),
    }
}
