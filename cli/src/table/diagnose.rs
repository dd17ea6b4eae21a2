//! Explains why a table is out of order, and gives the flags or the command that mend it.
//!
//! It tries other ways to read the table, and suggests one only if the table is then in order.

use std::io;
use std::path::Path;

use indicatif::HumanCount;

use super::layout::Layout;
use super::rows::{Descent, OrderCheck, Rows};
use super::survey::{Survey, skip_flags};
use crate::lists::UTF8_MARK;
use crate::lists::fields::{ends_in_quotes, flag_for};
use crate::printer::Escaped;

/// The most lines of titles and headers that are looked for.
const MAX_TOP_LINES: u64 = 30;
/// Another way to read the table must hold for this many lines past the one that failed.
const LINES_AHEAD: u64 = 100_000;

pub const MULTILINE: &str =
    "an index needs one record a line, but `trieseg build --values --quoted` takes such a table";

pub struct Diagnosis<'a> {
    pub table: &'a Path,
    pub layout: Layout,
    pub is_delimiter_asked: bool,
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
        let sort = self.sort_command(self.skipped)?;
        if let Some(cause) = self.explain_other_format()? {
            return Ok(format!("{problem}. {cause}. If not, sort it: {sort}"));
        }
        let delimiters = [self.layout.delimiter].into_iter().chain(self.other_delimiters()?);
        let layouts = delimiters
            .flat_map(|it| [self.layout.quoted, true].map(|quoted| Layout::new(it, quoted)));
        let mut best: Option<(Layout, u64)> = None;
        for layout in layouts {
            // Of two ways, the one that leaves out fewer lines is more likely.
            let skipped = self.lines_to_skip(layout)?;
            if let Some(skipped) = skipped.filter(|&it| best.is_none_or(|(_, best)| it < best)) {
                best = Some((layout, skipped));
            }
        }
        let Some((layout, skipped)) = best else {
            return Ok(format!("{problem}. {}", self.explain_disorder()?));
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
            false => format!(
                "{problem}. The table is in order if it is read with {flags}. If that would cut its keys wrongly, sort it: {sort}"
            ),
        })
    }

    /// Those that the lines suggest. Any table is in order if its keys are cut down to their common prefix,
    /// so that alone recommends no delimiter.
    fn other_delimiters(&self) -> io::Result<impl Iterator<Item = u8> + use<>> {
        let (mut rows, mut survey) = (Rows::open(self.table, self.skipped)?, Survey::default());
        let layout = Layout::new(self.layout.delimiter, false);
        while rows.count < self.skipped.saturating_add(LINES_AHEAD)
            && let Some(row) = rows.next()?
        {
            if let Ok(field) = layout.first_field(row.line)
                && !layout.is_blank(row.line)
            {
                survey.push(row.number, row.line, &field, layout);
            }
        }
        let others = survey.other_delimiters(layout.delimiter, self.is_delimiter_asked);
        Ok(others.into_iter().map(|(delimiter, _)| delimiter))
    }

    /// How many lines at the top must be left out for the rest to be in order with `layout`. `None` if
    /// that does not mend it.
    fn lines_to_skip(&self, layout: Layout) -> io::Result<Option<u64>> {
        let mut skipped = self.skipped;
        let remaining = loop {
            match self.try_reading(layout, skipped)? {
                Trial::InOrder(lines) => break lines,
                Trial::FailsAfter(line) if line < self.skipped + MAX_TOP_LINES => skipped = line,
                _ => return Ok(None),
            }
        };
        let Top { lines, like_data, has_digits } = self.top(skipped, layout)?;
        // One line may be a header whatever it looks like, such as `country,2019,2020`.
        let is_plausible = match lines {
            1 => like_data == 0 || remaining > 1 || !has_digits,
            _ => like_data <= u64::from(!has_digits) && lines <= 2 * remaining + 1,
        };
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
        Ok(if fits { Trial::InOrder(lines) } else { Trial::DoesNotFit })
    }

    /// Compares the lines up to `number` with the record after them, by which fields have digits.
    fn top(&self, number: u64, layout: Layout) -> io::Result<Top> {
        let (mut rows, mut shapes) = (Rows::open(self.table, self.skipped)?, Vec::new());
        while shapes.last().is_none_or(|&(last, _)| last <= number)
            && let Some(row) = rows.next()?
        {
            let fields = row.line.split(|&byte| byte == layout.delimiter);
            // A title is padded with empty fields, but an empty key is no sign of one.
            let shape_of = |(at, field): (usize, &[u8])| {
                (at > 0 && field.is_empty(), field.iter().any(u8::is_ascii_digit))
            };
            let shape = Vec::from_iter(fields.enumerate().map(shape_of));
            shapes.extend((!layout.is_blank(row.line)).then_some((row.number, shape)));
        }
        let data = shapes.pop().unwrap_or_default().1;
        let like_data = shapes.iter().filter(|(_, shape)| *shape == data).count() as u64;
        Ok(Top {
            lines: shapes.len() as u64,
            like_data,
            has_digits: data.iter().any(|field| field.1),
        })
    }

    /// The advice if the disorder comes right after a line that ends within quotes, or the text is not
    /// in an encoding that extends ASCII.
    fn explain_other_format(&self) -> io::Result<Option<String>> {
        if self.descent.key.contains(&0) {
            return Ok(Some("It has NUL bytes, so if it is UTF-16, save it as UTF-8".into()));
        }
        let mut rows = Rows::open(
            self.table,
            self.skipped.max(self.descent.previous_number.saturating_sub(2)),
        )?;
        while let Some(row) = rows.next()?.filter(|row| row.number < self.descent.number) {
            if row.is_whole
                && row.line.len() > 1
                && ends_in_quotes(row.line, Some(self.layout.delimiter), false)
            {
                let line = HumanCount(row.number);
                return Ok(Some(format!(
                    "A quoted field seems to go on past line {line}: {MULTILINE}"
                )));
            }
        }
        Ok(None)
    }

    /// The advice for a table that no flag mends.
    fn explain_disorder(&self) -> io::Result<String> {
        let (mut rows, mut is_last) = (Rows::open(self.table, self.descent.number)?, true);
        while is_last && let Some(row) = rows.next()? {
            is_last = self.layout.is_blank(row.line);
        }
        let is_footer = is_last && self.descent.number > self.skipped + 2;
        let footer =
            if is_footer { "If this last line is a total or a footer, remove it. " } else { "" };
        let (cause, header) = (self.cause(), self.header()?);
        let sort = self.sort_command(header.unwrap_or(self.skipped))?;
        let about_header = match header {
            Some(line) if line > self.skipped => {
                format!(". That keeps the header on top, for {}", skip_flags(line))
            }
            None if self.skipped == 0 => {
                format!(
                    ". If its first line is a header, use {} and --header",
                    self.sort_command(1)?
                )
            }
            _ => String::new(),
        };
        Ok(format!("{footer}{cause}, so sort it by bytes: {sort}{about_header}"))
    }

    /// How many lines come before the records, which have digits in their values where titles and a header
    /// have none. `None` if the values do not tell them apart.
    fn header(&self) -> io::Result<Option<u64>> {
        let (mut rows, mut lines) = (Rows::open(self.table, self.skipped)?, Vec::new());
        while lines.len() < MAX_TOP_LINES as usize
            && let Some(row) = rows.next()?
        {
            let values = row.line.iter().skip_while(|&&byte| byte != self.layout.delimiter);
            let has_digits = values.into_iter().any(u8::is_ascii_digit);
            lines.extend((!self.layout.is_blank(row.line)).then_some((row.number, has_digits)));
        }
        let (top, records) = lines.split_at(lines.iter().take_while(|line| !line.1).count());
        let are_told_apart = !records.is_empty() && records.iter().all(|line| line.1);
        Ok(are_told_apart.then(|| top.last().map_or(self.skipped, |line| line.0)))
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
            _ if keys.iter().any(|key| key.contains(&self.layout.delimiter)) => {
                "The table is not sorted, as when `sort -k` has cut its quoted keys short"
            }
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

    /// It keeps `top` lines in place, and leaves no byte-order mark among the keys.
    fn sort_command(&self, top: u64) -> io::Result<String> {
        let name = self.table.to_string_lossy();
        let is_plain = name.bytes().all(|it| it.is_ascii_alphanumeric() || b"./_-".contains(&it));
        let name =
            if is_plain { name } else { format!("'{}'", name.replace('\'', r"'\''")).into() };
        let has_mark = Rows::open(self.table, 0)?.into_sample(3)? == UTF8_MARK;
        Ok(match top {
            0 if has_mark => format!("`tail -c +4 {name} | LC_ALL=C sort > sorted`"),
            0 => format!("`LC_ALL=C sort {name} > sorted`"),
            _ => format!(
                "`(head -n {top} {name}; tail -n +{} {name} | LC_ALL=C sort) > sorted`",
                top + 1
            ),
        })
    }
}

/// The lines that might be titles and a header, without blank ones.
struct Top {
    lines: u64,
    /// How many have the shape of the record after them.
    like_data: u64,
    /// Whether that record has digits. Without any, shapes say little.
    has_digits: bool,
}

enum Trial {
    /// With its number of records.
    InOrder(u64),
    /// The table cannot be read that way unless this line is left out.
    FailsAfter(u64),
    /// Too few lines have the delimiter.
    DoesNotFit,
}
