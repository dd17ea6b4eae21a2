//! A deterministic generator of URLs. Each is computed from the seed and its rank alone, so no list
//! has to be stored.
//!
//! A host has 16 to 16,384 pages, grouped into sections. A page's slug consists of words with a
//! Zipf distribution, and each host has its own style of suffix. The host, the section and the
//! slug's first word ascend with the rank, which keeps the URLs sorted.

use std::collections::BTreeSet;
use std::io::Write;

use fastrand::Rng;

const WORDS: u64 = 30_000;
const MIN_PAGES: u64 = 16;
const MAX_PAGES_LOG: u32 = 14;
const SECTION_PAGES: u64 = 256;

pub struct Urls {
    pub count: u64,
    seed: u64,
    words: Vec<String>,
    /// The same words, ordered from the most frequent to the least.
    common: Vec<String>,
}

impl Urls {
    /// The largest `count` that the generator supports.
    pub const MOST: u64 = WORDS * WORDS * MIN_PAGES;

    pub fn new(count: u64, seed: u64) -> Self {
        let (mut random, mut words) = (Rng::with_seed(seed), BTreeSet::new());
        let onsets: Vec<_> = "b c d f g h l m n p r s t v w st tr pr ch th".split(' ').collect();
        let rimes: Vec<_> = "a e i o u er an in on al es or ing ent ar".split(' ').collect();
        while words.len() < WORDS as usize {
            let syllables = (0..random.u8(1..4))
                .flat_map(|_| [&onsets, &rimes].map(|parts| parts[random.usize(..parts.len())]));
            words.insert(String::from_iter(syllables));
        }
        let mut common = Vec::from_iter(words.iter().cloned());
        random.shuffle(&mut common);
        Self { count, seed, words: words.into_iter().collect(), common }
    }

    fn random(&self, level: u64, number: u64) -> Rng {
        Rng::with_seed(Rng::with_seed(self.seed ^ (number << 2 | level)).u64(..))
    }

    /// Puts the URL of `rank` into `url`. URLs ascend with their ranks.
    pub fn write(&self, rank: u64, url: &mut Vec<u8>) {
        let pages =
            1 << self.random(0, rank >> MAX_PAGES_LOG).u32(MIN_PAGES.ilog2()..=MAX_PAGES_LOG);
        let (first, page) = (rank / pages * pages, rank % pages);
        let (mut host_random, mut page_random) = (self.random(1, first), self.random(2, rank));
        // Splits `0..among` into `count` equal intervals, and picks a random value in interval
        // `number`. So the results ascend with `number`.
        let spread = |number: u64, count: u64, among: u64, random: &mut Rng| {
            number * (among / count) + random.u64(..among / count)
        };
        let host = spread(
            first / MIN_PAGES,
            self.count.div_ceil(MIN_PAGES),
            WORDS * WORDS,
            &mut host_random,
        );
        let section = spread(
            page / SECTION_PAGES,
            pages.div_ceil(SECTION_PAGES),
            WORDS,
            &mut self.random(3, first + page / SECTION_PAGES),
        );
        let slug = spread(page % SECTION_PAGES, pages.min(SECTION_PAGES), WORDS, &mut page_random);
        let [name, suffix, section, slug] =
            [host / WORDS, host % WORDS, section, slug].map(|word| &self.words[word as usize][..]);
        let domain = [".com/", ".com/", ".org/", ".gov/", ".co.uk/en/"][host_random.usize(..5)];
        url.clear();
        ["https://www.", name, "-", suffix, domain, section, "/", slug]
            .iter()
            .for_each(|part| url.extend_from_slice(part.as_bytes()));
        for _ in 0..page_random.u8(..4) {
            let magnitude = page_random.u32(1..WORDS.ilog2());
            url.push(b'-');
            url.extend_from_slice(self.common[page_random.usize(..1 << magnitude)].as_bytes());
        }
        match host_random.u8(..5) {
            0 => write!(url, "?id={}&lang=en", page_random.u32(..1_000_000)).unwrap(),
            1 => write!(url, "/{}/{:02}/", page_random.u16(2010..2027), page_random.u8(1..13))
                .unwrap(),
            style => url
                .extend_from_slice([".html", "/", "/index.php"][usize::from(style - 2)].as_bytes()),
        }
    }

    /// A permutation of the numbers below a power of two that is at least `count`, and that power.
    fn permutation(&self) -> (impl Fn(u64) -> u64 + Copy + use<>, u64) {
        let bits = self.count.next_power_of_two().ilog2().max(2);
        let round = move |number: u64, _| {
            (number ^ number >> (bits / 2)).wrapping_mul(0x9e37_79b9_7f4a_7c15) & ((1 << bits) - 1)
        };
        (move |number| (0..3).fold(number, round), 1 << bits)
    }

    /// The rank at `position` of a scrambled order of all ranks.
    #[cfg(feature = "rocksdb")]
    pub fn rank_at(&self, position: u64) -> u64 {
        let permute = self.permutation().0;
        let mut cycle = std::iter::successors(Some(permute(position)), |&it| Some(permute(it)));
        cycle.find(|&rank| rank < self.count).unwrap()
    }

    /// All ranks in a scrambled order, and an eighth of them twice.
    pub fn scrambled(&self) -> impl Iterator<Item = u64> {
        let ((permute, end), count) = (self.permutation(), self.count);
        let ranks = (0..end).map(permute).filter(move |&rank| rank < count);
        ranks.clone().chain(ranks.take((count / 8) as usize))
    }

    /// Calls `each` with each of `ranks` and its URL.
    pub fn for_each<E>(
        &self,
        mut ranks: impl Iterator<Item = u64>,
        mut each: impl FnMut(u64, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut url = Vec::new();
        ranks.try_for_each(|rank| {
            self.write(rank, &mut url);
            each(rank, &url)
        })
    }
}
