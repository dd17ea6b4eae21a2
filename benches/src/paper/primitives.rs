//! Microbenchmarks of the succinct structures: `find_close` against a byte-wise search and the
//! vers-vecs crate, and rank, select and Elias-Fano against the sucds crate.

use std::ops::Range;

use fastrand::Rng;
use sucds::Serializable;
use sucds::bit_vectors::{Rank, Rank9Sel, Select};
use sucds::mii_sequences::EliasFanoBuilder;

use crate::bits::{BitVector, BitWriter, EliasFano, Parens};
use crate::cpu::{Bytes, Cpu, Kernel, SLACK, broadword, dispatch};
use crate::table;
use crate::timing::Tasks;

const ROUNDS: usize = 11;
/// One tree that stays in the cache, and one that does not.
const LEAVES: [usize; 2] = [1 << 16, 1 << 22];
const WALKS: usize = 20_000;
const BITS: usize = 32 << 20;
const QUERIES: usize = 200_000;

/// The table being measured. Each row compares one of trieseg's structures with an alternative, and
/// has a name and the bits per element of both. A task's key is its row, and whether it is
/// trieseg's.
struct Comparison<'a> {
    rows: Vec<(String, [f64; 2])>,
    tasks: Tasks<'a, (usize, bool)>,
}

impl<'a> Comparison<'a> {
    fn add(
        &mut self,
        name: impl ToString,
        bits: [f64; 2],
        ours: impl Fn() -> usize + 'a,
        other: impl Fn() -> usize + 'a,
    ) {
        self.tasks.add((self.rows.len(), true), move |_| ours());
        self.tasks.add((self.rows.len(), false), move |_| other());
        self.rows.push((name.to_string(), bits));
    }
}

/// The bytes that `write` produces, followed by the padding that readers need.
fn serialized(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes);
    bytes.extend([0; SLACK]);
    bytes
}

fn writer_of(bits: &[bool]) -> BitWriter {
    let mut writer = BitWriter::default();
    bits.iter().for_each(|&bit| writer.push(bit.into(), 1));
    writer
}

/// A random binary tree in preorder, with an open parenthesis for a branch, after a leading one.
fn random_tree(leaves: usize, random: &mut Rng) -> Vec<bool> {
    let (mut bits, mut pending) = (vec![true], vec![leaves]);
    while let Some(leaves) = pending.pop() {
        bits.push(leaves > 1);
        if leaves > 1 {
            let left = random.usize(1..leaves);
            pending.extend([leaves - left, left]);
        }
    }
    bits
}

/// The `(open, excess, close)` at each branch of random walks from the root to a leaf.
fn walks(bits: &[bool], random: &mut Rng) -> Vec<(usize, usize, usize)> {
    let (mut mates, mut stack, mut steps) = (vec![(0, 0); bits.len()], Vec::new(), Vec::new());
    for (position, &opens) in bits.iter().enumerate() {
        if opens {
            stack.push(position);
        } else {
            let open = stack.pop().unwrap();
            mates[open] = (stack.len(), position);
        }
    }
    for _ in 0..WALKS {
        let mut open = 1;
        while bits[open] {
            let (excess, close) = mates[open];
            steps.push((open, excess, close));
            open = 1 + if random.bool() { open } else { close };
        }
    }
    steps
}

/// For each excess up to eight and each byte of parentheses: the bit at which the excess reaches
/// zero, or 8 if it does not.
struct ByteTable([[u8; 256]; 9]);

impl ByteTable {
    fn new() -> Self {
        let close = |mut depth: usize, byte: usize| {
            let closes = |bit: &u8| {
                depth = (depth + 2 * (byte >> bit & 1)).saturating_sub(1);
                depth == 0
            };
            (0..8).find(closes).unwrap_or(8)
        };
        Self(std::array::from_fn(|depth| std::array::from_fn(|byte| close(depth, byte))))
    }

    /// The conventional search within a leaf of the Range Min tree, one byte at a time. The paper
    /// replaces it with a broadword search.
    #[inline(always)]
    fn search(&self, bits: Bytes, range: Range<usize>, mut depth: usize) -> Option<usize> {
        let mut start = range.start;
        while start < range.end {
            let byte = bits.window(start) as u8;
            if let Some(closes) = self.0.get(depth)
                && closes[usize::from(byte)] < 8
            {
                return Some(start + usize::from(closes[usize::from(byte)]));
            }
            (start, depth) = (start + 8, depth + 2 * byte.count_ones() as usize - 8);
        }
        None
    }
}

/// Evaluates `$query` for each of `$cases` on the fastest CPU kernel, and returns the number of
/// cases.
macro_rules! run_cases {
    ($cases:expr, |$kernel:ident, $case:pat_param| $query:expr) => {
        dispatch!(Cpu::best(), |$kernel| {
            for &$case in $cases {
                $query;
            }
            $cases.len()
        })
    };
}

