//! Finds a segment's checksums by `docs/format.md` alone, so that a test can make them right again.

use std::ops::Range;

use trieseg_storage::{checksum, varint};

/// A checksum: the bytes that it covers, and where it is stored.
type Seal = (Range<usize>, usize);

pub(super) struct Seals(Vec<Seal>);

fn u32_at(file: &[u8], at: usize) -> usize {
    u32::from_le_bytes(*file[at..].first_chunk().unwrap()) as usize
}

impl Seals {
    /// Of an intact `file`, parents before their children.
    pub(super) fn find(file: &[u8]) -> Self {
        let footer = file.len() - 12;
        let mut seals = Self(Vec::new());
        let segment = seals.group(file, 12..footer, footer);
        // Only segments and table indexes have partitions.
        let (partitions, rows) =
            (segment(1).start, if matches!(file[10], 1 | 3) { segment(3) } else { 0..0 });
        for row in rows.step_by(24).rev().skip(1) {
            let [start, end] = [row, row + 24].map(|at| partitions + u32_at(file, at));
            let partition = seals.group(file, start..end, row + 16);
            for (page, at) in partition(12).step_by(4096).zip(partition(14).step_by(4)) {
                seals.0.push((page..partition(12).end.min(page + 4096), at));
            }
            for (blocks, rows, row_len) in [(9, 11, 12), (4, 6, 8), (17, 19, 12)] {
                for row in partition(rows).step_by(row_len).rev().skip(1) {
                    let [start, end] =
                        [row, row + row_len].map(|at| partition(blocks).start + u32_at(file, at));
                    seals.0.push((start..end, row + row_len - 4));
                }
            }
        }
        assert!(seals.0.iter().all(|(covered, at)| checksum(&file[covered.clone()]) as usize == u32_at(file, *at)));
        seals
    }

    /// Notes the seals of a group whose table's length and checksum are at `parent`, and returns
    /// the way to its sections.
    fn group(
        &mut self,
        file: &[u8],
        group: Range<usize>,
        parent: usize,
    ) -> impl Fn(u64) -> Range<usize> + use<> {
        let table = group.end - u32_at(file, parent)..group.end;
        self.0.push((table.clone(), parent + 4));
        let (mut rest, mut start, mut sections) = (&file[table], group.start, Vec::new());
        while let Some(kind) = varint::read(&mut rest) {
            let end = start + varint::read_usize(&mut rest).unwrap();
            self.0.push((start..end, group.end - rest.len()));
            sections.push((kind, start..end));
            (rest, start) = (&rest[4..], end);
        }
        move |wanted| {
            sections
                .iter()
                .find(|(kind, _)| *kind == wanted)
                .map_or(0..0, |(_, range)| range.clone())
        }
    }

    /// `intact` with some bytes changed, and all its checksums right.
    pub(super) fn scramble(&self, intact: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
        let mut changed = intact.to_vec();
        for _ in 0..1 << random.u8(..6) {
            let at = random.usize(12..intact.len() - 12);
            changed[at] =
                [0, 0xff, random.u8(..), changed[at] ^ 1 << random.u8(..8)][random.usize(..4)];
        }
        self.renew(&mut changed);
        changed
    }

    fn renew(&self, file: &mut [u8]) {
        for (covered, at) in self.0.iter().rev() {
            let sum = checksum(&file[covered.clone()]);
            file[*at..][..4].copy_from_slice(&sum.to_le_bytes());
        }
        let (sealed, last) = file.split_last_chunk_mut::<4>().unwrap();
        *last = checksum(&[&sealed[..12], &sealed[sealed.len() - 8..]].concat()).to_le_bytes();
    }
}
