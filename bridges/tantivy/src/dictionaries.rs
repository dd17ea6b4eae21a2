//! The dictionaries of one index, kept in step with its commits and merges.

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

use crate::dictionary::{failure, open_or_write, term_info};

const EXTENSION: &str = "terms";

/// A folder with a term dictionary for each indexed field of each segment of one tantivy index.
///
/// A dictionary that is missing or stale is written when it is first needed, so a query is never
/// answered from an old one. The [`warmer`](Self::warmer) does that ahead of the queries. Clones
/// share the open dictionaries.
#[derive(Clone)]
pub struct Dictionaries(Arc<Shared>);

struct Shared {
    folder: PathBuf,
    options: Options,
    open: RwLock<HashMap<(SegmentId, Field), Segment, RandomState>>,
    /// Held while the folder changes, which queries on open dictionaries do not wait for.
    writing: Mutex<()>,
}

impl Dictionaries {
    /// Creates `folder` if need be. Each index needs a folder of its own. New dictionaries are written
    /// with `options`; the queries do not use the hash.
    pub fn open(folder: impl AsRef<Path>, options: Options) -> tantivy::Result<Self> {
        fs::create_dir_all(&folder)?;
        let folder = std::path::absolute(folder)?;
        Ok(Self(Arc::new(Shared {
            folder,
            options,
            open: RwLock::default(),
            writing: Mutex::new(()),
        })))
    }

    /// For `IndexReaderBuilder::warmers`. After each commit or merge it writes the new dictionaries
    /// before the new searcher is used, and later it removes those that no searcher needs.
    pub fn warmer(&self) -> Weak<dyn Warmer> {
        Arc::<Shared>::downgrade(&self.0)
    }

    /// Writes all dictionaries that `searcher` needs, and removes all others: what the
    /// [`warmer`](Self::warmer) does, by hand.
    pub fn update(&self, searcher: &Searcher) -> tantivy::Result<()> {
        self.0.warm(searcher)?;
        Ok(self.0.keep_only(&[searcher.generation()])?)
    }

    /// The dictionary of `field` in the index segment of `reader`. Its ranks are tantivy's term
    /// ordinals, and [`term_info`] reads its values.
    pub fn dictionary(&self, reader: &SegmentReader, field: Field) -> tantivy::Result<Segment> {
        self.0.dictionary(reader, field)
    }

    /// Where the postings of `term` are in the index segment of `reader`, if it has any.
    pub fn term_info(
        &self,
        reader: &SegmentReader,
        term: &Term,
    ) -> tantivy::Result<Option<TermInfo>> {
        let get = |dictionary: &Segment| dictionary.get(term.serialized_value_bytes());
        // The usual case needs no handle of its own.
        let known = self
            .0
            .open
            .read()
            .get(&(reader.segment_id(), term.field()))
            .and_then(|dictionary| get(dictionary).ok());
        let value = known.map_or_else(|| self.read(reader, term.field(), get), Ok)?;
        Ok(value.as_ref().and_then(term_info))
    }

    /// Runs `query` on a dictionary. One that turns out to be damaged is written again first.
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
        .map_err(failure)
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
        self.folder.join(format!("{}.{}.{EXTENSION}", segment.uuid_string(), field.field_id()))
    }

    /// The index segment that `path` is a dictionary of, if it is named as one.
    fn segment_of(&self, path: &Path) -> Option<SegmentId> {
        let (segment, field) = path.file_stem()?.to_str()?.split_once('.')?;
        let segment = SegmentId::from_uuid_string(segment).ok()?;
        (self.path_of(segment, Field::from_field_id(field.parse().ok()?)) == path)
            .then_some(segment)
    }

    fn dictionary(&self, reader: &SegmentReader, field: Field) -> tantivy::Result<Segment> {
        let known = || self.open.read().get(&(reader.segment_id(), field)).cloned();
        if let Some(dictionary) = known() {
            return Ok(dictionary);
        }
        check_indexed(reader.schema(), field)?;
        let _writing = self.writing.lock();
        fs::create_dir_all(&self.folder)?;
        let path = self.path_of(reader.segment_id(), field);
        let dictionary =
            known().map_or_else(|| open_or_write(&path, reader, field, &self.options), Ok)?;
        self.open.write().insert((reader.segment_id(), field), dictionary.clone());
        Ok(dictionary)
    }

    fn discard(&self, segment: SegmentId, field: Field) -> io::Result<()> {
        let _writing = self.writing.lock();
        self.open.write().remove(&(segment, field));
        remove(&self.path_of(segment, field))
    }

    fn keep_only(&self, generations: &[&SearcherGeneration]) -> io::Result<()> {
        let live: HashSet<_> =
            generations.iter().flat_map(|generation| generation.segments().keys()).collect();
        let _writing = self.writing.lock();
        self.open.write().retain(|(segment, _), _| live.contains(segment));
        for entry in self.folder.read_dir()? {
            let path = entry?.path();
            if self.segment_of(&path).is_some_and(|segment| !live.contains(&segment)) {
                remove(&path)?;
            }
        }
        Ok(())
    }
}

/// Another process may have been first.
fn remove(path: &Path) -> io::Result<()> {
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
        // There is nobody to tell, a file that stays does no harm, and the next call tries again.
        let _ = self.keep_only(live_generations);
    }
}

impl fmt::Debug for Dictionaries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dictionaries").field("folder", &self.0.folder).finish_non_exhaustive()
    }
}
