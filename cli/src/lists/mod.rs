//! Lists of keys as people save them: `unpack` and `decode` the bytes, cut them into `lines`, and
//! here make keys of those.

mod decode;
mod lines;
mod unpack;

use std::io::Read;

use anyhow::{Context, Result, anyhow};
use indicatif::{HumanCount, ProgressBar};
use trieseg::MAX_KEY_LEN;

use crate::arguments::ListFormat;
use crate::report;
use lines::{Ends, Lines};

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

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
fn trim(key: &[u8]) -> &[u8] {
    let is_plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
    if is_plain(key.first()) && is_plain(key.last()) {
        return key;
    }
    str::from_utf8(key).map_or(key.trim_ascii(), |text| text.trim().as_bytes())
}

/// One list that is being read.
pub struct ListReader<'a> {
    name: String,
    lines: Lines<Box<dyn Read + 'a>>,
    format: ListFormat,
}

/// The next thing that a list has for its reader.
pub enum Item<'a> {
    Key(&'a [u8]),
    /// The next read may wait, so whoever types or pipes keys in should now see their answers.
    Pause,
}

impl<'a> ListReader<'a> {
    pub fn new(name: String, input: impl Read + 'a, format: ListFormat) -> Result<Self> {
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
        Ok(Self { name, lines: Lines::new(input, ends, MAX_KEY_LEN + UTF8_MARK.len()), format })
    }

    /// Shows `each` every key, with the number of its line.
    pub fn for_each(
        mut self,
        tally: &mut Tally,
        mut each: impl FnMut(Item, u64) -> Result<()>,
    ) -> Result<()> {
        let (name, format) = (&self.name, self.format);
        let place = |number| format!("{name}, line {}", HumanCount(number));
        let too_long = |number| {
            anyhow!(
                "{}: the key is over the limit of {} bytes",
                place(number),
                HumanCount(MAX_KEY_LEN as u64)
            )
        };
        let mut number = 0;
        loop {
            while let Some(mut key) = self.lines.next() {
                number += 1;
                tally.lines += 1;
                if !format.raw && !format.zero_terminated {
                    // Lists that were joined end to end have a mark at the start of each.
                    key = key.strip_prefix(UTF8_MARK).unwrap_or(key);
                    key = if format.trim { trim(key) } else { key };
                    if key.trim_ascii_start().is_empty() {
                        tally.blank_lines += 1;
                        continue;
                    }
                    for (doubt, warned) in Doubt::ALL.into_iter().zip(&mut tally.warned) {
                        if !*warned && doubt.applies_to(key, format) {
                            *warned = true;
                            let warning =
                                format!("trieseg: warning: {} {}", place(number), doubt.advice());
                            tally
                                .progress
                                .clone()
                                .unwrap_or_else(ProgressBar::hidden)
                                .suspend(|| report::say(warning));
                        }
                    }
                }
                if key.len() > MAX_KEY_LEN {
                    return Err(too_long(number));
                }
                each(Item::Key(key), number)?;
            }
            if self.lines.is_overlong() {
                return Err(too_long(number + 1));
            }
            each(Item::Pause, number)?;
            if !self.lines.refill().with_context(|| format!("cannot read {}", place(number + 1)))? {
                return Ok(());
            }
        }
    }
}
