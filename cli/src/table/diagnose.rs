//! Explains why a table is out of order, and gives the flags or the command that mend it.
//!
//! It tries other ways to read the table, and suggests one only if the table is then in order.

use std::io;
use std::path::Path;

use indicatif::HumanCount;

use super::layout::Layout;
use super::rows::{Descent, OrderCheck, Rows};
use super::survey::skip_flags;
use crate::lists::fields::{DELIMITERS, flag_for};
use crate::printer::Escaped;

/// The most lines of titles and headers that are looked for.
const MAX_TOP_LINES: u64 = 30;
/// Another way to read the table must hold for this many lines past the one that failed.
const LINES_AHEAD: u64 = 100_000;

pub struct Diagnosis<'a> {
    pub table: &'a Path,
    pub layout: Layout,
    /// The lines that the user's flags leave out.
    pub skipped: u64,
    pub descent: &'a Descent,
}

impl Diagnosis<'_> {
    pub fn explain(&self) -> io::Result<String> {
        let Descent { number, key, previous_number, previous_key } = self.descent;
        let problem = format!(
            "{}, line {}: the key \"{}\" is less than \"{}\" in line {}",
            self.table.display(),
            HumanCount(*number),
            Escaped::start_of(key),
            Escaped::start_of(previous_key),
            HumanCount(*previous_number),
        );
        let sort = self.sort_command();
        let mut layouts = vec![self.layout, Layout::new(self.layout.delimiter, true)];
        for quoted in [self.layout.quoted, true] {
            layouts.extend(DELIMITERS.map(|delimiter| Layout::new(delimiter, quoted)));
        }
        let mut best: Option<(Layout, u64)> = None;
        for layout in layouts {
            // Of two ways, the one that leaves out fewer lines is more likely.
            let skipped = self.lines_to_skip(layout)?;
            if let Some(skipped) = skipped.filter(|&it| best.is_none_or(|(_, best)| it < best)) {
                best = Some((layout, skipped));
            }
        }
        let Some((layout, skipped)) = best else {
            return Ok(format!("{problem}. {}, so sort it by bytes: {sort}", self.cause()));
        };
        let mut flags = Vec::from_iter(
            (layout.delimiter != self.layout.delimiter).then(|| flag_for(layout.delimiter)),
        );
        flags.extend((layout.quoted && !self.layout.quoted).then(|| "--quoted".into()));
        flags.extend((skipped > self.skipped).then(|| skip_flags(skipped)));
        let flags = flags.join(" ");
        Ok(match skipped > self.skipped {
            true => format!(
                "{problem}. If line {skipped} is the header, index the table with {flags}. If not, sort it: {sort}"
            ),
            false => format!("{problem}. The table is in order if it is read with {flags}"),
        })
    }

    /// How many lines at the top must be left out for the rest to be in order with `layout`. `None` if
    /// that does not mend it.
    fn lines_to_skip(&self, layout: Layout) -> io::Result<Option<u64>> {
        let mut skipped = self.skipped;
        loop {
            match self.try_reading(layout, skipped)? {
                Trial::InOrder => break,
                Trial::FailsAfter(line) if line < self.skipped + MAX_TOP_LINES => skipped = line,
                _ => return Ok(None),
            }
        }
        let is_plausible = skipped == self.skipped || self.may_be_header(skipped, layout)?;
        Ok(is_plausible.then_some(skipped))
    }

    fn try_reading(&self, layout: Layout, skipped: u64) -> io::Result<Trial> {
        let (mut rows, mut order) = (Rows::open(self.table, skipped)?, OrderCheck::default());
        let (mut lines, mut cut) = (0_u64, 0);
        while rows.count < self.descent.number + LINES_AHEAD
            && let Some(row) = rows.next()?
        {
            if layout.is_blank(row.line) {
                continue;
            }
            let Ok(field) = layout.first_field(row.line) else {
                return Ok(Trial::FailsAfter(row.number));
            };
            order.push(row.number, &field);
            if let Some(descent) = order.descent() {
                return Ok(Trial::FailsAfter(descent.previous_number));
            }
            (lines, cut) = (lines + 1, cut + u64::from(field.spelling.has_delimiter));
        }
        let fits = lines > 0 && (layout.delimiter == self.layout.delimiter || 2 * cut > lines);
        Ok(if fits { Trial::InOrder } else { Trial::DoesNotFit })
    }

    /// Whether line `number` could end a top of titles and a header: none of its lines has digits in the
    /// same fields as the line after it. Lines without any digits say nothing either way.
    fn may_be_header(&self, number: u64, layout: Layout) -> io::Result<bool> {
        let (mut rows, mut shapes) = (Rows::open(self.table, self.skipped)?, Vec::new());
        let mut has_blank = false;
        while shapes.last().is_none_or(|&(last, _)| last <= number)
            && let Some(row) = rows.next()?
        {
            let fields = row.line.split(|&byte| byte == layout.delimiter);
            let shape = Vec::from_iter(fields.map(|field| field.iter().any(u8::is_ascii_digit)));
            let is_blank = layout.is_blank(row.line);
            has_blank |= is_blank;
            shapes.extend((!is_blank).then_some((row.number, shape)));
        }
        let Some(((_, data), top)) = shapes.split_last() else { return Ok(false) };
        let like_data = top.iter().filter(|(_, shape)| shape == data).count();
        Ok(match data.contains(&true) {
            true => like_data == 0,
            false => like_data <= 1 || has_blank && like_data == 2,
        })
    }

    /// What the two keys say about the table's order.
    fn cause(&self) -> &'static str {
        let keys = [&self.descent.previous_key, &self.descent.key];
        let numbers = keys.map(|key| str::from_utf8(key).ok()?.trim().parse::<f64>().ok());
        let folded = keys.map(|key| String::from_utf8_lossy(key).to_lowercase());
        let letters =
            folded.each_ref().map(|key| key.replace(|it: char| !it.is_alphanumeric(), ""));
        let has_accents = keys.iter().any(|key| !key.is_ascii());
        match numbers {
            _ if self.descent.key.is_empty() => "The empty key must come first",
            [Some(previous), Some(next)] if previous <= next => {
                "The table seems to be sorted by number"
            }
            _ if folded.is_sorted() || letters.is_sorted() => {
                "The table seems to be sorted by a locale, which ignores case or punctuation"
            }
            _ if has_accents => "The table is not sorted, or is sorted by a locale",
            _ => "The table is not sorted",
        }
    }

    fn sort_command(&self) -> String {
        let name = self.table.to_string_lossy();
        let is_plain = name.bytes().all(|it| it.is_ascii_alphanumeric() || b"./_-".contains(&it));
        let name =
            if is_plain { name } else { format!("'{}'", name.replace('\'', r"'\''")).into() };
        match self.skipped {
            0 => format!("`LC_ALL=C sort {name} > sorted`"),
            top => format!(
                "`(head -n {top} {name}; tail -n +{} {name} | LC_ALL=C sort) > sorted`",
                top + 1
            ),
        }
    }
}

enum Trial {
    InOrder,
    /// The table cannot be read that way unless this line is left out.
    FailsAfter(u64),
    /// Too few lines have the delimiter.
    DoesNotFit,
}
