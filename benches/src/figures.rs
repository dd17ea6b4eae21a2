//! The results of the `compare` benchmark, and the Markdown tables that show them.

use std::collections::BTreeMap;

use crate::table;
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
    Marisa,
    Sstable,
    Fcsd,
}

impl Who {
    pub const ALL: [Self; 9] = {
        use Who::*;
        [Trieseg, TriesegFast, TriesegBest, Fst, Lexindex, LexindexRouted, Marisa, Sstable, Fcsd]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Trieseg => "trieseg",
            Self::TriesegFast => "trieseg, fast",
            Self::TriesegBest => "trieseg, best",
            Self::Fst => "fst",
            Self::Lexindex => "lexindex",
            Self::LexindexRouted => "lexindex, routed",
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

    fn smallest_peer(&self) -> Option<f64> {
        self.sizes.iter().filter(|(who, _)| who.is_peer()).map(|(_, &size)| size).reduce(f64::min)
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

fn cell(figure: Option<f64>, decimals: usize) -> String {
    figure.map_or(String::new(), |figure| format!("{figure:.decimals$}"))
}

type Ratio = fn(&Figures) -> Option<f64>;

/// The rows of the summary table: a name, trieseg's target (an upper limit) if there is one, and
/// the function that computes the ratio.
const RATIOS: &[(&str, Option<f64>, Ratio)] = {
    use Op::*;
    use Who::*;
    &[
        ("size without the hash / smallest peer", Some(1.0), |f| {
            Some(f.sizes[&Trieseg] / f.smallest_peer()?)
        }),
        ("size with the hash / smallest peer", None, |f| {
            Some((f.sizes[&Trieseg] + f.hash_size) / f.smallest_peer()?)
        }),
        ("bits a key that the hash adds", Some(8.2), |f| Some(8.0 * f.hash_size)),
        ("`rank`, present / fastest peer", Some(0.75), |f| {
            Some(f.time(Trieseg, Rank)? / f.fastest_peer(Rank)?)
        }),
        ("`rank`, absent / fastest peer", Some(0.75), |f| {
            Some(f.time(Trieseg, Absent)? / f.fastest_peer(Absent)?)
        }),
        ("`rank`, present / fst", Some(1.0), |f| Some(f.time(Trieseg, Rank)? / f.time(Fst, Rank)?)),
        ("`rank_many` / fastest peer", Some(0.5), |f| {
            Some(f.time(Trieseg, Batch)? / f.fastest_peer(Batch)?)
        }),
        ("`hash` / fastest peer's lookup", Some(0.5), |f| {
            Some(f.time(Trieseg, Hash)? / f.fastest_peer(Rank)?)
        }),
        ("key by rank / lexindex", Some(1.0), |f| {
            Some(f.time(Trieseg, Key)? / f.time(Lexindex, Key)?)
        }),
        ("scan / fastest peer", Some(1.0), |f| {
            Some(f.time(Trieseg, Scan)? / f.fastest_peer(Scan)?)
        }),
        ("build / fst", Some(1.0), |f| Some(f.time(Trieseg, Build)? / f.time(Fst, Build)?)),
        ("merge of eight, interleaved / fst", Some(1.0), |f| {
            Some(f.time(Trieseg, Merge)? / f.time(Fst, Merge)?)
        }),
        ("merge of eight, disjoint / fst", Some(0.2), |f| {
            Some(f.time(Trieseg, MergeDisjoint)? / f.time(Fst, MergeDisjoint)?)
        }),
        ("fast build / fst", Some(0.5), |f| {
            Some(f.time(TriesegFast, Build)? / f.time(Fst, Build)?)
        }),
        ("fast size / default", Some(1.2), |f| Some(f.sizes[&TriesegFast] / f.sizes[&Trieseg])),
        ("best size / default", None, |f| Some(f.sizes[&TriesegBest] / f.sizes[&Trieseg])),
        ("gain from a second thread: fst / trieseg", Some(1.0), |f| {
            Some(f.gain_of_two_threads(Fst)? / f.gain_of_two_threads(Trieseg)?)
        }),
    ]
};

/// Prints the summary table, with one column for each key file. Ratios that miss their target are
/// in bold.
pub fn print_ratios(all: &[Figures]) {
    let mut rows = vec![table::row(
        "lower is better",
        ["aim"].into_iter().chain(all.iter().map(|f| &*f.name)),
    )];
    for &(name, aim, ratio) in RATIOS {
        let cells = all.iter().map(|figures| match ratio(figures) {
            Some(ratio) if aim.is_some_and(|aim| ratio > aim) => format!("**{ratio:.2}**"),
            ratio => cell(ratio, 2),
        });
        rows.push(table::row(name, [cell(aim, 2)].into_iter().chain(cells)));
    }
    table::print(&rows);
}
