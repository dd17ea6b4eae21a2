//! The term dictionaries of one index: created on demand, cached, and deleted when tantivy has
//! merged their segment away.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Weak};
use std::{fmt, fs, io};

use foldhash::fast::RandomState;
use parking_lot::{Mutex, RwLock};
use tantivy::index::SegmentId;
use tantivy::postings::TermInfo;
use tantivy::schema::{Field, Schema};
use tantivy::{Searcher, SearcherGeneration, SegmentReader, TantivyError, Term, Warmer};
use trieseg::{Options, Segment};

use crate::dictionary::{open_or_write, term_info, to_tantivy_error};

const EXTENSION: &str = "terms";

/// A directory with one term dictionary for each indexed field of each segment of a tantivy index.
///
/// A missing or stale dictionary is written when it is first needed, so a query never uses an
/// outdated one. The [`warmer`](Self::warmer) writes them before any query has to wait. Clones
/// share the open dictionaries.
#[derive(Clone)]
pub struct Dictionaries(Arc<Shared>);

struct Shared {
    directory: PathBuf,
    options: Options,
    open: RwLock<HashMap<(SegmentId, Field), Segment, RandomState>>,
    /// Held while files are written or deleted. It is separate from `open`, so that queries on open
    /// dictionaries do not wait for that.
    write_lock: Mutex<()>,
}

impl Dictionaries {
    /// Opens `directory`, and creates it if it is missing. Each index needs its own directory.
    ///
    /// New dictionaries are written with `options`. The queries do not use the monotone hash, so
    /// `hash(false)` saves space.
    pub fn open(directory: impl AsRef<Path>, options: Options) -> tantivy::Result<Self> {
        fs::create_dir_all(&directory)?;
        let directory = std::path::absolute(directory)?;
        Ok(Self(Arc::new(Shared {
            directory,
            options,
            open: RwLock::default(),
            write_lock: Mutex::new(()),
        })))
    }

    /// A warmer to pass to `IndexReaderBuilder::warmers`. After each commit or merge, it writes the
    /// new dictionaries before the new searcher is used. Later it deletes those that no searcher
    /// needs.
    pub fn warmer(&self) -> Weak<dyn Warmer> {
        Arc::<Shared>::downgrade(&self.0)
    }

    /// Writes every dictionary that `searcher` needs, and deletes all others. Use it if the reader
    /// has no [`warmer`](Self::warmer).
    pub fn update(&self, searcher: &Searcher) -> tantivy::Result<()> {
        self.0.warm(searcher)?;
        Ok(self.0.delete_unused(&[searcher.generation()])?)
    }

    /// The dictionary of `field` in the index segment of `reader`. Its ranks are tantivy's term
    /// ordinals, and [`term_info`] decodes its values.
    pub fn dictionary(&self, reader: &SegmentReader, field: Field) -> tantivy::Result<Segment> {
        self.0.dictionary(reader, field)
    }

    /// Locates the postings of `term` in the index segment of `reader`. Returns `None` if the
    /// segment does not have the term.
    pub fn term_info(
        &self,
        reader: &SegmentReader,
        term: &Term,
    ) -> tantivy::Result<Option<TermInfo>> {
        let get = |dictionary: &Segment| dictionary.get(term.serialized_value_bytes());
        // Fast path: query the open dictionary under the read lock, without cloning its handle.
        let cached = self
            .0
            .open
            .read()
            .get(&(reader.segment_id(), term.field()))
            .and_then(|dictionary| get(dictionary).ok());
        let value = cached.map_or_else(|| self.read(reader, term.field(), get), Ok)?;
        Ok(value.as_ref().and_then(term_info))
    }

