//! Warnings about lines that are read as they are, but are probably mistakes.

use super::fields::looks_quoted;
use super::format::{ListFormat, RecordFormat};
use super::record::Entry;
use super::trim;

#[derive(Clone, Copy)]
enum Warning {
    EmptyKey,
    Whitespace,
    NotUtf8,
    Nul,
    Quoted,
    OtherDelimiter,
}

impl Warning {
    const ALL: [Self; 6] = [
        Self::EmptyKey,
        Self::Whitespace,
        Self::NotUtf8,
        Self::Nul,
        Self::Quoted,
        Self::OtherDelimiter,
    ];

    #[inline]
    fn applies_to(self, entry: Entry, format: ListFormat, records: RecordFormat) -> bool {
        let Entry { key, value, line } = entry;
        match self {
            Self::EmptyKey => key.is_empty(),
            Self::Whitespace => !format.trim && trim(key).len() < key.len(),
            Self::NotUtf8 => !line.is_ascii() && str::from_utf8(line).is_err(),
            Self::Nul => memchr::memchr(0, key).is_some(),
            Self::OtherDelimiter => records.delimiter.is_some_and(|it| {
                value.is_none()
                    && !line.contains(&it)
                    && line.iter().any(|byte| b"\t,;|".contains(byte))
            }),
            Self::Quoted if records.quoted => false,
            Self::Quoted => {
                let is_in_quotes = |text: &[u8]| matches!(text, [b'"', .., b'"']);
                let value = value.filter(|_| records.columns.is_none());
                is_in_quotes(key) || value.is_some_and(is_in_quotes) || looks_quoted(line)
            }
        }
    }

    fn message(self) -> &'static str {
        match self {
            Self::EmptyKey => {
                "has nothing before its tab or delimiter, and is kept as the empty key"
            }
            Self::Whitespace => "has blanks around its key, which are kept; --trim removes them",
            Self::OtherDelimiter => {
                "lacks the --delimiter, though it seems to have another, and is a key as a whole"
            }
            Self::NotUtf8 => "is not UTF-8, and is kept as it is; --encoding converts it",
            Self::Nul => {
                "holds a NUL byte, which is kept; -z ends keys there, and --encoding reads UTF-16"
            }
            Self::Quoted => {
                "has quotes around its key, or its value, which are kept; in build, add, remove and filter, --quoted reads them as spreadsheets do"
            }
        }
    }
}

/// Which warnings have been given. Each is given once, for the first line that it applies to.
#[derive(Default)]
pub(super) struct LineWarnings([bool; Warning::ALL.len()]);

impl LineWarnings {
    /// The message of a warning that applies to `entry` and has not been given yet. Marks it as
    /// given.
    #[inline]
    pub(super) fn next_for(
        &mut self,
        entry: Entry,
        format: ListFormat,
        records: RecordFormat,
    ) -> Option<&'static str> {
        let mut warnings = Warning::ALL.into_iter().zip(&mut self.0);
        let (warning, given) = warnings
            .find(|(warning, given)| !**given && warning.applies_to(entry, format, records))?;
        *given = true;
        Some(warning.message())
    }
}
