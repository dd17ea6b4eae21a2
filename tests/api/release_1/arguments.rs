//! Argument types that meet the bounds of release 1 and no others.
//!
//! They are not `Clone`, `Debug`, `Send`, `Sync` or `'static` unless release 1 requires it, so a
//! call that passes one stops compiling if a bound is added or a parameter becomes concrete.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::cell::Cell;
use std::marker::PhantomData;
use std::ops::Range;
use std::path::Path;

use trieseg::KeyRange;
use trieseg::automata::Automaton;

/// Makes a type neither `Send` nor `Sync`.
type Local = PhantomData<*const ()>;

/// Only `AsRef<[u8]>`.
pub struct OnlyBytes<'a>(&'a str, Local);

pub fn borrow_bytes(text: &str) -> OnlyBytes<'_> {
    OnlyBytes(text, PhantomData)
}

/// An `OnlyBytes` that borrows from a temporary, since a literal would make it `'static`.
macro_rules! bytes {
    ($text:expr) => {
        super::arguments::borrow_bytes(&String::from($text))
    };
}
pub(super) use bytes;

impl AsRef<[u8]> for OnlyBytes<'_> {
    fn as_ref(&self) -> &[u8] {
        self.0.as_bytes()
    }
}

/// Only `AsRef<Path>`.
pub struct OnlyPath<'a>(&'a Path, Local);

pub fn path(path: &Path) -> OnlyPath<'_> {
    OnlyPath(path, PhantomData)
}

impl AsRef<Path> for OnlyPath<'_> {
    fn as_ref(&self) -> &Path {
        self.0
    }
}

/// Only `Into<KeyRange>`.
pub struct OnlyRange<'a>(Range<&'a str>, Local);

pub fn borrow_range(range: Range<&str>) -> OnlyRange<'_> {
    OnlyRange(range, PhantomData)
}

/// An `OnlyRange` from `$start` up to `$end`, which borrows from temporaries.
macro_rules! range {
    ($start:expr, $end:expr) => {
        super::arguments::borrow_range(String::from($start).as_str()..String::from($end).as_str())
    };
}
pub(super) use range;

impl Into<KeyRange> for OnlyRange<'_> {
    fn into(self) -> KeyRange {
        KeyRange::from(self.0)
    }
}

/// Only `Into<String>`.
pub struct OnlyName<'a>(&'a str, Local);

pub fn name(name: &str) -> OnlyName<'_> {
    OnlyName(name, PhantomData)
}

impl Into<String> for OnlyName<'_> {
    fn into(self) -> String {
        self.0.to_owned()
    }
}

/// Only `IntoIterator`, with an iterator that is only `Iterator`.
pub struct OnlyItems<'a, T>(Box<dyn Iterator<Item = T> + 'a>);

pub fn items<'a, T>(items: impl IntoIterator<Item = T, IntoIter: 'a>) -> OnlyItems<'a, T> {
    OnlyItems(Box::new(items.into_iter()))
}

impl<'a, T> IntoIterator for OnlyItems<'a, T> {
    type Item = T;
    type IntoIter = Box<dyn Iterator<Item = T> + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        self.0
    }
}

/// Only what `from_bytes` requires: `AsRef<[u8]> + Send + Sync + 'static`.
pub struct OnlyOwner(pub Vec<u8>);

impl AsRef<[u8]> for OnlyOwner {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// A closure that captures this is neither `Clone`, `Send` nor `Sync`. It counts calls.
pub struct Calls<'a>(pub &'a Cell<u64>);

impl Calls<'_> {
    /// Takes `&mut self`, so that the closure is `FnMut` and not `Fn`.
    pub fn count(&mut self) {
        self.0.set(self.0.get() + 1);
    }
}

/// Matches keys of exactly this length. Neither it nor its state has any other trait.
pub struct LocalLength<'a>(pub &'a Cell<usize>);

pub struct LocalState(pub usize, Local);

impl Automaton for LocalLength<'_> {
    type State = LocalState;

    fn start(&self) -> LocalState {
        LocalState(0, PhantomData)
    }

    fn step(&self, state: &LocalState, _byte: u8) -> Option<LocalState> {
        (state.0 < self.0.get()).then(|| LocalState(state.0 + 1, PhantomData))
    }

    fn is_match(&self, state: &LocalState) -> bool {
        state.0 == self.0.get()
    }
}

/// The same for a snapshot, which requires `Send + Sync` of the automaton and `Send` of its state.
pub struct SharedLength<'a>(pub &'a usize);

pub struct SendState<'a>(pub Cell<usize>, PhantomData<&'a ()>);

impl<'a> Automaton for SharedLength<'a> {
    type State = SendState<'a>;

    fn start(&self) -> SendState<'a> {
        SendState(Cell::new(0), PhantomData)
    }

    fn step(&self, state: &SendState<'a>, _byte: u8) -> Option<SendState<'a>> {
        (state.0.get() < *self.0).then(|| SendState(Cell::new(state.0.get() + 1), PhantomData))
    }

    fn is_match(&self, state: &SendState<'a>) -> bool {
        state.0.get() == *self.0
    }
}
