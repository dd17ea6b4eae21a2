//! Operations on a whole file: measuring its `sizes`, `verify`, and opening a corrupt file to `salvage` it.

mod recover_partitions;
pub(super) mod salvage;
pub(super) mod sizes;
pub(super) mod verify;
