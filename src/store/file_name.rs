//! Formats and parses the names of a store's files.

use super::run::Role;

pub(super) const MANIFEST: &str = "trieseg.manifest";
pub(super) const LOCK: &str = "trieseg.lock";

/// The name of a file that a store creates and later removes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileName {
    Segment { id: u64, number: u64, role: Role },
    NewManifest { number: u64 },
}

impl FileName {
    pub(super) fn text(self) -> String {
        match self {
            Self::Segment { id, number, role } => {
                format!("{id:016x}-{number:06}.{}", extension_of(role))
            }
            Self::NewManifest { number } => format!("{MANIFEST}.{number}.new"),
        }
    }

    /// `None` unless `text` is exactly a name that a store would write.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (stem, extension) = text.rsplit_once('.')?;
        let name = match stem.split_once('-') {
            Some((id, number)) => {
                let id = u64::from_str_radix(id, 16).ok()?;
                let roles = [Role::Tombstones, Role::Entries, Role::Operands];
                let role = roles.into_iter().find(|&role| extension_of(role) == extension)?;
                Self::Segment { id, number: number.parse().ok()?, role }
            }
            None => Self::NewManifest { number: stem.rsplit('.').next()?.parse().ok()? },
        };
        (name.text() == text).then_some(name)
    }
}

fn extension_of(role: Role) -> &'static str {
    match role {
        Role::Tombstones => "del",
        Role::Entries => "seg",
        Role::Operands => "ops",
    }
}
