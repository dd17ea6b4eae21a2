//! Warnings about lines that are read as they are, but are probably mistakes.

use super::format::ListFormat;
use super::trim;

#[derive(Clone, Copy)]
enum Warning {
    EmptyKey,
    Whitespace,
    NotUtf8,
    Nul,
    Quoted,
}

impl Warning {
    const ALL: [Self; 5] =
        [Self::EmptyKey, Self::Whitespace, Self::NotUtf8, Self::Nul, Self::Quoted];

    #[inline]
    fn applies_to(self, line: &[u8], key: &[u8], format: ListFormat) -> bool {
        match self {
            Self::EmptyKey => key.is_empty(),
            Self::Whitespace => !format.trim && trim(key).len() < key.len(),
            Self::NotUtf8 => !line.is_ascii() && str::from_utf8(line).is_err(),
            Self::Nul => memchr::memchr(0, key).is_some(),
            Self::Quoted => matches!(key, [b'"', .., b'"']),
        }
    }

    fn message(self) -> &'static str {
        match self {
            Self::EmptyKey => "has nothing before its tab, and is kept as the empty key",
            Self::Whitespace => "has blanks around its key, which are kept; --trim removes them",
            Self::NotUtf8 => "is not UTF-8, and is kept as it is; --encoding converts it",
            Self::Nul => {
                "holds a NUL byte, which is kept; -z ends keys there, and --encoding reads UTF-16"
            }
            Self::Quoted => "has quotes around its key, which are kept; a list is not read as CSV",
        }
    }
}

/// Which warnings have been given. Each is given once, for the first line that it applies to.
#[derive(Default)]
pub(super) struct LineWarnings([bool; Warning::ALL.len()]);

impl LineWarnings {
    /// The message of a warning that applies to `line` and has not been given yet. Marks it as
    /// given.
    #[inline]
    pub(super) fn next_for(
        &mut self,
        line: &[u8],
        key: &[u8],
        format: ListFormat,
    ) -> Option<&'static str> {
        let mut warnings = Warning::ALL.into_iter().zip(&mut self.0);
        let (warning, given) =
            warnings.find(|(warning, given)| !**given && warning.applies_to(line, key, format))?;
        *given = true;
        Some(warning.message())
    }
}
