//! `StringDictionary`: a whole set of keys as one path-decomposed trie, which maps keys to ids and
//! back.

use std::fmt;
use std::path::Path;

use smallvec::SmallVec;
use trieseg_storage::{FileKind, Source};

use super::file::TrieFile;
use super::input::collect_sorted;
use super::options::{DictionaryOptions, Paths};
use crate::cpu::{Bytes, SLACK, dispatch};
use crate::error::Result;
use crate::keys::{MAX_KEY_LEN, PaddedKey, SortedKeys};
use crate::labels::{Dictionary, Encoder, TrainingParams};
use crate::trie::{Decomposition, KEY_END, Trie};

const FILE: FileKind = FileKind::StringDictionary;
const LEXICOGRAPHIC: u64 = 0;
const CENTROID: u64 = 1;
/// Centroid tries reserve `KEY_END` (0) as a terminator. So in their keys, byte 0 is escaped as
/// `1 1` and byte 1 as `1 2`, which preserves the order of keys.
const ESCAPE: u8 = 1;

/// A set of keys stored as one path-decomposed trie. It maps each key to an id in `0..len`, and
/// each id back to its key.
///
/// This is the compressed string dictionary of Grossi and Ottaviano. It is built in memory. A
/// [`Segment`](crate::Segment) uses the same trie in small blocks, and is the better choice for
/// most uses.
///
/// **Space:** the labels, plus `4 + log2(mean label length in bytes)` bits per key. Building takes
/// about 40 bytes per key, plus 5 for each byte that a key does not share with the previous key.
///
/// **Time:** a query reads its key once, and causes about three cache misses per level of the tree.
/// Opening verifies all checksums, and so reads the whole file.
///
/// ```
/// use trieseg::whole::{DictionaryOptions, Paths, StringDictionary};
///
/// let options = DictionaryOptions::default().paths(Paths::Centroid);
/// let words = StringDictionary::build(["walk", "walked", "wall"], options)?;
/// let words = StringDictionary::from_bytes(words.as_bytes().to_vec())?;
/// let id = words.id("walked")?.unwrap();
/// assert_eq!((words.key(id)?.unwrap(), words.id("wal")?), (b"walked".to_vec(), None));
/// # Ok::<(), trieseg::Error>(())
/// ```
#[derive(Clone)]
pub struct StringDictionary {
    file: TrieFile,
    words: Dictionary,
}

impl StringDictionary {
    /// Builds a dictionary from `keys`, which must be in strictly ascending bytewise order.
    ///
    /// The number of keys plus the number of bytes that they do not share with their predecessors
    /// can be at most four billion.
    pub fn build(
        keys: impl IntoIterator<Item: AsRef<[u8]>>,
        options: DictionaryOptions,
    ) -> Result<Self> {
        let size = |keys: &SortedKeys| keys.len() + keys.suffixes().len();
        let (keys, variant) = match options.paths {
            Paths::Lexicographic => {
                (collect_sorted(keys, |key, out| out.extend_from_slice(key), size)?, LEXICOGRAPHIC)
            }
            Paths::Centroid => (collect_sorted(keys, escape, size)?, CENTROID),
        };
        Self::of_sorted(keys, variant, options.compress)
    }

    fn of_sorted(keys: SortedKeys, variant: u64, compress: bool) -> Result<Self> {
        let (len, mut symbols, mut trie) = (keys.len(), Vec::new(), Vec::new());
        if len == 0 {
            return Self::new(TrieFile::write(FILE, &[], &[], 0, variant));
        }
        let decomposition = match variant {
            CENTROID => Decomposition::centroid(&keys, &mut symbols),
            _ => Decomposition::new(&keys, 0, &mut symbols),
        };
        drop(keys);
        let mut encoder = match compress {
            true => Encoder::new(&symbols, TrainingParams::DEFAULT),
            false => Encoder::plain(&symbols),
        };
        drop(symbols);
        decomposition.write(&mut encoder, &mut trie);
        Self::new(TrieFile::write(FILE, encoder.dictionary(), &trie, len, variant))
    }