    /// Runs `query` on a dictionary. If that is corrupt, rewrites it and runs `query` once more.
    pub(crate) fn read<T>(
        &self,
        reader: &SegmentReader,
        field: Field,
        query: impl Fn(&Segment) -> trieseg::Result<T>,
    ) -> tantivy::Result<T> {
        match query(&self.dictionary(reader, field)?) {
            Err(trieseg::Error::Damaged { .. }) => {
                self.0.discard(reader.segment_id(), field)?;
                query(&self.dictionary(reader, field)?)
            }
            answer => answer,
        }
        .map_err(to_tantivy_error)
    }
}

pub(crate) fn check_indexed(schema: &Schema, field: Field) -> tantivy::Result<()> {
    match schema.fields().nth(field.field_id() as usize) {
        Some((_, entry)) if entry.is_indexed() => Ok(()),
        Some((_, entry)) => {
            Err(TantivyError::SchemaError(format!("the field {:?} is not indexed", entry.name())))
        }
        None => {
            Err(TantivyError::SchemaError(format!("the schema has no field {}", field.field_id())))
        }
    }
}

impl Shared {
    fn path_of(&self, segment: SegmentId, field: Field) -> PathBuf {
        self.directory.join(format!("{}.{}.{EXTENSION}", segment.uuid_string(), field.field_id()))
    }

    /// The id of the index segment in the file name, or `None` if it is not a dictionary's name.
    fn segment_of(&self, path: &Path) -> Option<SegmentId> {
        let (segment, field) = path.file_stem()?.to_str()?.split_once('.')?;
        let segment = SegmentId::from_uuid_string(segment).ok()?;
        (self.path_of(segment, Field::from_field_id(field.parse().ok()?)) == path)
            .then_some(segment)
    }

    fn dictionary(&self, reader: &SegmentReader, field: Field) -> tantivy::Result<Segment> {
        let cached = || self.open.read().get(&(reader.segment_id(), field)).cloned();
        if let Some(dictionary) = cached() {
            return Ok(dictionary);
        }
        check_indexed(reader.schema(), field)?;
        let _guard = self.write_lock.lock();
        fs::create_dir_all(&self.directory)?;
        let path = self.path_of(reader.segment_id(), field);
        let dictionary =
            cached().map_or_else(|| open_or_write(&path, reader, field, &self.options), Ok)?;
        self.open.write().insert((reader.segment_id(), field), dictionary.clone());
        Ok(dictionary)
    }

    fn discard(&self, segment: SegmentId, field: Field) -> io::Result<()> {
        let _guard = self.write_lock.lock();
        self.open.write().remove(&(segment, field));
        remove_if_exists(&self.path_of(segment, field))
    }

    fn delete_unused(&self, generations: &[&SearcherGeneration]) -> io::Result<()> {
        let live: HashSet<_> =
            generations.iter().flat_map(|generation| generation.segments().keys()).collect();
        let _guard = self.write_lock.lock();
        self.open.write().retain(|(segment, _), _| live.contains(segment));
        for entry in self.directory.read_dir()? {
            let path = entry?.path();
            if self.segment_of(&path).is_some_and(|segment| !live.contains(&segment)) {
                remove_if_exists(&path)?;
            }
        }
        Ok(())
    }
}

/// Deletes a file. It is no error if another process has already deleted it.
fn remove_if_exists(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    }
}

impl Warmer for Shared {
    fn warm(&self, searcher: &Searcher) -> tantivy::Result<()> {
        for (field, _) in searcher.schema().fields().filter(|(_, entry)| entry.is_indexed()) {
            searcher
                .segment_readers()
                .iter()
                .try_for_each(|reader| self.dictionary(reader, field).map(drop))?;
        }
        Ok(())
    }

    fn garbage_collect(&self, live_generations: &[&SearcherGeneration]) {
        // This method cannot return an error. A leftover file is harmless, and the next call
        // retries.
        let _ = self.delete_unused(live_generations);
    }
}

impl fmt::Debug for Dictionaries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dictionaries").field("directory", &self.0.directory).finish_non_exhaustive()
    }
}
