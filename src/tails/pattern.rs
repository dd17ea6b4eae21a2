//! Converts between tails and numbers, and stores the patterns of a partition.
//!
//! ```text
//! patterns = alphabets: u8 | alphabet* | pattern*
//! alphabet = bytes - 1: u8 | the bytes in ascending order, unless they are all 256
//! pattern  = width: u8 | the number of each place's alphabet: u8 *
//! ```
//!
//! A byte's *digit* is its index in the alphabet of its place. The places are grouped into *chunks*
//! whose digits fit in one machine word, the first being the most significant.

use std::sync::Arc;

use crate::narrow::narrow;

/// The most places in a pattern: enough for SHA-512 in hexadecimal.
pub(super) const MAX_WIDTH: usize = 128;
/// The most patterns in a partition, which bounds the memory of its reader.
pub(super) const MAX_PATTERNS: usize = 32;
/// The most values of the first chunk, which leaves room to add the rank of a head.
const FIRST_CHUNK_RANGE: u64 = 1 << 48;
/// The most values of any other chunk, which is what one unaligned load can read.
const CHUNK_RANGE: u64 = 1 << 56;
const SYLLABLE_LEN: usize = 4;
/// Room to spell any tail, whatever the offsets of its syllables.
pub(super) const TAIL_ROOM: usize = MAX_WIDTH + SYLLABLE_LEN;
/// Marks a byte that is not in an alphabet.
const FOREIGN: u16 = 1 << 15;

/// A pattern as the writer finds it: the bytes of each place, in ascending order.
pub(crate) type Alphabets = Vec<Vec<u8>>;

struct Alphabet {
    /// For each byte, the number of lesser bytes in the alphabet, and perhaps `FOREIGN`.
    digits: [u16; 256],
    members: Box<[u8]>,
}

impl Alphabet {
    fn new(members: &[u8]) -> Arc<Self> {
        let mut lesser = 0;
        let digits = std::array::from_fn(|byte| {
            let is_member = members.get(lesser) == Some(&(byte as u8));
            let digit = lesser as u16 | if is_member { 0 } else { FOREIGN };
            lesser += usize::from(is_member);
            digit
        });
        Arc::new(Self { digits, members: members.into() })
    }

    fn radix(&self) -> u64 {
        self.members.len() as u64
    }
}

/// The bytes of each value of a `Syllable`.
type Spellings = Arc<[[u8; SYLLABLE_LEN]; 256]>;

/// The tables that a pattern has so far, each after the alphabets that it spells.
type KnownSpellings = Vec<(Vec<Arc<Alphabet>>, Spellings)>;

fn spellings_of(places: &[Arc<Alphabet>], known: &mut KnownSpellings) -> Spellings {
    let members = || places.iter().map(|alphabet| &alphabet.members);
    if let Some((_, table)) =
        known.iter().find(|(other, _)| other.iter().map(|it| &it.members).eq(members()))
    {
        return Arc::clone(table);
    }
    // Each byte of a place repeats for as many values as the later places have.
    let mut table = [[0; SYLLABLE_LEN]; 256];
    let mut repeats = 1;
    for (place, members) in members().enumerate().rev() {
        for (values, &member) in table.chunks_mut(repeats).zip(members.iter().cycle()) {
            values.iter_mut().filter_map(|bytes| bytes.get_mut(place)).for_each(|it| *it = member);
        }
        repeats *= members.len();
    }
    Arc::clone(&known.push_mut((places.into(), Arc::new(table))).1)
}

/// A few places that have at most 256 values together, so that one table lookup spells them all.
struct Syllable {
    spellings: Spellings,
    radix: u32,
    /// Its first place within the tail.
    start: u8,
}

impl Syllable {
    /// Splits `alphabets`, the first of which is at place `start`.
    fn split(
        mut alphabets: &[Arc<Alphabet>],
        mut start: usize,
        known: &mut KnownSpellings,
    ) -> Box<[Self]> {
        let mut syllables = Vec::new();
        while !alphabets.is_empty() {
            let (places, radix) = take_places(&mut alphabets, SYLLABLE_LEN, 256);
            let spellings = spellings_of(places, known);
            syllables.push(Self { spellings, radix: radix as u32, start: start as u8 });
            start += places.len();
        }
        syllables.into()
    }
}

