//! What is kept in a list, but is probably not meant.

use super::{ListFormat, trim};

#[derive(Clone, Copy)]
enum Doubt {
    Empty,
    Blanks,
    NotUtf8,
    Nul,
    Quoted,
}

impl Doubt {
    const ALL: [Self; 5] = [Self::Empty, Self::Blanks, Self::NotUtf8, Self::Nul, Self::Quoted];

    #[inline]
    fn applies_to(self, line: &[u8], key: &[u8], format: ListFormat) -> bool {
        match self {
            Self::Empty => key.is_empty(),
            Self::Blanks => !format.trim && trim(key).len() < key.len(),
            Self::NotUtf8 => !line.is_ascii() && str::from_utf8(line).is_err(),
            Self::Nul => memchr::memchr(0, key).is_some(),
            Self::Quoted => matches!(key, [b'"', .., b'"']),
        }
    }

    fn advice(self) -> &'static str {
        match self {
            Self::Empty => "has nothing before its tab, and is kept as the empty key",
            Self::Blanks => "has blanks around its key, which are kept; --trim removes them",
            Self::NotUtf8 => "is not UTF-8, and is kept as it is; --encoding converts it",
            Self::Nul => {
                "holds a NUL byte, which is kept; -z ends keys there, and --encoding reads UTF-16"
            }
            Self::Quoted => "has quotes around its key, which are kept; a list is not read as CSV",
        }
    }
}

/// The doubts that have been raised. Each is raised for its first line only.
#[derive(Default)]
pub(super) struct Doubts([bool; Doubt::ALL.len()]);

impl Doubts {
    /// The advice on a new doubt about `line`, if there is one.
    #[inline]
    pub(super) fn raise(
        &mut self,
        line: &[u8],
        key: &[u8],
        format: ListFormat,
    ) -> Option<&'static str> {
        let mut doubts = Doubt::ALL.into_iter().zip(&mut self.0);
        let (doubt, raised) =
            doubts.find(|(doubt, raised)| !**raised && doubt.applies_to(line, key, format))?;
        *raised = true;
        Some(doubt.advice())
    }
}
