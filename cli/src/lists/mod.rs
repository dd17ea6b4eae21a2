//! Lists of keys as people save them: `unpack` and `decode` the bytes, cut them into `lines`, and
//! here make entries of those. It uses nothing else of the program, so that it can be fuzzed alone.

mod decode;
mod doubts;
pub mod encoding;
mod format;
#[cfg(test)]
mod fuzzing;
mod gzip;
mod lines;
mod unpack;

use std::io::Read;

use anyhow::{Context, Result, bail, ensure};
use indicatif::HumanCount;
use trieseg::MAX_KEY_LEN;

use doubts::Doubts;
pub use format::ListFormat;
use lines::{Ends, Lines};

pub const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
/// Of a line with a value. One that never ends is so refused within the default memory.
const MAX_LINE_LEN: usize = 128 << 20;

/// What has been read of all lists so far.
#[derive(Default)]
pub struct Tally {
    pub lines: u64,
    pub blank_lines: u64,
    doubts: Doubts,
}

#[inline]
pub fn trim(key: &[u8]) -> &[u8] {
    let is_plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
    if is_plain(key.first()) && is_plain(key.last()) {
        return key;
    }
    str::from_utf8(key).map_or(key.trim_ascii(), |text| text.trim().as_bytes())
}

/// The key and the value of a line, or of as much of it as has come.
#[inline]
fn split(line: &[u8], has_values: bool, is_whole: bool) -> Result<(&[u8], Option<&[u8]>)> {
    let tab = if has_values { memchr::memchr(b'\t', line) } else { None };
    let (key, rest) = line.split_at(tab.unwrap_or(line.len()));
    for (noun, len, limit) in [("key", key.len(), MAX_KEY_LEN), ("line", line.len(), MAX_LINE_LEN)]
    {
        ensure!(len <= limit, "the {noun} is over the limit of {} bytes", HumanCount(limit as u64));
    }
    if has_values && is_whole && tab.is_none() {
        bail!("there is no tab to part the key from its value");
    }
    Ok((key, rest.get(1..)))
}

/// One list that is being read.
pub struct ListReader<'a> {
    name: String,
    lines: Lines<Box<dyn Read + 'a>>,
    format: ListFormat,
    has_values: bool,
    /// What speaks against its being a list, which does not stop one that is taken exactly.
    objection: Option<&'static str>,
}

/// The next thing that a list has for its reader.
pub enum Item<'a> {
    /// A key, with a value if the list has values.
    Entry(&'a [u8], Option<&'a [u8]>),
    Warning(&'a str),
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
        let input = match format.exact_end() {
            Some(_) => unpack::once(Box::new(input)),
            None => unpack::fully(Box::new(input))
                .and_then(|input| Ok((decode::to_utf8(input, format.encoding)?, None))),
        };
        let (input, objection) = input.with_context(|| format!("cannot read {name}"))?;
        let lines = Lines::new(input, format.exact_end().map_or(Ends::AnyNewline, Ends::Exactly));
        Ok(Self { name, lines, format, has_values, objection })
    }

    /// Shows `each` every item, with the number of its line.
    pub fn for_each(
        mut self,
        tally: &mut Tally,
        mut each: impl FnMut(Item, u64) -> Result<()>,
    ) -> Result<()> {
        let (name, format, has_values) = (&self.name, self.format, self.has_values);
        let place = |number| format!("{name}, line {}", HumanCount(number));
        let is_exact = format.exact_end().is_some();
        if let Some(objection) = self.objection {
            let warning = format!("{name} is read as keys, against this sign: {objection}");
            each(Item::Warning(&warning), 1)?;
        }
        let (mut number, mut has_warned_of_return) = (0, false);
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
                    let content = if format.trim { trim(line) } else { line.trim_ascii_start() };
                    if content.is_empty() {
                        tally.blank_lines += 1;
                        continue;
                    }
                }
                let (key, value) = split(line, has_values, true).with_context(|| place(number))?;
                let key = if format.trim { trim(key) } else { key };
                while !is_exact && let Some(advice) = tally.doubts.raise(line, key, format) {
                    each(Item::Warning(&format!("{} {advice}", place(number))), number)?;
                }
                each(Item::Entry(key, value), number)?;
            }
            if let Some(line) = self.lines.stray_return().filter(|_| !has_warned_of_return) {
                has_warned_of_return = true;
                let advice = "ends with a CR alone, unlike others; --raw keeps a CR in its key";
                each(Item::Warning(&format!("{} {advice}", place(line))), line)?;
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
