//! The results of the `compare` benchmark, and the Markdown tables that show them.

use std::collections::BTreeMap;

use crate::table::{self, cell};
use crate::timing::Time;

/// A dictionary in the comparison: trieseg at each effort, and then the other libraries (the
/// *peers*).
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Who {
    Trieseg,
    TriesegFast,
    TriesegBest,
    Fst,
    Lexindex,
    LexindexRouted,
    /// Routed too, and with the small blocks that it recommends for speed.
    LexindexFast,
    Marisa,
    Sstable,
    Fcsd,
}

impl Who {
    pub const ALL: [Self; 10] = {
        use Who::*;
        [
            Trieseg,
            TriesegFast,
            TriesegBest,
            Fst,
            Lexindex,
            LexindexRouted,
            LexindexFast,
            Marisa,
            Sstable,
            Fcsd,
        ]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Trieseg => "trieseg",
            Self::TriesegFast => "trieseg, fast",
            Self::TriesegBest => "trieseg, best",
            Self::Fst => "fst",
            Self::Lexindex => "lexindex",
            Self::LexindexRouted => "lexindex, routed",
            Self::LexindexFast => "lexindex, fast",
            Self::Marisa => "rsmarisa",
            Self::Sstable => "tantivy-sstable",
            Self::Fcsd => "fcsd",
        }
    }

    pub fn is_peer(self) -> bool {
        self >= Self::Fst
    }
}

/// An operation that is timed. `Rank` and `Absent` look up present and absent keys, `Batch` is
/// `rank_many`, and `Key` finds the key of a rank. Keys are in random order unless they are ascending.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Op {
    Build,
    Rank,
    Absent,
    Batch,
    Ascending,
    AscendingBatch,
    Hash,
    HashBatch,
    FastHash,
    FastHashBatch,
    Key,
    KeyBatch,
    Scan,
    Merge,
    MergeDisjoint,
    TwoThreads,
}

/// The measurements for one key file.
pub struct Figures {
    pub name: String,
    pub keys: usize,
    /// Bytes per key. trieseg's sizes leave out the monotone hash.
    pub sizes: BTreeMap<Who, f64>,
    /// The bytes per key that the monotone hash adds.
    pub hash_size: f64,
    /// The same for the fast hash, and for lexindex's.
    pub fast_hash_sizes: [f64; 2],
    pub times: BTreeMap<(Who, Op), Time>,
}

impl Figures {
    pub fn time(&self, who: Who, op: Op) -> Option<f64> {
        self.times.get(&(who, op)).map(|time| time.wall)
    }

    fn fastest_peer(&self, op: Op) -> Option<f64> {
        Who::ALL
            .into_iter()
            .filter(|who| who.is_peer())
            .filter_map(|who| self.time(who, op))
            .reduce(f64::min)
    }

    /// The least time for any of `ops` of routed lexindex or fst.
    fn best_lookup(&self, ops: &[Op]) -> Option<f64> {
        let times = |who| ops.iter().filter_map(move |&op| self.time(who, op));
        [Who::LexindexRouted, Who::Fst].into_iter().flat_map(times).reduce(f64::min)
    }

    /// Whether all of fst takes next to no space, as for a counter. Such a set is left out of the means.
    fn is_trivial(&self) -> bool {
        self.sizes[&Who::Fst] < 0.01
    }

    fn gain_of_two_threads(&self, who: Who) -> Option<f64> {
        Some(self.time(who, Op::Rank)? / self.time(who, Op::TwoThreads)?)
    }

    pub fn print(&self) {
        use Op::*;
        println!(
            "{}: {} keys. Sizes are bytes a key, and times are ns a key. The fast hash takes {:.1} bits a key, and lexindex's {:.1}.\n",
            self.name,
            self.keys,
            8.0 * self.fast_hash_sizes[0],
            8.0 * self.fast_hash_sizes[1]
        );
        let headings = "size,with hash,build,its CPU,rank,absent,batch,ascending,hash,fast hash,by rank,scan,merge,disjoint";
        let mut rows = vec![table::row("", headings.split(','))];
        for (&who, size) in &self.sizes {
            let sizes = [Some(*size), (!who.is_peer()).then_some(size + self.hash_size)];
            let build = [self.time(who, Build), self.times.get(&(who, Build)).map(|time| time.cpu)];
            let rest = [
                Rank,
                Absent,
                Batch,
                AscendingBatch,
                Hash,
                FastHash,
                Key,
                Scan,
                Merge,
                MergeDisjoint,
            ]
            .map(|op| self.time(who, op));
            let times = build.into_iter().chain(rest).map(|time| cell(time, 0));
            rows.push(table::row(
                who.name(),
                sizes.map(|size| cell(size, 2)).into_iter().chain(times),
            ));
        }
        table::print(&rows);
    }
}

