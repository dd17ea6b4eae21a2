//! Conversions to the narrow fields of the file format.

/// `value` as the type of a field. The writer's limits are meant to keep every value in range.
///
/// # Panics
///
/// If they have not. That is a bug, and wrapping around would write a corrupt file in silence.
#[track_caller]
#[expect(clippy::panic, reason = "see above")]
pub(crate) fn narrow<T: TryFrom<usize>>(value: usize) -> T {
    let Ok(narrowed) = T::try_from(value) else {
        panic!("{value} overflows a field of the format")
    };
    narrowed
}
