//! The string dictionary.

use std::fmt;
use std::path::Path;

use smallvec::SmallVec;
use trieseg_storage::{FileKind, Source};

use super::file::TrieFile;
use super::input::collect;
use super::{DictionaryOptions, Paths};
use crate::cpu::{Bytes, SLACK, dispatch};
use crate::keys::{Padded, SortedKeys};
use crate::labels::{Dictionary, Encoder};
use crate::trie::{Decomposition, KEY_END, Trie};
use crate::{Effort, MAX_KEY_LEN, Result};

const FILE: FileKind = FileKind::StringDictionary;
const LEXICOGRAPHIC: u64 = 0;
const CENTROID: u64 = 1;
/// In a centroid trie, it and `KEY_END` are written as it and their successor, which keeps the order.
const ESCAPE: u8 = 1;

/// A set of keys as one path-decomposed trie, which maps each key to an id from zero, and back.
///
/// This is the string dictionary of Grossi and Ottaviano. It is built in memory. A
/// [`Segment`](crate::Segment) is the same trie in blocks, and is the better choice for most uses.
///
/// **Space:** the labels, and `4 + log2(mean bytes of a label)` bits a key. Building takes about 40
/// bytes a key, and 5 for each byte that a key does not share with the last.
///
/// **Time:** a query reads its key once, and has about three cache misses for each level of the
/// tree. Loading checks every byte against its checksum, and so reads the whole file.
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
    /// Builds it from `keys` in ascending bytewise order. Their number, and the bytes that each does
    /// not share with the last, can together be at most four billion.
    pub fn build(
        keys: impl IntoIterator<Item: AsRef<[u8]>>,
        options: DictionaryOptions,
    ) -> Result<Self> {
        let size = |keys: &SortedKeys| keys.len() + keys.suffixes().len();
        let (keys, variant) = match options.paths {
            Paths::Lexicographic => {
                (collect(keys, |key, out| out.extend_from_slice(key), size)?, LEXICOGRAPHIC)
            }
            Paths::Centroid => (collect(keys, escape, size)?, CENTROID),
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
            true => Encoder::new(&symbols, Effort::Default.recipe()),
            false => Encoder::plain(&symbols),
        };
        drop(symbols);
        decomposition.write(&mut encoder, &mut trie);
        Self::new(TrieFile::write(FILE, encoder.dictionary(), &trie, len, variant))
    }

    /// Maps the dictionary at `path`, which must not be changed in place while it is open.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Source::map(path.as_ref())?)
    }

    /// Reads a dictionary in place from any owner of its bytes, at any alignment.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::new(Source::of_bytes(bytes))
    }

    fn new(source: Source) -> Result<Self> {
        let file = TrieFile::read(source, FILE, 2)?;
        Ok(Self {
            words: Dictionary::new(
                file.bytes(),
                file.words.start..file.words.start + file.words.len,
            ),
            file,
        })
    }

    /// The bytes of its file, which are also all the memory that it takes.
    pub fn as_bytes(&self) -> &[u8] {
        self.file.source.bytes()
    }

    /// Writes it to `path`, atomically and durably.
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

    /// How its trie is cut, which says whether its ids are ranks.
    pub fn paths(&self) -> Paths {
        if self.file.variant == CENTROID { Paths::Centroid } else { Paths::Lexicographic }
    }

    /// The mean depth of a key in the tree, with the root at zero. It reads the whole tree.
    pub fn average_height(&self) -> f64 {
        self.file.mean_depth(self.trie().map(|trie| trie.tree()))
    }

    /// The id of `key`, or `None` if it is not in the dictionary: the paper's *lookup*.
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
                    .search::<false>(kernel, Padded::new().fill(key))
                    .map(Result::ok);
            }
            let mut query = SmallVec::<[u8; 256]>::new();
            escape(key, &mut query);
            query.extend_from_slice(&[0; SLACK]);
            self.trie()?.search_centroid(kernel, Bytes::new(&query))
        });
        Ok(found.ok_or_else(|| self.file.malformed())?.map(|id| id as u64))
    }

    /// Puts the key of `id` into `buffer`, in place of what was there: the paper's *access*. If there
    /// is no such id, empties `buffer` and returns `false`.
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

    /// The key of `id`. [`key_into`](Self::key_into) saves the allocation.
    pub fn key(&self, id: u64) -> Result<Option<Vec<u8>>> {
        let mut key = Vec::new();
        Ok(self.key_into(id, &mut key)?.then_some(key))
    }

    #[inline(always)]
    fn trie(&self) -> Option<Trie<'_>> {
        Trie::new(self.file.bytes(), self.file.trie, self.file.keys, self.words)
    }

    #[cfg(any(test, feature = "_fuzzing"))]
    pub(crate) fn on(mut self, cpu: crate::cpu::Cpu) -> Self {
        self.file.cpu = cpu;
        self
    }
}

/// Without a branch for each byte, so that it is done a vector at a time.
#[inline(always)]
fn has_low_byte(bytes: &[u8]) -> bool {
    bytes.iter().fold(u8::MAX, |least, &byte| least.min(byte)) <= ESCAPE
}

/// Appends `key` without any `KEY_END`, and then one.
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
