//! Counts what the lines of a table look like, to warn if they may be cut at the wrong place.

use indicatif::HumanCount;
use memchr::memmem::find;

use super::layout::{FirstField, Layout};
use crate::lists::fields::{self, DELIMITERS, flag_for, name_of};
use crate::lists::{UTF8_MARK, trim};
use crate::report::counted;

/// Other delimiters are looked for in this much of a line.
const SURVEYED_LEN: usize = 1024;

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
    /// The lines that each of `DELIMITERS` could cut.
    others: [u64; DELIMITERS.len()],
    before_colon: Vec<u8>,
    colon_keys: u64,
    quoted: Tally,
    padded: Tally,
    not_utf8: Tally,
    marked: Tally,
    pub empty_keys: u64,
    /// The number and the text of the first three lines.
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
        if self.top.len() < 3 {
            self.top.push((number, start.to_vec()));
        }
        // Spaces occur within fields, but any other delimiter that a line has is likely its own.
        if !has_delimiter || layout.delimiter == b' ' {
            self.look_for_others(start);
        }
    }

    fn look_for_others(&mut self, line: &[u8]) {
        // The commas of a JSON value end no fields, nor do any in a web archive's `org,example)/a,b 2024`.
        let mut line = line.split_at(find(line, b" {").unwrap_or(line.len())).0;
        if let Some(host_end) = find(line, b")/") {
            line = if line.contains(&b' ') { b" " } else { line.split_at(host_end).1 };
        }
        for (&delimiter, count) in DELIMITERS.iter().zip(&mut self.others) {
            let Some((key, rest)) = memchr::memchr(delimiter, line).map(|at| line.split_at(at))
            else {
                continue;
            };
            if delimiter == b':' && is_colon_of_key(key, rest) {
                continue;
            }
            *count += 1;
            if delimiter == b':' && key != self.before_colon {
                key.clone_into(&mut self.before_colon);
                self.colon_keys += 1;
            }
        }
    }

    fn lines(&self) -> u64 {
        self.with_delimiter.count + self.without_delimiter.count
    }

    /// Another delimiter that most lines have, and how many do.
    fn likely_other(&self, chosen: u8) -> Option<(u8, u64)> {
        // If all lines are the same before their colon, as `user:17` and `user:18`, it is part of the key.
        let (lines, colons_vary) = (self.lines(), self.colon_keys >= self.lines().min(2));
        let is_likely = |&(delimiter, count): &(u8, u64)| {
            delimiter != chosen && 2 * count > lines && (delimiter != b':' || colons_vary)
        };
        let others = DELIMITERS.into_iter().zip(self.others).filter(is_likely);
        others.min_by_key(|&(delimiter, count)| (delimiter == b' ', u64::MAX - count))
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
        if let [(number, header), rest @ ..] = &self.top[..]
            && looks_like_header(header, rest.iter().map(|(_, line)| &line[..]), layout)
        {
            let flags = skip_flags(*number);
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
        match self.likely_other(chosen).filter(|_| !is_asked || without.count > 0) {
            Some((other, count)) => Some(format!(
                "{cut}. But a {} is in {} of {all}; {} ends the keys there",
                name_of(other),
                HumanCount(count),
                flag_for(other)
            )),
            None => (with.count > 0 && without.count > 0).then(|| {
                format!(
                    "{cut}. A line without one is a key as a whole; --delimiter chooses another"
                )
            }),
        }
    }
}

/// Whether the first colon of a line, which begins `rest`, is that of a URL, of prose, of a time, or of
/// an IPv6 or MAC address.
fn is_colon_of_key(before: &[u8], rest: &[u8]) -> bool {
    let digits =
        |bytes: &mut dyn Iterator<Item = &u8>| bytes.take_while(|it| it.is_ascii_digit()).count();
    let is_time = digits(&mut before.iter().rev()) == 2
        && matches!(before, [_, _] | [.., b'T' | b' ', _, _])
        && digits(&mut rest.iter().skip(1)) == 2;
    let word = || rest.iter().take_while(|&&byte| byte != b' ');
    let is_address = before.len() <= 4
        && word().all(|&byte| byte == b':' || byte.is_ascii_hexdigit())
        && word().filter(|&&byte| byte == b':').count() >= 3;
    rest.starts_with(b"://")
        || rest.starts_with(b": ") && before.contains(&b' ')
        || is_time
        || is_address
}

/// The flag that leaves out the first `lines` lines.
pub fn skip_flags(lines: u64) -> String {
    if lines == 1 { "--header".into() } else { format!("--skip {} --header", lines - 1) }
}

/// Whether `first` has no digit at all, while a field of each of the `next` lines is a number.
fn looks_like_header<'a>(
    first: &[u8],
    next: impl ExactSizeIterator<Item = &'a [u8]>,
    layout: Layout,
) -> bool {
    let is_number = |field: &[u8]| {
        field.iter().any(u8::is_ascii_digit) && !field.iter().any(u8::is_ascii_alphabetic)
    };
    let has_number =
        |line: &[u8]| line.split(|&byte| byte == layout.delimiter).skip(1).any(is_number);
    let is_cut = first.contains(&layout.delimiter) && !first.starts_with(b" CDX");
    is_cut
        && !first.iter().any(u8::is_ascii_digit)
        && next.len() > 1
        && next.into_iter().all(has_number)
}
