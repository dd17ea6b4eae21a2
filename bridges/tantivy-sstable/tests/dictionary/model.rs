//! Compares every query with a sorted list.

use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use tantivy_fst::Regex;
use tantivy_fst::automaton::{AlwaysMatch, Subsequence};
use tantivy_sstable::{StreamerBuilder, TermOrdHit};

use super::*;

fn bounded<'a, A: Automaton>(
    builder: StreamerBuilder<'a, RangeSSTable, A>,
    (lower, upper): (Bound<&Vec<u8>>, Bound<&Vec<u8>>),
) -> StreamerBuilder<'a, RangeSSTable, A> {
    let builder = match lower {
        Included(term) => builder.ge(term),
        Excluded(term) => builder.gt(term),
        Unbounded => builder,
    };
    match upper {
        Included(term) => builder.le(term),
        Excluded(term) => builder.lt(term),
        Unbounded => builder,
    }
}

/// Some of the terms, and their near misses.
fn probes(entries: &[Entry], count: usize) -> Vec<Vec<u8>> {
    let some = entries.iter().step_by(entries.len() / count + 1).chain(entries.last());
    let near = |(term, ..): &Entry| {
        [
            term.clone(),
            term[..term.len() / 2].to_vec(),
            [term, &[0][..]].concat(),
            [term, &[255][..]].concat(),
        ]
    };
    some.flat_map(near).chain([vec![], vec![255; 9]]).collect()
}

fn check_lookups(dictionary: &Dictionary, entries: &[Entry]) {
    assert_eq!(dictionary.num_terms(), entries.len());
    for term in probes(entries, 400) {
        let found = entries.binary_search_by(|entry| entry.0.cmp(&term)).map(|ord| ord as u64);
        assert_eq!(dictionary.term_ord(&term).unwrap(), found.ok());
        assert_eq!(
            dictionary.get(&term).unwrap(),
            found.ok().map(|ord| entries[ord as usize].2.clone())
        );
        let hit = found.map_or_else(|next| TermOrdHit::Next(next as u64), TermOrdHit::Exact);
        assert_eq!(dictionary.term_ord_or_next(&term).unwrap(), hit);
    }
    let (len, mut term) = (entries.len() as u64, b"stale".to_vec());
    for ord in (0..len).step_by(entries.len() / 400 + 1).chain([len.wrapping_sub(1), len, u64::MAX])
    {
        let entry = entries.get(ord as usize);
        assert_eq!(
            dictionary.ord_to_term(ord, &mut term).unwrap().then_some(&term),
            entry.map(|it| &it.0)
        );
        assert_eq!(dictionary.term_info_from_ord(ord).unwrap(), entry.map(|it| it.2.clone()));
    }
    let mut random = fastrand::Rng::with_seed(3);
    for (count, end) in [(0, 1), (5, len.max(1)), (300, len.max(1)), (300, len + 3), (900, 400)] {
        let mut ords = Vec::from_iter((0..count).map(|_| random.u64(..end)));
        ords.sort_unstable();
        let mut terms = Vec::new();
        let all_exist =
            dictionary.sorted_ords_to_term_cb(&ords, |term| terms.push(term.to_vec())).unwrap();
        assert!(
            terms.iter().eq(ords.iter().filter_map(|&ord| Some(&entries.get(ord as usize)?.0)))
        );
        assert_eq!(all_exist, terms.len() == ords.len());
    }
}

