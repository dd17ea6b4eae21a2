//! Operations on a whole segment file: `sizes` measures its parts, `verify` checks it, and
//! `salvage` opens a corrupt one for repair.

mod recover_partitions;
pub(super) mod salvage;
pub(super) mod sizes;
pub(super) mod verify;
