//! A memory budget that several readers share, for optional buffers that only make them faster.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// One reader's part of a shared budget. Dropping it gives the bytes back.
pub(crate) struct Reservation {
    available: Arc<AtomicUsize>,
    bytes: usize,
}

impl Reservation {
    /// An empty reservation in a new budget of `bytes`.
    pub(crate) fn in_budget_of(bytes: usize) -> Self {
        Self { available: Arc::new(bytes.into()), bytes: 0 }
    }

    /// Another empty reservation in the same budget.
    pub(crate) fn another(&self) -> Self {
        Self { available: Arc::clone(&self.available), bytes: 0 }
    }

    /// Reserves `bytes` in place of what it held. If they are not available, it is left empty.
    pub(crate) fn try_reserve(&mut self, bytes: usize) -> bool {
        self.release();
        let taken = self.available.try_update(Relaxed, Relaxed, |left| left.checked_sub(bytes));
        self.bytes = taken.map_or(0, |_| bytes);
        taken.is_ok()
    }

    pub(crate) fn release(&mut self) {
        self.available.fetch_add(std::mem::take(&mut self.bytes), Relaxed);
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.release();
    }
}
