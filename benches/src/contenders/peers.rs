//! The libraries that trieseg is compared with, behind the `Dictionary` interface. Each is held in
//! memory, and is queried through its fastest API.

use fst::Streamer;
use tantivy_common::OwnedBytes;
use tantivy_sstable::value::VoidValueWriter;
use tantivy_sstable::{SSTable, VoidMerge, VoidSSTable, Writer};

use super::{BATCH, Dictionary, Digest};
use crate::key_files::Query;

/// A map from key to rank.
pub struct Fst(pub fst::Map<Vec<u8>>);

impl Fst {
    pub fn build(keys: &[&str]) -> Self {
        Self(fst::Map::from_iter(keys.iter().zip(0..)).unwrap())
    }

    /// Inputs to a merge need no ranks, and are faster to read without.
    pub fn build_set(keys: &[&str]) -> fst::Set<Vec<u8>> {
        fst::Set::from_iter(keys).unwrap()
    }

    pub fn merge(parts: &[fst::Set<Vec<u8>>]) -> fst::Set<Vec<u8>> {
        let mut builder = fst::SetBuilder::memory();
        builder.extend_stream(fst::set::OpBuilder::from_iter(parts).union()).unwrap();
        builder.into_set()
    }
}

impl Dictionary for Fst {
    fn bytes(&self) -> usize {
        self.0.as_fst().size()
    }

    fn rank(&self, queries: &[Query]) {
        queries.iter().for_each(|q| assert_eq!(self.0.get(&q.key), q.rank));
    }

    fn key(&self, queries: &[Query]) {
        let mut key = Vec::new();
        for q in queries {
            key.clear();
            self.0.as_fst().get_key_into(q.rank.unwrap(), &mut key);
            assert_eq!(key, q.key.as_bytes());
        }
    }

    fn scan(&self, keys: Option<&[&str]>) -> Digest {
        let (mut digest, mut stream) = (Digest::default(), self.0.keys());
        while let Some(key) = stream.next() {
            digest.add(key, keys);
        }
        digest
    }
}

pub struct Lexindex {
    index: lexindex::DictIndex,
    routing_bytes: usize,
}

impl Lexindex {
    pub fn build(keys: &[&str]) -> Self {
        Self { index: lexindex::DictIndex::build_sorted(keys).unwrap(), routing_bytes: 0 }
    }

    /// Larger blocks of keys make it smaller, and smaller ones make its lookups faster.
    pub fn with_block(keys: &[&str], block: usize) -> Self {
        Self {
            index: lexindex::DictIndex::build_sorted_with_block(keys, block).unwrap(),
            routing_bytes: 0,
        }
    }

    /// Adds the optional routing table that lexindex computes after loading, which trades memory
    /// for faster lookups.
    pub fn routed(self) -> Self {
        Self { routing_bytes: self.index.route_microblocks(), ..self }
    }
}

impl Dictionary for Lexindex {
    fn bytes(&self) -> usize {
        self.index.serialized_len() + self.routing_bytes
    }

    fn rank(&self, queries: &[Query]) {
        queries.iter().for_each(|q| assert_eq!(self.index.id(&q.key), q.rank));
    }

    fn rank_many(&self, queries: &[Query]) {
        for batch in queries.chunks(BATCH) {
            let keys: Vec<_> = batch.iter().map(|q| q.key.as_str()).collect();
            assert!(self.index.ids_of(&keys).into_iter().eq(batch.iter().map(|q| q.rank)));
        }
    }

    fn key(&self, queries: &[Query]) {
        let mut key = String::new();
        queries
            .iter()
            .for_each(|q| assert!(self.index.key_into(q.rank.unwrap(), &mut key) && key == q.key));
    }

    fn scan(&self, keys: Option<&[&str]>) -> Digest {
        let mut digest = Digest::default();
        self.index.iter().for_each(|(key, _)| digest.add(key.as_bytes(), keys));
        digest
    }
}

/// lexindex's perfect hash with a table of ranks. It has no fingerprints, so like trieseg's hashes it
/// does not tell whether a key is present.
pub struct HashedLexindex(lexindex::HashedDictIndex);

impl HashedLexindex {
    pub fn build(keys: &[&str]) -> Self {
        Self(lexindex::HashedDictIndex::from_dict(Lexindex::build(keys).index, 0).unwrap())
    }

    pub fn hash_bytes(&self) -> usize {
        self.0.serialized_len() - self.0.dict().serialized_len()
    }

    pub fn hash(&self, queries: &[Query]) {
        queries.iter().for_each(|q| assert_eq!(Some(self.0.id_unchecked(&q.key)), q.rank));
    }
}

/// A MARISA trie. Its ids are not ranks, so `ids` maps each rank to one. Its scan is not in key
/// order.
pub struct Marisa {
    trie: rsmarisa::Trie,
    ids: Vec<u32>,
}

impl Marisa {
    pub fn build(keys: &[&str]) -> Self {
        Self::with_flags(keys, 0)
    }

    /// With the smallest cache, and `tries` levels of nested tries.
    pub fn compact(keys: &[&str], tries: i32) -> Self {
        Self::with_flags(keys, tries | rsmarisa::base::CacheLevel::Tiny as i32)
    }