pub fn measure() {
    let mut random = Rng::with_seed(7);
    let trees = LEAVES.map(|leaves| {
        let tree = random_tree(leaves, &mut random);
        let vers = vers_vecs::BpTree::<512>::from_bit_vector(vers_vecs::BitVec::from_bits_iter(
            tree.iter().copied(),
        ));
        (
            leaves,
            serialized(|out| Parens::write(&writer_of(&tree), out)),
            vers,
            walks(&tree, &mut random),
        )
    });
    let table = &ByteTable::new();

    let bits: Vec<_> = (0..BITS).map(|_| random.bool()).collect();
    let ones: Vec<_> = (0..BITS).filter(|&position| bits[position]).collect();
    let picks = Vec::from_iter(
        (0..QUERIES).map(|_| random.usize(..ones.len())).map(|rank| (rank, ones[rank])),
    );
    let vector_bytes = serialized(|out| BitVector::write(&writer_of(&bits), out));
    let vector = BitVector::take(&mut Bytes::new(&vector_bytes), BITS, ones.len());
    let rank9 = Rank9Sel::from_bits(bits.iter().copied()).select1_hints().select0_hints();

    let ends: Vec<_> = ones.iter().step_by(4).copied().collect();
    let ranges = Vec::from_iter(
        (0..QUERIES)
            .map(|_| random.usize(1..ends.len()))
            .map(|index| (index, ends[index - 1], ends[index])),
    );
    let ends_bytes = serialized(|out| EliasFano::write(&ends, out));
    let coded = EliasFano::take(&mut Bytes::new(&ends_bytes), ends.len(), ends[ends.len() - 1]);
    let mut builder = EliasFanoBuilder::new(BITS as u64, ends.len()).unwrap();
    builder.extend(ends.iter().map(|&end| end as u64)).unwrap();
    let their_ends = builder.build();

    let bits_per_element = |bytes: [usize; 2], elements: usize| {
        bytes.map(|bytes| 8.0 * bytes as f64 / elements as f64)
    };
    let mut comparison = Comparison { rows: Vec::new(), tasks: Tasks::new() };
    for (leaves, parens_bytes, vers, steps) in &trees {
        let parens = Parens::take(&mut Bytes::new(parens_bytes), *leaves);
        let tuned = move || {
            run_cases!(steps, |kernel, (open, excess, close)| {
                let found = parens.find_close_by(
                    #[inline(always)]
                    |bits, range, depth| kernel.search_forward(bits, range, depth),
                    open,
                    excess,
                );
                assert_eq!(found, Some(close));
            })
        };
        let by_words = move || {
            run_cases!(steps, |_kernel, (open, excess, close)| {
                assert_eq!(
                    parens.find_close_by(broadword::search_forward, open, excess),
                    Some(close)
                );
            })
        };
        let by_bytes = move || {
            run_cases!(steps, |_kernel, (open, excess, close)| {
                let found = parens.find_close_by(
                    #[inline(always)]
                    |bits, range, depth| table.search(bits, range, depth),
                    open,
                    excess,
                );
                assert_eq!(found, Some(close));
            })
        };
        let by_vers = move || {
            run_cases!(steps, |_kernel, (open, _, close)| assert_eq!(vers.close(open), Some(close)))
        };
        let [ours, theirs] = bits_per_element([parens_bytes.len(), vers.heap_size()], 2 * leaves);
        let name = |rivals| format!("`find_close`, {leaves} leaves: {rivals}");
        comparison.add(name("broadword / byte-wise"), [ours; 2], by_words, by_bytes);
        comparison.add(name("broadword / vers-vecs"), [ours, theirs], by_words, by_vers);
        comparison.add(name("tuned / byte-wise"), [ours; 2], tuned, by_bytes);
        comparison.add(name("tuned / vers-vecs"), [ours, theirs], tuned, by_vers);
    }
    let vectors = bits_per_element([vector_bytes.len(), rank9.size_in_bytes()], BITS);
    comparison.add(
        "rank / sucds",
        vectors,
        || run_cases!(&picks, |_kernel, (rank, position)| assert_eq!(vector.rank(position), rank)),
        || {
            run_cases!(&picks, |_kernel, (rank, position)| assert_eq!(
                rank9.rank1(position),
                Some(rank)
            ))
        },
    );
    comparison.add(
        "select / sucds",
        vectors,
        || {
            run_cases!(&picks, |kernel, (rank, position)| assert_eq!(
                vector.select::<true>(kernel, rank),
                position
            ))
        },
        || {
            run_cases!(&picks, |_kernel, (rank, position)| assert_eq!(
                rank9.select1(rank),
                Some(position)
            ))
        },
    );
    comparison.add(
        "Elias-Fano, a gap / sucds",
        bits_per_element([ends_bytes.len(), their_ends.size_in_bytes()], ends.len()),
        || {
            dispatch!(Cpu::best(), |kernel| {
                let reader = coded.reader(kernel);
                for &(index, start, end) in &ranges {
                    assert_eq!(coded.get(&reader, index).0, start..end);
                }
                ranges.len()
            })
        },
        || {
            run_cases!(&ranges, |_kernel, (index, start, end)| assert_eq!(
                their_ends.delta(index),
                Some((end - start) as u64)
            ))
        },
    );

    let times = comparison.tasks.run(ROUNDS);
    let mut rows =
        vec![table::row("", ["ns", "other's ns", "ratio", "bits an element", "other's"])];
    for (number, (name, [our_bits, other_bits])) in comparison.rows.iter().enumerate() {
        let [ours, other] = [true, false].map(|is_ours| times[&(number, is_ours)].wall);
        let cells = [
            format!("{ours:.1}"),
            format!("{other:.1}"),
            format!("{:.2}", ours / other),
            format!("{our_bits:.2}"),
            format!("{other_bits:.2}"),
        ];
        rows.push(table::row(name, cells));
    }
    table::print(&rows);
}
