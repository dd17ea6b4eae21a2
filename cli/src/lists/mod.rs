//! Lists of keys as people save them: `unpack` and `decode` the bytes, cut them into `lines`, and
//! here make entries of those.

mod decode;
mod lines;
mod unpack;

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use indicatif::{HumanCount, ProgressBar};
use trieseg::{MAX_KEY_LEN, MAX_VALUE_LEN};

use crate::arguments::ListFormat;
use crate::report;
use lines::{Ends, Lines};

pub const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// What has been read of all lists so far.
#[derive(Default)]
pub struct Tally {
    pub lines: u64,
    pub blank_lines: u64,
    /// Each warning is given for its first line only.
    warned: [bool; Doubt::ALL.len()],
    /// Warnings are printed around it.
    pub progress: Option<ProgressBar>,
}

/// Something in a key that is kept, but is probably not meant.
#[derive(Clone, Copy)]
enum Doubt {
    Blanks,
    NotUtf8,
    Nul,
}

impl Doubt {
    const ALL: [Self; 3] = [Self::Blanks, Self::NotUtf8, Self::Nul];

    #[inline]
    fn applies_to(self, key: &[u8], format: ListFormat) -> bool {
        match self {
            Self::Blanks => !format.trim && trim(key).len() < key.len(),
            Self::NotUtf8 => !key.is_ascii() && str::from_utf8(key).is_err(),
            Self::Nul => memchr::memchr(0, key).is_some(),
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Blanks => "has blanks around its key, which are kept; --trim removes them",
            Self::NotUtf8 => "is not UTF-8, and is kept as it is; --encoding converts it",
            Self::Nul => {
                "holds a NUL byte, which is kept; -z ends keys there, and --encoding reads UTF-16"
            }
        }
    }
}

#[inline]
pub fn trim(key: &[u8]) -> &[u8] {
    let is_plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
    if is_plain(key.first()) && is_plain(key.last()) {
        return key;
    }
    str::from_utf8(key).map_or(key.trim_ascii(), |text| text.trim().as_bytes())
}

impl Tally {
    #[inline]
    fn warn_of_doubts(&mut self, key: &[u8], format: ListFormat, place: impl Fn() -> String) {
        for (doubt, warned) in Doubt::ALL.into_iter().zip(&mut self.warned) {
            if !*warned && doubt.applies_to(key, format) {
                *warned = true;
                let progress = self.progress.clone().unwrap_or_else(ProgressBar::hidden);
                progress.suspend(|| {
                    report::say(format_args!("trieseg: warning: {} {}", place(), doubt.advice()))
                });
            }
        }
    }
}

/// The key and the value of a line, or of as much of it as has come.
#[inline]
fn split(line: &[u8], has_values: bool, is_whole: bool) -> Result<(&[u8], Option<&[u8]>)> {
    let tab = if has_values { memchr::memchr(b'\t', line) } else { None };
    let (key, rest) = line.split_at(tab.unwrap_or(line.len()));
    let value = rest.get(1..);
    for (noun, len, limit) in
        [("key", key.len(), MAX_KEY_LEN), ("value", value.map_or(0, <[u8]>::len), MAX_VALUE_LEN)]
    {
        ensure!(len <= limit, "the {noun} is over the limit of {} bytes", HumanCount(limit as u64));
    }
    if has_values && is_whole && value.is_none() {
        bail!("there is no tab to part the key from its value");
    }
    Ok((key, value))
}

/// One list that is being read.
pub struct ListReader<'a> {
    name: String,
    lines: Lines<Box<dyn Read + 'a>>,
    format: ListFormat,
    has_values: bool,
}

/// The next thing that a list has for its reader.
pub enum Item<'a> {
    /// A key, with a value if the list has values.
    Entry(&'a [u8], Option<&'a [u8]>),
    /// The next read may wait, so whoever types or pipes keys in should now see their answers.
    Pause,
}

impl<'a> ListReader<'a> {
    pub fn new(
        name: String,
        input: impl Read + 'a,
        format: ListFormat,
        has_values: bool,
    ) -> Result<Self> {
        let ends = match format {
            ListFormat { zero_terminated: true, .. } => Ends::Exactly(0),
            ListFormat { raw: true, .. } => Ends::Exactly(b'\n'),
            _ => Ends::AnyNewline,
        };
        let input = unpack::unpack(Box::new(input)).and_then(|input| match ends {
            Ends::AnyNewline => decode::to_utf8(input, format.encoding),
            Ends::Exactly(_) => Ok(input),
        });
        let input = input.with_context(|| format!("cannot read {name}"))?;
        Ok(Self { name, lines: Lines::new(input, ends), format, has_values })
    }

    /// Shows `each` every entry, with the number of its line.
    pub fn for_each(
        mut self,
        tally: &mut Tally,
        mut each: impl FnMut(Item, u64) -> Result<()>,
    ) -> Result<()> {
        let (name, format, has_values) = (&self.name, self.format, self.has_values);
        let place = |number| format!("{name}, line {}", HumanCount(number));
        let is_exact = format.raw || format.zero_terminated;
        let mut number = 0;
        loop {
            while let Some(mut line) = self.lines.next() {
                number += 1;
                tally.lines += 1;
                if !is_exact {
                    let is_tar = number == 1 && line.get(256..262) == Some(b"\0ustar");
                    ensure!(
                        !is_tar,
                        "{name} is a tar archive; pipe its lists in through `tar -xO`"
                    );
                    // Lists that were joined end to end have a mark at the start of each.
                    line = line.strip_prefix(UTF8_MARK).unwrap_or(line);
                    if if format.trim { trim(line) } else { line.trim_ascii_start() }.is_empty() {
                        tally.blank_lines += 1;
                        continue;
                    }
                }
                let (key, value) = split(line, has_values, true).with_context(|| place(number))?;
                let key = if format.trim { trim(key) } else { key };
                if !is_exact {
                    tally.warn_of_doubts(key, format, || place(number));
                }
                each(Item::Entry(key, value), number)?;
            }
            // An endless line is refused before it fills the memory.
            let unfinished = self.lines.unfinished();
            split(unfinished.strip_prefix(UTF8_MARK).unwrap_or(unfinished), has_values, false)
                .with_context(|| place(number + 1))?;
            each(Item::Pause, number)?;
            if !self.lines.refill().with_context(|| format!("cannot read {}", place(number + 1)))? {
                return Ok(());
            }
        }
    }
}
