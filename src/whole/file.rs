//! The file format that `StringDictionary` and `MonotoneHash` share: a checksummed container with
//! three sections.
//!
//! ```text
//! file = [dictionary of label words] | trie | number of keys: u64 | variant: u64
//! ```

use std::path::Path;
use std::sync::Arc;

use trieseg_storage::{
    Container, Excerpt, Extent, FileKind, OsFileSystem, PendingFile, SectionKind, Source,
    container_bytes, open_container,
};

use crate::bits::Tree;
use crate::cpu::{Bytes, Cpu};
use crate::error::{Error, Result};

const WORDS: SectionKind = 1;
const TRIE: SectionKind = 3;
const HEADER: SectionKind = 5;

/// An open file that holds one trie. All of its checksums have been verified.
#[derive(Clone)]
pub(super) struct TrieFile {
    pub source: Source,
    pub whole: Excerpt,
    pub words: Extent,
    /// The file offset of the trie.
    pub trie: usize,
    pub keys: usize,
    pub variant: u64,
    pub cpu: Cpu,
}

impl TrieFile {
    pub(super) fn write(
        kind: FileKind,
        words: &[u8],
        trie: &[u8],
        keys: usize,
        variant: u64,
    ) -> Source {
        // The header goes last, where it also provides part of the padding that reads near the end
        // of the trie need.
        let header = [keys as u64, variant].map(u64::to_le_bytes);
        Source::from_bytes(container_bytes(
            kind,
            &[(WORDS, words), (TRIE, trie), (HEADER, header.as_flattened())],
        ))
    }

    /// Opens and verifies a file. A variant of `variants` or more comes from a later release, and
    /// is refused as unsupported.
    pub(super) fn read(source: Source, kind: FileKind, variants: u64) -> Result<Self> {
        let Container { sections, end, .. } =
            open_container(&source, kind, &[WORDS, TRIE, HEADER])?;
        let whole = source.excerpt([0..source.len(); 1], Some(&end))?;
        sections.check_all(&source, |_| format!("a section of the {}", kind.name()))?;
        let [words, trie, header] =
            [WORDS, TRIE, HEADER].map(|kind| sections.find(kind).unwrap_or_default());
        let fields = sections.bytes(&whole, HEADER).unwrap_or_default().as_chunks().0.first_chunk();
        let fields = fields.map(|fields| fields.map(u64::from_le_bytes));
        // Each key takes two bits in the tree. Checking the count against that bounds every
        // traversal by the size of the file.
        let Some([keys, variant]) = fields.filter(|[keys, _]| keys / 4 <= trie.len as u64) else {
            return Err(source
                .corrupt("the header", header.start, "it does not fit the trie")
                .into());
        };
        if variant >= variants {
            return Err(source.unsupported(format_args!("variant {variant}")).into());
        }
        Ok(Self {
            source,
            whole,
            words,
            trie: trie.start,
            keys: keys as usize,
            variant,
            cpu: Cpu::best(),
        })
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> Bytes<'_> {
        Bytes::new(self.whole.bytes())
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        let mut file = PendingFile::create(Arc::new(OsFileSystem), path)?;
        file.append(self.whole.bytes())?;
        Ok(file.publish().map(drop)?)
    }

    pub(super) fn mean_depth(&self, tree: Option<Tree>) -> f64 {
        tree.filter(|_| self.keys > 0)
            .map_or(0.0, |tree| tree.total_depth() as f64 / self.keys as f64)
    }

    #[cold]
    pub(super) fn malformed(&self) -> Error {
        self.source.corrupt("the trie", self.trie, "it has its checksum, but is not a trie").into()
    }
}
