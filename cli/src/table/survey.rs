//! Counts what the lines of a table look like, to warn if they may be cut at the wrong place.

use indicatif::HumanCount;

use super::candidates::Candidates;
use super::layout::{FirstField, Layout};
use crate::lists::fields::{self, flag_for, name_of};
use crate::lists::{UTF8_MARK, trim};
use crate::report::counted;

/// Other delimiters are looked for in this much of a line.
const SURVEYED_LEN: usize = 1024;
/// Enough for some titles, a header, and two records to compare it with.
const TOP_LINES: usize = 8;

/// The lines of some kind: how many, and the number of the first.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: u64,
    first: u64,
}

impl Tally {
    #[inline]
    fn add_if(&mut self, is_of_kind: bool, number: u64) {
        if is_of_kind {
            self.first = if self.count == 0 { number } else { self.first };
            self.count += 1;
        }
    }

    fn first(self) -> Option<HumanCount> {
        (self.count > 0).then_some(HumanCount(self.first))
    }
}

#[derive(Default)]
pub struct Survey {
    with_delimiter: Tally,
    without_delimiter: Tally,
    candidates: Candidates,
    quoted: Tally,
    padded: Tally,
    not_utf8: Tally,
    marked: Tally,
    pub empty_keys: u64,
    /// The number and the text of the first `TOP_LINES` lines.
    top: Vec<(u64, Vec<u8>)>,
}

impl Survey {
    #[inline]
    pub fn push(&mut self, number: u64, line: &[u8], field: &FirstField, layout: Layout) {
        let (key, has_delimiter) = (&field.key, field.spelling.has_delimiter);
        self.with_delimiter.add_if(has_delimiter, number);
        self.without_delimiter.add_if(!has_delimiter, number);
        self.quoted.add_if(!layout.quoted && fields::looks_quoted(line), number);
        self.padded.add_if(trim(key).len() < key.len(), number);
        self.not_utf8.add_if(!key.is_ascii() && str::from_utf8(key).is_err(), number);
        self.marked.add_if(line.starts_with(UTF8_MARK), number);
        self.empty_keys += u64::from(key.is_empty());
        let start = line.get(..SURVEYED_LEN).unwrap_or(line);
        if self.top.len() < TOP_LINES {
            self.top.push((number, start.to_vec()));
        }
        match layout.delimiter {
            // Spaces occur within fields, but any other delimiter that a line has is likely its own.
            chosen if chosen == b' ' || !has_delimiter => self.candidates.push_line(start),
            // Decimal commas and times occur within fields too.
            b',' | b':' if !field.spelling.has_quotes => self.candidates.push_key(key),
            _ => {}
        }
    }

    fn lines(&self) -> u64 {
        self.with_delimiter.count + self.without_delimiter.count
    }

    /// The delimiters that may be meant in place of `chosen`, from the most likely, each with the number
    /// of lines that have it. `is_asked` says that the user has chosen.
    pub fn other_delimiters(&self, chosen: u8, is_asked: bool) -> Vec<(u8, u64)> {
        let is_settled = is_asked && chosen == b' ' && self.without_delimiter.count == 0;
        if is_settled { Vec::new() } else { self.candidates.likely(chosen, self.lines()) }
    }

    /// `is_asked` says that the user has chosen the delimiter.
    pub fn warnings(&self, layout: Layout, is_asked: bool) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.about_delimiter(layout.delimiter, is_asked));
        for (tally, problem) in [
            (
                self.quoted,
                "begins with a quote, which is kept in its key; --quoted reads quoted fields",
            ),
            (
                self.marked,
                "begins with a byte-order mark, which is part of its key; remove the mark before sorting",
            ),
            (self.padded, "has blanks around its key, which are part of it"),
            (self.not_utf8, "has a key that is not UTF-8, which only the same bytes will find"),
        ] {
            warnings.extend(tally.first().map(|line| format!("line {line} {problem}")));
        }
        if let Some(number) = self.header(layout.delimiter) {
            let flags = skip_flags(number);
            warnings.push(format!(
                "line {number} looks like a header, and is indexed; {flags} leaves it out"
            ));
        }
        warnings
    }

    fn about_delimiter(&self, chosen: u8, is_asked: bool) -> Option<String> {
        let (with, without, name) = (self.with_delimiter, self.without_delimiter, name_of(chosen));
        let all = counted(self.lines(), "line");
        let cut = match (with.count, without.count) {
            (0, _) => format!("no line has a {name}, so each whole line is a key"),
            (_, 0) => format!("keys end at the first {name}"),
            (fewer, more) if fewer < more => format!(
                "keys end at the first {name}, which is in only {} of {all}, first in line {}",
                HumanCount(fewer),
                with.first()?
            ),
            (_, lacking) => format!(
                "keys end at the first {name}, which is missing in {} of {all}, first in line {}",
                HumanCount(lacking),
                without.first()?
            ),
        };
        let advice = self.other_delimiters(chosen, is_asked).into_iter().map(|(other, count)| {
            let (name, count, flag) = (name_of(other), HumanCount(count), flag_for(other));
            format!("a {name} is in {count} of {all}; {flag} ends the keys there")
        });
        match advice.reduce(|first, next| format!("{first}. Also, {next}")) {
            Some(advice) => Some(format!("{cut}. But {advice}")),
            None => (with.count > 0 && without.count > 0).then(|| {
                format!(
                    "{cut}. A line without one is a key as a whole; --delimiter chooses another"
                )
            }),
        }
    }

    /// The number of a line without any digit that comes before the first two with a number as a value.
    fn header(&self, delimiter: u8) -> Option<u64> {
        let is_number = |field: &[u8]| {
            field.iter().any(u8::is_ascii_digit) && !field.iter().any(u8::is_ascii_alphabetic)
        };
        let has_number = |line: &[u8]| line.split(|&byte| byte == delimiter).skip(1).any(is_number);
        let first_record = self.top.iter().position(|(_, line)| has_number(line))?;
        let [(number, header), _, (_, second_record), ..] =
            self.top.get(first_record.checked_sub(1)?..)?
        else {
            return None;
        };
        let is_cut = header.contains(&delimiter) && !header.starts_with(b" CDX");
        let is_header =
            is_cut && !header.iter().any(u8::is_ascii_digit) && has_number(second_record);
        is_header.then_some(*number)
    }
}

/// The flag that leaves out the first `lines` lines.
pub fn skip_flags(lines: u64) -> String {
    if lines == 1 { "--header".into() } else { format!("--skip {} --header", lines - 1) }
}
