//! Formats and parses the names of a store's files.

pub(super) const MANIFEST: &str = "trieseg.manifest";
pub(super) const LOCK: &str = "trieseg.lock";

/// The name of a file that a store creates and later removes.
#[derive(Clone, Copy)]
pub(super) enum FileName {
    Segment { id: u64, number: u64, holds_tombstones: bool },
    NewManifest { number: u64 },
}

impl FileName {
    pub(super) fn text(self) -> String {
        match self {
            Self::Segment { id, number, holds_tombstones } => {
                format!("{id:016x}-{number:06}.{}", if holds_tombstones { "del" } else { "seg" })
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
                Self::Segment {
                    id,
                    number: number.parse().ok()?,
                    holds_tombstones: extension == "del",
                }
            }
            None => Self::NewManifest { number: stem.rsplit('.').next()?.parse().ok()? },
        };
        (name.text() == text).then_some(name)
    }
}