    fn with_flags(keys: &[&str], flags: i32) -> Self {
        let (mut keyset, mut trie) = (rsmarisa::Keyset::new(), rsmarisa::Trie::new());
        keys.iter().for_each(|key| keyset.push_back_str(key).unwrap());
        trie.build(&mut keyset, flags);
        Self { trie, ids: (0..keys.len()).map(|rank| keyset.get(rank).id() as u32).collect() }
    }

    /// The expected id of each query. They are fetched in one pass, so that the cache misses in
    /// `ids` overlap and add almost nothing to marisa's time.
    fn ids_of(&self, queries: &[Query]) -> Vec<Option<usize>> {
        queries.iter().map(|q| q.rank.map(|rank| self.ids[rank as usize] as usize)).collect()
    }
}

impl Dictionary for Marisa {
    fn bytes(&self) -> usize {
        self.trie.io_size()
    }

    fn rank(&self, queries: &[Query]) {
        let mut agent = rsmarisa::Agent::new();
        for (q, id) in queries.iter().zip(self.ids_of(queries)) {
            agent.set_query_str(&q.key);
            assert_eq!(self.trie.lookup(&mut agent).then(|| agent.key().id()), id);
        }
    }

    fn key(&self, queries: &[Query]) {
        let mut agent = rsmarisa::Agent::new();
        for (q, id) in queries.iter().zip(self.ids_of(queries)) {
            agent.set_query_id(id.unwrap());
            self.trie.reverse_lookup(&mut agent);
            assert_eq!(agent.key().as_bytes(), q.key.as_bytes());
        }
    }

    fn scan(&self, keys: Option<&[&str]>) -> Digest {
        let (mut digest, mut agent) = (Digest::default(), rsmarisa::Agent::new());
        agent.set_query_str("");
        while self.trie.predictive_search(&mut agent) {
            let key = agent.key().as_bytes();
            assert!(
                keys.is_none_or(|keys| keys.binary_search_by_key(&key, |k| k.as_bytes()).is_ok())
            );
            digest.add(key, None);
        }
        digest
    }
}

pub struct Sstable {
    bytes: OwnedBytes,
    table: tantivy_sstable::Dictionary<VoidSSTable>,
}

impl Sstable {
    pub fn build(keys: &[&str]) -> Self {
        Self::written_by(VoidSSTable::writer(Vec::new()), keys)
    }

    pub fn with_block_len(keys: &[&str], bytes: usize) -> Self {
        let mut writer = VoidSSTable::writer(Vec::new());
        writer.set_block_len(bytes);
        Self::written_by(writer, keys)
    }

    fn written_by(mut writer: Writer<Vec<u8>, VoidValueWriter>, keys: &[&str]) -> Self {
        keys.iter().for_each(|key| writer.insert(key, &()).unwrap());
        Self::open(writer.finish().unwrap())
    }

    pub fn merge(parts: &[Self]) -> Self {
        let mut bytes = Vec::new();
        VoidSSTable::merge(
            parts.iter().map(|part| part.bytes.clone()).collect(),
            &mut bytes,
            VoidMerge,
        )
        .unwrap();
        Self::open(bytes)
    }

    fn open(bytes: Vec<u8>) -> Self {
        let bytes = OwnedBytes::new(bytes);
        Self { table: tantivy_sstable::Dictionary::from_bytes(bytes.clone()).unwrap(), bytes }
    }
}

impl Dictionary for Sstable {
    fn bytes(&self) -> usize {
        self.bytes.len()
    }

    fn rank(&self, queries: &[Query]) {
        queries.iter().for_each(|q| assert_eq!(self.table.term_ord(&q.key).unwrap(), q.rank));
    }

    fn key(&self, queries: &[Query]) {
        let mut key = Vec::new();
        for q in queries {
            assert!(
                self.table.ord_to_term(q.rank.unwrap(), &mut key).unwrap()
                    && key == q.key.as_bytes()
            );
        }
    }

    fn scan(&self, keys: Option<&[&str]>) -> Digest {
        let (mut digest, mut stream) = (Digest::default(), self.table.stream().unwrap());
        while stream.advance() {
            digest.add(stream.key(), keys);
        }
        digest
    }

    fn slowness(&self) -> usize {
        20
    }
}

pub struct Fcsd(fcsd::Set);

impl Fcsd {
    pub fn build(keys: &[&str]) -> Self {
        Self(fcsd::Set::new(keys).unwrap())
    }

    pub fn with_bucket(keys: &[&str], bucket: usize) -> Self {
        Self(fcsd::Set::with_bucket_size(keys, bucket).unwrap())
    }
}

impl Dictionary for Fcsd {
    fn bytes(&self) -> usize {
        self.0.size_in_bytes()
    }

    fn rank(&self, queries: &[Query]) {
        let mut locator = self.0.locator();
        queries.iter().for_each(|q| assert_eq!(locator.run(&q.key).map(|id| id as u64), q.rank));
    }

    fn key(&self, queries: &[Query]) {
        let mut decoder = self.0.decoder();
        queries
            .iter()
            .for_each(|q| assert_eq!(decoder.run(q.rank.unwrap() as usize), q.key.as_bytes()));
    }

    fn scan(&self, keys: Option<&[&str]>) -> Digest {
        let mut digest = Digest::default();
        self.0.iter().for_each(|(_, key)| digest.add(&key, keys));
        digest
    }
}
