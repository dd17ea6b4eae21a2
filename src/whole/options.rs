//! Options for building a `StringDictionary`.

/// The path decomposition of a [`StringDictionary`](super::StringDictionary): which child each path
/// of its trie follows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Paths {
    /// Each path follows the smallest child. Ids are ranks, but adversarial keys can make the
    /// tree's height as large as the length of a key.
    #[default]
    Lexicographic,
    /// Each path follows the child with the most keys. The height is at most log2 of the number of
    /// keys, but ids are not in key order.
    Centroid,
}

/// Options for building a [`StringDictionary`](super::StringDictionary).
#[derive(Clone, Debug)]
#[must_use]
pub struct DictionaryOptions {
    pub(super) paths: Paths,
    pub(super) compress: bool,
}

impl Default for DictionaryOptions {
    fn default() -> Self {
        Self { paths: Paths::default(), compress: true }
    }
}

impl DictionaryOptions {
    /// Sets the path decomposition. The default is [`Paths::Lexicographic`].
    pub fn paths(self, paths: Paths) -> Self {
        Self { paths, ..self }
    }

    /// Whether to compress the labels of the paths. On by default. Uncompressed labels take about
    /// twice the space, and are several times faster to build.
    pub fn compress(self, compress: bool) -> Self {
        Self { compress, ..self }
    }
}