/// Takes as many of `alphabets`, up to `max_len`, as have at most `max_range` values together.
/// Returns them, and that number.
fn take_places<'a>(
    alphabets: &mut &'a [Arc<Alphabet>],
    max_len: usize,
    max_range: u64,
) -> (&'a [Arc<Alphabet>], u64) {
    let (mut range, mut len) = (1_u64, 0);
    while let Some(next) = alphabets.get(len).map(|next| range.saturating_mul(next.radix()))
        && next <= max_range
        && len < max_len
    {
        (range, len) = (next, len + 1);
    }
    (alphabets.split_off(..len).unwrap_or_default(), range)
}

struct Place {
    alphabet: Arc<Alphabet>,
    /// The product of the radixes of the later places of its chunk.
    weight: u64,
}

/// Consecutive places, which make one number.
pub(super) struct Chunk {
    places: Box<[Place]>,
    syllables: Box<[Syllable]>,
    /// The number of values.
    pub range: u64,
    /// The bits that hold any of them.
    pub bits: usize,
    /// 2^128 / `range`, rounded down.
    reciprocal: u128,
}

#[expect(clippy::indexing_slicing, reason = "the tables have an entry for every byte")]
impl Chunk {
    /// The chunk of these `alphabets`, the first of which is at place `start`.
    fn new(
        (alphabets, range): (&[Arc<Alphabet>], u64),
        start: usize,
        known: &mut KnownSpellings,
    ) -> Self {
        let mut weight = range;
        let places = alphabets.iter().map(|alphabet| {
            weight /= alphabet.radix();
            Place { alphabet: Arc::clone(alphabet), weight }
        });
        Self {
            places: places.collect(),
            syllables: Syllable::split(alphabets, start, known),
            range,
            bits: range.next_power_of_two().ilog2() as usize,
            reciprocal: u128::MAX / u128::from(range),
        }
    }

    #[inline(always)]
    pub(super) fn width(&self) -> usize {
        self.places.len()
    }

    /// Consumes this chunk's bytes from `tail`, and returns `Ok` with their number. If they do not
    /// fit, it returns `Err` with the least number whose bytes are greater, which can be `range`.
    #[inline(always)]
    pub(super) fn number(&self, tail: &mut &[u8]) -> Result<u64, u64> {
        let Some(bytes) = tail.split_off(..self.width()) else { return Err(self.ceiling(tail)) };
        let (mut number, mut seen) = (0_u64, 0);
        for (place, &byte) in self.places.iter().zip(bytes) {
            let digit = place.alphabet.digits[usize::from(byte)];
            number = number.wrapping_add(place.weight.wrapping_mul(digit.into()));
            seen |= digit;
        }
        if seen & FOREIGN == 0 { Ok(number) } else { Err(self.ceiling(bytes)) }
    }

    #[cold]
    fn ceiling(&self, bytes: &[u8]) -> u64 {
        let mut number = 0;
        for (place, &byte) in self.places.iter().zip(bytes) {
            let digit = place.alphabet.digits[usize::from(byte)];
            number += place.weight * u64::from(digit & !FOREIGN);
            if digit & FOREIGN != 0 {
                break;
            }
        }
        number
    }

    /// Writes the bytes of `number` at this chunk's places of `tail`, and arbitrary ones after them.
    ///
    /// To avoid divisions, it is first scaled to a 64-bit fraction of `range`, rounded up. Each
    /// multiplication by a radix then moves one syllable into the high word.
    #[inline(always)]
    pub(super) fn spell(&self, number: u64, tail: &mut [u8; TAIL_ROOM]) {
        let mut fraction =
            ((u128::from(number).wrapping_mul(self.reciprocal) >> 64) as u64).wrapping_add(2);
        for syllable in &self.syllables {
            let product = u128::from(fraction) * u128::from(syllable.radix);
            fraction = product as u64;
            tail[usize::from(syllable.start) % MAX_WIDTH..][..SYLLABLE_LEN]
                .copy_from_slice(&syllable.spellings[usize::from((product >> 64) as u8)]);
        }
    }
}

pub(crate) struct Pattern {
    pub(super) first: Chunk,
    pub(super) later: Box<[Chunk]>,
    /// The number of places, and the bits of all later chunks.
    pub(super) width: usize,
    pub(super) later_bits: usize,
}

impl Pattern {
    pub(crate) fn new(alphabets: &Alphabets) -> Self {
        Self::of_shared(&Vec::from_iter(alphabets.iter().map(|members| Alphabet::new(members))))
    }

