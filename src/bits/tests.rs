//! Compares each succinct structure with a naive implementation, at every position and on every CPU
//! kernel.

use fastrand::Rng;

use super::elias_fano::{EliasFano, EliasFanoCursor};
use super::parens::{Navigator, Parens};
use super::vector::{BitVector, Selector};
use super::writer::BitWriter;
use crate::cpu::{Bytes, Cpu, SLACK, dispatch};

/// Sizes just below, at and above each threshold: a machine word, a leaf, a span, the size that
/// adds a directory, and each level of the Range Min tree.
fn sizes() -> impl Iterator<Item = usize> {
    let boundaries = [2, 8, 28, 56, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16_384, 32_768];
    boundaries.into_iter().flat_map(|size| size - 1..=size + 1)
}

/// A serialized structure in three forms: alone, followed by zeros, and followed by ones. The
/// reader must ignore what follows. Each comes with the number of extra bytes.
fn stored(write: impl Fn(&mut Vec<u8>)) -> [(Vec<u8>, usize); 3] {
    [(0, 0), (200, 0), (200, 0xff)].map(|(after, filler)| {
        let mut bytes = Vec::new();
        write(&mut bytes);
        bytes.resize(bytes.len() + after + SLACK, filler);
        (bytes, after)
    })
}

fn writer_of(bits: &[bool]) -> BitWriter {
    let mut writer = BitWriter::default();
    bits.iter().for_each(|&bit| writer.push(bit.into(), 1));
    writer
}

fn check_select<const BIT: bool>(vector: &BitVector, bits: &[bool]) {
    let positions: Vec<_> = (0..bits.len()).filter(|&position| bits[position] == BIT).collect();
    for cpu in Cpu::all() {
        dispatch!(cpu, |kernel| {
            let selector = Selector::<_, BIT>::new(kernel, vector);
            for (rank, &position) in positions.iter().enumerate() {
                assert_eq!(vector.select::<BIT>(kernel, rank), position);
                assert_eq!(selector.select(vector, rank), position);
            }
        });
    }
    for from in 0..positions.last().map_or(0, |last| last + 1) {
        let next = positions[positions.partition_point(|&position| position < from)];
        assert_eq!(vector.next::<BIT>(from), next);
    }
}

#[test]
fn rank_and_select_agree_with_counting() {
    let mut random = Rng::with_seed(3);
    for (len, density) in sizes().flat_map(|n| [0.0, 0.003, 0.5, 0.997, 1.0].map(|d| (n, d))) {
        let bits: Vec<_> = (0..len).map(|_| random.f64() < density).collect();
        let ones = bits.iter().filter(|&&bit| bit).count();
        for (bytes, after) in stored(|out| BitVector::write(&writer_of(&bits), out)) {
            let mut rest = Bytes::new(&bytes);
            let vector = BitVector::take(&mut rest, len, ones);
            assert_eq!(rest.end() - rest.start(), after);
            let (mut rank, mut run_start) = (0, 0);
            for (position, &bit) in bits.iter().enumerate() {
                assert_eq!(vector.rank(position), rank);
                assert_eq!(vector.start_of_ones(position), run_start);
                if bit { rank += 1 } else { run_start = position + 1 }
            }
            check_select::<true>(&vector, &bits);
            check_select::<false>(&vector, &bits);
        }
    }
}

#[test]
fn elias_fano_returns_every_range() {
    let mut random = Rng::with_seed(4);
    for (count, longest) in sizes().flat_map(|n| [0, 1, 3, 40, 1 << 14].map(|l| (n, l))) {
        let mut total = 0;
        let ranges: Vec<_> = (0..count)
            .map(|_| {
                let start = total;
                total += random.usize(..=longest) * if random.u8(..) == 0 { 300 } else { 1 };
                start..total
            })
            .collect();
        let ends: Vec<_> = ranges.iter().map(|range| range.end).collect();
        for (bytes, after) in stored(|out| EliasFano::write(&ends, out)) {
            let mut rest = Bytes::new(&bytes);
            let coded = EliasFano::take(&mut rest, count, total);
            assert_eq!(rest.end() - rest.start(), after);
            for cpu in Cpu::all() {
                dispatch!(cpu, |kernel| {
                    let (reader, mut scan) = (coded.reader(kernel), EliasFanoCursor::default());
                    for (index, range) in ranges.iter().enumerate() {
                        assert_eq!(coded.next(&mut scan), *range);
                        let (found, mut cursor) = coded.get(&reader, index);
                        assert_eq!(&found, range);
                        if let Some(next) = ranges.get(index + 1) {
                            assert_eq!(coded.next(&mut cursor), *next);
                        }
                    }
                });
            }
        }
    }
}

/// A random balanced sequence that opens with probability `bias` wherever it has a choice. A bias
/// of 0 gives `()()()`, and 1 gives `((()))`.
fn balanced(pairs: usize, bias: f64, random: &mut Rng) -> Vec<bool> {
    let (mut opened, mut closed) = (0, 0);
    let mut next = || {
        let opens = opened < pairs && (opened == closed || random.f64() < bias);
        if opens {
            opened += 1
        } else {
            closed += 1
        }
        opens
    };
    (0..2 * pairs).map(|_| next()).collect()
}

#[test]
fn matching_parentheses_agree_with_a_stack() {
    let mut random = Rng::with_seed(5);
    let sizes = sizes().chain([140_000]);
    for (pairs, bias) in sizes.flat_map(|n| [0.0, 0.45, 0.5, 0.6, 1.0].map(|b| (n, b))) {
        let bits = balanced(pairs, bias, &mut random);
        let (mut stack, mut matches) = (Vec::new(), Vec::new());
        for (position, &opens) in bits.iter().enumerate() {
            if opens {
                stack.push(position);
            } else {
                matches.push((stack.pop().unwrap(), position, stack.len()));
            }
        }
        for (bytes, after) in stored(|out| Parens::write(&writer_of(&bits), out)) {
            let mut rest = Bytes::new(&bytes);
            let parens = Parens::take(&mut rest, pairs);
            assert_eq!(rest.end() - rest.start(), after);
            for cpu in Cpu::all() {
                dispatch!(cpu, |kernel| {
                    let navigator = Navigator::new(kernel, &parens);
                    for &(open, close, excess) in &matches {
                        assert_eq!(navigator.find_close(&parens, open, excess), close);
                        assert_eq!(navigator.find_open(&parens, close, excess), open);
                    }
                });
            }
        }
    }
}
