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
/// `rank_many`, and `Key` finds the key of a rank.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Op {
    Build,
    Rank,
    Absent,
    Batch,
    Hash,
    Key,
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

    fn gain_of_two_threads(&self, who: Who) -> Option<f64> {
        Some(self.time(who, Op::Rank)? / self.time(who, Op::TwoThreads)?)
    }

    pub fn print(&self) {
        use Op::*;
        println!(
            "{}: {} keys. Sizes are bytes a key, and times are ns a key.\n",
            self.name, self.keys
        );
        let headings =
            "size,with hash,build,its CPU,rank,absent,batch,hash,by rank,scan,merge,disjoint";
        let mut rows = vec![table::row("", headings.split(','))];
        for (&who, size) in &self.sizes {
            let sizes = [Some(*size), (!who.is_peer()).then_some(size + self.hash_size)];
            let build = [self.time(who, Build), self.times.get(&(who, Build)).map(|time| time.cpu)];
            let rest = [Rank, Absent, Batch, Hash, Key, Scan, Merge, MergeDisjoint]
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

/// The columns of the summary: a heading, and trieseg's time over a peer's.
const RATIOS: &[(&str, Ratio)] = {
    use Op::*;
    use Who::*;
    &[
        ("`rank`", |f| Some(f.time(Trieseg, Rank)? / f.fastest_peer(Rank)?)),
        ("absent", |f| Some(f.time(Trieseg, Absent)? / f.fastest_peer(Absent)?)),
        ("`rank_many`", |f| Some(f.time(Trieseg, Batch)? / f.fastest_peer(Batch)?)),
        ("`hash`", |f| Some(f.time(Trieseg, Hash)? / f.fastest_peer(Rank)?)),
        ("by rank", |f| Some(f.time(Trieseg, Key)? / f.fastest_peer(Key)?)),
        ("scan", |f| Some(f.time(Trieseg, Scan)? / f.fastest_peer(Scan)?)),
        ("`rank` / routed", |f| Some(f.time(Trieseg, Rank)? / f.time(LexindexRouted, Rank)?)),
        ("`rank` / fst", |f| Some(f.time(Trieseg, Rank)? / f.time(Fst, Rank)?)),
        ("build / lexindex", |f| Some(f.time(Trieseg, Build)? / f.time(Lexindex, Build)?)),
        ("merge / sstable", |f| Some(f.time(Trieseg, Merge)? / f.time(Sstable, Merge)?)),
        ("2 threads / fst", |f| {
            Some(f.gain_of_two_threads(Fst)? / f.gain_of_two_threads(Trieseg)?)
        }),
    ]
};

/// Prints the summary: one row for each key file, and their geometric mean.
pub fn print_ratios(all: &[Figures]) {
    let mut rows = vec![table::row("time over the peer's", RATIOS.iter().map(|(name, _)| name))];
    for figures in all {
        rows.push(table::row(
            &figures.name,
            RATIOS.iter().map(|(_, ratio)| cell(ratio(figures), 2)),
        ));
    }
    let means = RATIOS.iter().map(|(_, ratio)| table::geometric_mean(all.iter().filter_map(ratio)));
    rows.push(table::row("geometric mean", means.map(|mean| cell(mean, 2))));
    table::print(&rows);
}