    fn of_shared(mut alphabets: &[Arc<Alphabet>]) -> Self {
        let (width, mut later, mut known) = (alphabets.len(), Vec::new(), Vec::new());
        let first =
            Chunk::new(take_places(&mut alphabets, width, FIRST_CHUNK_RANGE), 0, &mut known);
        while !alphabets.is_empty() {
            let start = width - alphabets.len();
            later.push(Chunk::new(
                take_places(&mut alphabets, width, CHUNK_RANGE),
                start,
                &mut known,
            ));
        }
        let later_bits = later.iter().map(|chunk| chunk.bits).sum();
        Self { first, later: later.into(), width, later_bits }
    }

    /// The memory that it takes, with its share of the tables that several places use.
    pub(crate) fn memory(&self) -> usize {
        let of_place = |Place { alphabet, .. }: &Place| {
            let table = size_of::<Alphabet>() + alphabet.members.len();
            size_of::<Place>() + table.div_ceil(Arc::strong_count(alphabet))
        };
        let of_syllable = |Syllable { spellings, .. }: &Syllable| {
            size_of::<Syllable>() + size_of_val(&**spellings).div_ceil(Arc::strong_count(spellings))
        };
        let of_chunk = |chunk: &Chunk| {
            let syllables = chunk.syllables.iter().map(of_syllable);
            size_of::<Chunk>() + chunk.places.iter().map(of_place).chain(syllables).sum::<usize>()
        };
        size_of::<Self>() + of_chunk(&self.first) + self.later.iter().map(of_chunk).sum::<usize>()
    }
}

/// Serialises `patterns`. `None` if they have more than 255 different alphabets.
pub(crate) fn write_patterns(patterns: &[Alphabets]) -> Option<Vec<u8>> {
    let mut alphabets = Vec::from_iter(patterns.iter().flatten());
    alphabets.sort_unstable();
    alphabets.dedup();
    let mut out = vec![u8::try_from(alphabets.len()).ok()?];
    for members in &alphabets {
        out.push(narrow(members.len() - 1));
        out.extend(members.iter().filter(|_| members.len() < 256));
    }
    for pattern in patterns {
        out.push(narrow(pattern.len()));
        out.extend(pattern.iter().map(|members| alphabets.partition_point(|&a| a < members) as u8));
    }
    Some(out)
}

/// Reads the patterns of a partition. `None` if they are malformed.
pub(crate) fn read_patterns(mut stored: &[u8]) -> Option<Box<[Pattern]>> {
    let (mut alphabets, mut patterns) = (Vec::new(), Vec::new());
    for _ in 0..stored.split_off_first().copied().unwrap_or(0) {
        let members = match *stored.split_off_first()? {
            u8::MAX => &std::array::from_fn::<u8, 256, _>(|byte| byte as u8),
            last => stored.split_off(..usize::from(last) + 1)?,
        };
        alphabets.push(members.is_sorted_by(|a, b| a < b).then(|| Alphabet::new(members))?);
    }
    while let Some(&width) = stored.split_off_first() {
        if patterns.len() == MAX_PATTERNS || !(1..=MAX_WIDTH).contains(&width.into()) {
            return None;
        }
        let places = stored.split_off(..usize::from(width))?.iter();
        let places = places.map(|&number| alphabets.get(usize::from(number)).cloned());
        patterns.push(Pattern::of_shared(&places.collect::<Option<Vec<_>>>()?));
    }
    Some(patterns.into())
}

#[test]
fn every_kind_of_number_is_spelled_back() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let radixes = [1, 2, 10, 16, 62, 255, 256];
        let members = |_| {
            let radix = random.choice(radixes).unwrap();
            let mut members = random.choose_multiple(0..=u8::MAX, radix);
            members.sort_unstable();
            members
        };
        let pattern = Pattern::new(&(0..40).map(members).collect());
        let (mut tail, mut start) = ([0; TAIL_ROOM], 0);
        for chunk in std::iter::once(&pattern.first).chain(&pattern.later) {
            for number in [0, chunk.range / 2, chunk.range - 1, random.u64(..chunk.range)] {
                chunk.spell(number, &mut tail);
                assert_eq!(chunk.number(&mut &tail[start..]), Ok(number));
            }
            start += chunk.width();
        }
    }
}

#[test]
fn a_foreign_byte_has_the_digit_of_the_next_member() {
    let digits = Alphabet::new(&[1, 2, 254]).digits;
    assert_eq!(digits[..4], [FOREIGN, 0, 1, 2 | FOREIGN]);
    assert_eq!(digits[253..], [2 | FOREIGN, 2, 3 | FOREIGN]);
}
