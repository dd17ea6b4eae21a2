//! The choices of whoever builds a string dictionary.

/// How a [`StringDictionary`](super::StringDictionary) cuts its trie into paths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Paths {
    /// Each follows the least child. Ids are ranks, but chosen keys can make the tree as high as a
    /// key is long.
    #[default]
    Lexicographic,
    /// Each follows the child with the most keys. The height is at most log2 of their number, but
    /// ids are in no useful order.
    Centroid,
}

/// How to build a [`StringDictionary`](super::StringDictionary).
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
    /// How to cut the trie into paths.
    pub fn paths(self, paths: Paths) -> Self {
        Self { paths, ..self }
    }

    /// Whether to compress the labels of the paths. On by default. Plain ones take about twice the
    /// space, and are several times quicker to build.
    pub fn compress(self, compress: bool) -> Self {
        Self { compress, ..self }
    }
}
