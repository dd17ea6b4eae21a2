//! Limits the character classes in a pattern before it is compiled.
//!
//! A few bytes such as `\pL` expand to thousands of ranges, and case folding visits every character
//! of a class. That work is done before the size limits on the automaton apply.

use std::convert::Infallible;

use regex_syntax::ast::{self, Ast, ClassSetItem, Flag, Visitor};

const MAX_LARGE_CLASSES: usize = 2000;
const MAX_FOLDED_CLASSES: usize = 100;

#[derive(Default)]
struct ClassCounts {
    large: usize,
    /// The large classes that need case folding if any part of the pattern ignores case.
    foldable: usize,
    ignores_case: bool,
}

/// Describes the limit that `pattern` exceeds, if any.
pub(super) fn exceeded_limit(pattern: &Ast) -> Option<String> {
    let Ok(count) = ast::visit(pattern, ClassCounts::default());
    if count.large > MAX_LARGE_CLASSES {
        Some(format!(r"it has over {MAX_LARGE_CLASSES} classes such as \w and \pL"))
    } else if count.ignores_case && count.foldable > MAX_FOLDED_CLASSES {
        Some(format!(r"it ignores case in over {MAX_FOLDED_CLASSES} classes such as [\w] and \pL"))
    } else {
        None
    }
}

impl Visitor for ClassCounts {
    type Output = Self;
    type Err = Infallible;

    fn finish(self) -> Result<Self, Infallible> {
        Ok(self)
    }

    fn visit_pre(&mut self, node: &Ast) -> Result<(), Infallible> {
        let flags = match node {
            Ast::Flags(set) => Some(&set.flags),
            Ast::Group(group) => group.flags(),
            _ => None,
        };
        self.ignores_case |= flags.and_then(|f| f.flag_state(Flag::CaseInsensitive)) == Some(true);
        self.large += usize::from(matches!(node, Ast::ClassPerl(_) | Ast::ClassUnicode(_)));
        self.foldable += usize::from(matches!(node, Ast::ClassUnicode(_)));
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Infallible> {
        let is_large = match item {
            ClassSetItem::Perl(_) | ClassSetItem::Unicode(_) => true,
            ClassSetItem::Ascii(class) => class.negated,
            ClassSetItem::Bracketed(class) => class.negated,
            ClassSetItem::Range(range) => u32::from(range.end.c) - u32::from(range.start.c) > 4096,
            _ => false,
        };
        self.large += usize::from(is_large);
        self.foldable += usize::from(is_large);
        Ok(())
    }
}