    /// Memory-maps the dictionary at `path`. The file must not be modified in place while it is
    /// open.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Source::map(path.as_ref())?)
    }

    /// Reads a dictionary from `bytes` without copying them. They need no particular alignment.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::from_bytes(bytes))
    }

    fn new(source: Source) -> Result<Self> {
        let file = TrieFile::read(source, FILE, 2)?;
        let stored = file.whole.get(file.words.range()).unwrap_or_default();
        Ok(Self { words: Dictionary::new(stored, file.words.start), file })
    }

    /// The serialized dictionary, as [`save`](Self::save) writes it. Queries read these bytes
    /// directly, so their length is also its memory use.
    pub fn as_bytes(&self) -> &[u8] {
        self.file.whole.bytes()
    }

    /// Writes the dictionary to `path`, atomically and durably.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.file.save(path.as_ref())
    }

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.file.keys as u64
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The path decomposition that it was built with, which determines whether ids are ranks.
    pub fn paths(&self) -> Paths {
        if self.file.variant == CENTROID { Paths::Centroid } else { Paths::Lexicographic }
    }

    /// The mean depth of a key in the path-decomposed tree, where the root has depth zero. This
    /// traverses the whole tree.
    pub fn average_height(&self) -> f64 {
        self.file.mean_depth(self.trie().map(|trie| trie.tree()))
    }

    /// The id of `key`, or `None` if the key is absent. The paper calls this *lookup*.
    pub fn id(&self, key: impl AsRef<[u8]>) -> Result<Option<u64>> {
        self.id_of(key.as_ref())
    }

    fn id_of(&self, key: &[u8]) -> Result<Option<u64>> {
        if self.is_empty() || key.len() > MAX_KEY_LEN {
            return Ok(None);
        }
        let found = dispatch!(self.file.cpu, |kernel| {
            if self.file.variant == LEXICOGRAPHIC {
                return self
                    .trie()?
                    .search::<false>(kernel, PaddedKey::new().fill(key))
                    .map(Result::ok);
            }
            let mut query = SmallVec::<[u8; 256]>::new();
            escape(key, &mut query);
            query.extend_from_slice(&[0; SLACK]);
            self.trie()?.search_centroid(kernel, Bytes::new(&query))
        });
        Ok(found.ok_or_else(|| self.file.malformed())?.map(|id| id as u64))
    }

    /// Replaces the contents of `buffer` with the key of `id`. If there is no such id, clears
    /// `buffer` and returns `false`. The paper calls this *access*.
    pub fn key_into(&self, id: u64, buffer: &mut Vec<u8>) -> Result<bool> {
        if id >= self.len() {
            buffer.clear();
            return Ok(false);
        }
        let key = dispatch!(self.file.cpu, |kernel| self.trie()?.key(
            kernel,
            id as usize,
            std::mem::take(buffer)
        ));
        *buffer = key.ok_or_else(|| self.file.malformed())?;
        if self.file.variant == CENTROID {
            unescape(buffer);
        }
        Ok(true)
    }

    /// The key of `id`, or `None` if there is no such id. [`key_into`](Self::key_into) avoids the
    /// allocation.
    pub fn key(&self, id: u64) -> Result<Option<Vec<u8>>> {
        let mut key = Vec::new();
        Ok(self.key_into(id, &mut key)?.then_some(key))
    }

    #[inline(always)]
    fn trie(&self) -> Option<Trie<'_>> {
        let file = self.file.bytes();
        Trie::new(file.skip(self.file.trie), self.file.keys, self.words, file)
    }

    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) fn on(mut self, cpu: crate::cpu::Cpu) -> Self {
        self.file.cpu = cpu;
        self
    }
}

/// Whether any byte needs escaping. It has no early exit, so that the compiler can vectorize it.
#[inline(always)]
fn has_low_byte(bytes: &[u8]) -> bool {
    bytes.iter().fold(u8::MAX, |least, &byte| least.min(byte)) <= ESCAPE
}

/// Appends the escaped `key`, which contains no `KEY_END`, followed by `KEY_END`.
#[inline(always)]
fn escape(key: &[u8], out: &mut impl std::io::Write) {
    let escaped = |&byte: &u8| {
        [ESCAPE, byte + u8::from(byte <= ESCAPE)].into_iter().skip(usize::from(byte > ESCAPE))
    };
    // Writing to memory cannot fail.
    let _ = match has_low_byte(key) {
        true => out.write_all(&Vec::from_iter(key.iter().flat_map(escaped))),
        false => out.write_all(key),
    };
    let _ = out.write_all(&[KEY_END]);
}

/// The inverse of `escape`, in place.
fn unescape(key: &mut Vec<u8>) {
    key.pop_if(|last| *last == KEY_END);
    if has_low_byte(key) {
        let mut is_escaped = false;
        key.retain_mut(|byte| {
            let was_escaped = std::mem::replace(&mut is_escaped, false);
            is_escaped = !was_escaped && *byte == ESCAPE;
            *byte = byte.wrapping_sub(was_escaped.into());
            !is_escaped
        });
    }
}

impl fmt::Debug for StringDictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("StringDictionary");
        fields.field("len", &self.len()).field("paths", &self.paths()).finish_non_exhaustive()
    }
}