fn check_streams(dictionary: &Dictionary, entries: &[Entry], rounds: usize) {
    assert!(drain(dictionary.stream().unwrap()) == entries);
    let patterns = [
        "",
        ".*",
        "an",
        "an.*",
        "an(ber|ca).?",
        "[c-k].*ing",
        ".*中z",
        "(a|z)e.{0,3}",
        "q(ui)?",
        "xyz",
        "(?i)an(|ca|ber.*)",
        "[a-z]{1,4}",
        "a{300}b.*|e",
    ];
    let (regexes, probes) = (patterns.map(|it| Regex::new(it).unwrap()), probes(entries, 50));
    let mut random = fastrand::Rng::with_seed(4);
    for round in 0..rounds {
        let mut bound = || {
            let term = &probes[random.usize(..probes.len())];
            [Included(term), Excluded(term), Unbounded]
                [if round < patterns.len() { 2 } else { random.usize(..3) }]
        };
        let bounds = (bound(), bound());
        let within = Vec::from_iter(entries.iter().filter(|it| bounds.contains(&it.0)).cloned());
        assert!(drain(bounded(dictionary.range(), bounds).into_stream().unwrap()) == within);
        let limited = bounded(dictionary.search(AlwaysMatch), bounds).limit(round as u64);
        assert_eq!(drain(limited.into_stream().unwrap()), within[..round.min(within.len())]);
        let ords = dictionary.term_bounds_to_ord(bounds.0, bounds.1).unwrap();
        assert!(entries.iter().filter(|it| ords.contains(&it.1)).eq(&within));

        let regex = &regexes[round % regexes.len()];
        assert!(
            drain(bounded(dictionary.search(regex), bounds).into_stream().unwrap())
                == matching(&within, regex)
        );
        let starts = Subsequence::new("ao").starts_with();
        assert!(
            drain(bounded(dictionary.search(&starts), bounds).into_stream().unwrap())
                == matching(&within, &starts)
        );

        let prefix = &probes[random.usize(..probes.len())];
        let mut stream = dictionary.prefix_range(prefix).without_keys().into_stream().unwrap();
        let values = std::iter::from_fn(|| stream.next_without_key().cloned());
        assert!(
            values.eq(entries.iter().filter(|it| it.0.starts_with(prefix)).map(|it| it.2.clone()))
        );
    }
}

#[test]
fn every_query_agrees_with_a_list_whoever_wrote_the_dictionary() {
    let mut random = fastrand::Rng::with_seed(5);
    let binary = (0..3000)
        .map(|_| (0..random.usize(..7)).map(|_| [0, 1, 254, 255][random.usize(..4)]).collect());
    let long = (0..40).map(|n| [vec![b'a'; 65_000], vec![n], vec![n; 500]].concat());
    let numbers = |count| entries((0..count).map(|n: u64| n.to_be_bytes().to_vec()));
    let others = [entries([vec![]]), entries(binary), entries(long), words(30_000)];
    for entries in [0, 1, 15, 16, 17, 32, 257].map(numbers).into_iter().chain(others) {
        // Short blocks give the stock index several groups.
        for author in [Author::Trieseg, Author::Stock(4000), Author::Stock(50)] {
            let bytes = write(author, &entries);
            for dictionary in
                [open(&bytes), Dictionary::from_bytes(OwnedBytes::new(bytes.clone())).unwrap()]
            {
                assert_eq!(dictionary.num_bytes().get_bytes(), bytes.len() as u64);
                check_lookups(&dictionary, &entries);
                check_streams(&dictionary, &entries, 40);
            }
        }
    }
}

#[test]
fn the_stock_crates_version_2_is_read() {
    // tantivy-sstable 0.2.0 wrote these entries, in blocks of 60 bytes.
    let dictionary = open(include_bytes!("stock-version-2.sstable"));
    let entry = |n: u64| (format!("term {n:03}").into_bytes(), n, n * n..(n + 1) * (n + 1));
    let entries = Vec::from_iter((0..900).map(entry));
    check_lookups(&dictionary, &entries);
    check_streams(&dictionary, &entries, 40);
}

#[test]
fn a_block_of_values_can_span_two_partitions() {
    // The long first term ends a stride early, so that no later one ends with a block of values.
    let long = [vec![1], vec![2; 70_000]];
    let mut random = fastrand::Rng::with_seed(6);
    let terms = (0..90_000).map(|_| (0..90).map(|_| random.alphabetic() as u8).collect());
    let entries = entries(terms.chain(long));
    let bytes = write(Author::Trieseg, &entries);
    let segment = trieseg::Segment::from_bytes(bytes[..bytes.len() - 20].to_vec()).unwrap();
    segment.verify().unwrap();
    assert!(segment.sizes().unwrap().partition_count > 1);
    check_lookups(&open(&bytes), &entries);
    check_streams(&open(&bytes), &entries, 14);
}

#[test]
fn a_stream_stays_on_its_last_term() {
    let (entries, regex) = (words(100), Regex::new("a.*").unwrap());
    for author in [Author::Trieseg, Author::Stock(50)] {
        let dictionary = open(&write(author, &entries));
        let mut stream = dictionary.search(&regex).into_stream().unwrap();
        assert_eq!(stream.key(), b"");
        while stream.advance() {}
        assert!(stream.next().is_none());
        assert_eq!(stream.key(), matching(&entries, &regex).pop().unwrap().0);
    }
    assert!(!Streamer::<RangeSSTable>::empty().advance());
    assert_eq!(Dictionary::empty().get("a").unwrap(), None);
}
