//! The iterator that a `for` loop makes of a search or of a cursor over several segments.

use crate::error::Result;

/// A cursor that can copy out its next entry. It is not exported, so only this crate implements it.
pub trait NextOwned {
    type Owned;

    fn next_owned(&mut self) -> Result<Option<Self::Owned>>;
}

/// An iterator over the remaining entries of the cursor `C`, which copies each key and reads each
/// value. It ends after an error.
///
/// ```
/// use trieseg::store::Snapshot;
///
/// fn print_all(snapshot: &Snapshot) -> trieseg::Result<()> {
///     for entry in snapshot.cursor() {
///         let (key, value) = entry?;
///         println!("{} has {} bytes", key.escape_ascii(), value.len());
///     }
///     Ok(())
/// }
/// ```
#[derive(Debug)]
pub struct IntoIter<C>(Option<C>);

impl<C> IntoIter<C> {
    pub(crate) fn new(cursor: C) -> Self {
        Self(Some(cursor))
    }
}

impl<C: NextOwned> Iterator for IntoIter<C> {
    type Item = Result<C::Owned>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.as_mut()?.next_owned().transpose()?.inspect_err(|_| self.0 = None))
    }
}