type Ratio = fn(&Figures) -> Option<f64>;

/// The tables of the summary. Each column has a heading, and trieseg's time over a peer's.
const SUMMARY: [(&str, &[(&str, Ratio)]); 3] = {
    use Op::*;
    use Who::*;
    let lookups: &[(&str, Ratio)] = &[
        ("`rank`", |f| Some(f.time(Trieseg, Rank)? / f.best_lookup(&[Rank])?)),
        ("absent", |f| Some(f.time(Trieseg, Absent)? / f.best_lookup(&[Absent])?)),
        ("`rank_many`", |f| Some(f.time(Trieseg, Batch)? / f.best_lookup(&[Rank, Batch])?)),
        ("ascending", |f| {
            Some(f.time(Trieseg, AscendingBatch)? / f.best_lookup(&[Ascending, AscendingBatch])?)
        }),
        ("`hash`", |f| Some(f.time(Trieseg, Hash)? / f.fastest_peer(Rank)?)),
        ("`hash_many`", |f| Some(f.time(Trieseg, HashBatch)? / f.fastest_peer(Rank)?)),
        ("fast `hash`", |f| Some(f.time(Trieseg, FastHash)? / f.time(Lexindex, FastHash)?)),
        ("fast `hash_many`", |f| {
            Some(f.time(Trieseg, FastHashBatch)? / f.time(Lexindex, FastHash)?)
        }),
        ("`key`", |f| Some(f.time(Trieseg, Key)? / f.time(LexindexRouted, Key)?)),
        ("`key_many`", |f| Some(f.time(Trieseg, KeyBatch)? / f.time(LexindexRouted, Key)?)),
    ];
    let bulk: &[(&str, Ratio)] = &[
        ("scan / sstable", |f| Some(f.time(Trieseg, Scan)? / f.time(Sstable, Scan)?)),
        ("build / lexindex", |f| Some(f.time(Trieseg, Build)? / f.time(Lexindex, Build)?)),
        ("merge / sstable", |f| Some(f.time(Trieseg, Merge)? / f.time(Sstable, Merge)?)),
        ("at fast effort", |f| Some(f.time(TriesegFast, Merge)? / f.time(Sstable, Merge)?)),
        ("2 threads / fst", |f| {
            Some(f.gain_of_two_threads(Fst)? / f.gain_of_two_threads(Trieseg)?)
        }),
    ];
    let of_all: &[(&str, Ratio)] = &[
        ("`rank`", |f| Some(f.time(Trieseg, Rank)? / f.fastest_peer(Rank)?)),
        ("absent", |f| Some(f.time(Trieseg, Absent)? / f.fastest_peer(Absent)?)),
        ("`key`", |f| Some(f.time(Trieseg, Key)? / f.fastest_peer(Key)?)),
        ("scan", |f| Some(f.time(Trieseg, Scan)? / f.fastest_peer(Scan)?)),
    ];
    [("lookups", lookups), ("whole sets", bulk), ("over the fastest of all", of_all)]
};

/// Prints the summary: one row for each key file, and their geometric mean.
pub fn print_ratios(all: &[Figures]) {
    let (trivial, counted): (Vec<_>, Vec<_>) = all.iter().partition(|figures| figures.is_trivial());
    for (title, ratios) in SUMMARY {
        let row = |figures: &&Figures| {
            table::row(&figures.name, ratios.iter().map(|(_, ratio)| cell(ratio(figures), 2)))
        };
        let mean = |ratio: Ratio| table::geometric_mean(counted.iter().copied().filter_map(ratio));
        let mut rows = vec![table::row(title, ratios.iter().map(|(name, _)| name))];
        rows.extend(counted.iter().map(row));
        rows.push(table::row(
            "geometric mean",
            ratios.iter().map(|&(_, ratio)| cell(mean(ratio), 2)),
        ));
        rows.extend(trivial.iter().map(row));
        table::print(&rows);
    }
}
