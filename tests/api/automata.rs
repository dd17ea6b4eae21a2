//! Tests of regex, fuzzy and `fst` searches: their matches against brute force, invalid UTF-8, and
//! the limits on a pattern's size.

use std::collections::BTreeSet;

use trieseg::Error;
use trieseg::automata::{Automaton, FstAutomaton, Fuzzy, FuzzyOptions, Regex};

use super::*;

fn found<A: Automaton>(segment: &Segment, automaton: A) -> Vec<(String, A::State)> {
    let mut search = segment.search(automaton);
    let owned = |(entry, state): (trieseg::Entry, _)| {
        (String::from_utf8(entry.key().to_vec()).unwrap(), state)
    };
    std::iter::from_fn(|| search.next_with_state().unwrap().map(owned)).collect()
}

fn keys_found(segment: &Segment, automaton: impl Automaton) -> Vec<String> {
    found(segment, automaton).into_iter().map(|(key, _)| key).collect()
}

/// Compares fuzzy searches for `word` with the edit distance to every key. Returns the number of
/// matches within distance 3.
fn check_fuzzy(segment: &Segment, keys: &[&str], word: &str) -> usize {
    let len = word.chars().count();
    let near = keys.iter().filter(|key| key.chars().count().abs_diff(len) <= 3);
    let distances: Vec<_> =
        near.map(|&key| (key, strsim::levenshtein(word, key))).filter(|near| near.1 <= 3).collect();
    for max_edits in 0..=3 {
        let found = found(segment, Fuzzy::new(word, max_edits).unwrap());
        let found =
            found.iter().map(|(key, state)| (key.as_str(), usize::from(state.distance().unwrap())));
        assert!(
            found.eq(distances.iter().copied().filter(|near| near.1 <= max_edits.into())),
            "{word} at {max_edits}"
        );
    }
    distances.len()
}

/// Compares regex searches with running the `regex` crate on every key. Returns the number of
/// matches.
fn check_regexes(segment: &Segment, keys: &[&str]) -> usize {
    let patterns = [
        "",
        "...",
        "a.*b",
        "[ab]+c?",
        "(?i)A.{2,4}",
        ".*ة",
        r"\p{Hiragana}{2}.",
        r"\w{2}",
        "x*|b.a|abc.*",
        "[^a-z]{3}",
        "^ab$",
    ];
    let check = |pattern| {
        let oracle = regex::Regex::new(&format!("(?s)^(?:{pattern})$")).unwrap();
        let found = keys_found(segment, Regex::new(pattern).unwrap());
        assert!(found.iter().eq(keys.iter().filter(|key| oracle.is_match(key))), "{pattern}");
        found.len()
    };
    patterns.into_iter().map(check).sum()
}

#[test]
fn searches_agree_with_brute_force_in_several_scripts() {
    let mut random = fastrand::Rng::with_seed(3);
    let mut words = BTreeSet::new();
    for alphabet in ["abc", "مدرسة", "とうき東京", "aé東😀"] {
        let letters: Vec<_> = alphabet.chars().collect();
        let mut word = |_| {
            String::from_iter(
                (0..random.usize(..8)).map(|_| letters[random.usize(..letters.len())]),
            )
        };
        words.extend((0..3000).map(&mut word));
    }
    let long = "internationalise";
    words.extend(
        [long, "internationally", "international", "intentionalise", "interpolationist"]
            .map(String::from),
    );
    let (segment, keys) = (segment(&words), Vec::from_iter(words.iter().map(String::as_str)));
    for word in ["", "abca", "مدرسة", "とうきう", "東京", "é😀a", long] {
        assert!(check_fuzzy(&segment, &keys, word) > 3);
    }
    assert!(check_regexes(&segment, &keys) > 1000);
}

#[test]
#[ignore = "needs TRIESEG_WORDS, the path of a file of sorted, distinct UTF-8 words"]
fn searches_agree_with_brute_force_on_real_words() {
    let text = std::fs::read_to_string(std::env::var_os("TRIESEG_WORDS").unwrap()).unwrap();
    let keys: Vec<_> = text.split_terminator('\n').collect();
    let segment = segment(&keys);
    let words = keys.iter().step_by(keys.len() / 25).filter(|word| word.chars().count() <= 48);
    let fuzzy: usize = words.map(|word| check_fuzzy(&segment, &keys, word)).sum();
    println!("{fuzzy} fuzzy matches and {} regex matches agree", check_regexes(&segment, &keys));
}

#[test]
fn a_regex_matches_whole_keys_by_any_alternative() {
    let segment = segment(["a", "ab", "abc", "ba"]);
    assert_eq!(keys_found(&segment, Regex::new("a|ab").unwrap()), ["a", "ab"]);
    assert_eq!(keys_found(&segment, Regex::new("(?x) a .*? # lazy").unwrap()), ["a", "ab", "abc"]);
}

#[test]
fn an_invalid_or_oversized_automaton_is_refused() {
    for pattern in ["[ab]*a[ab]{40}", r"\w{1000}{1000}", "a)(b", r"\bword", &"a".repeat(1 << 17)] {
        assert!(matches!(Regex::new(pattern), Err(Error::BadPattern { .. })));
    }
    for (len, distance) in [(1, 4), (49, 3), (1 << 20, 0)] {
        assert!(matches!(Fuzzy::new(&"a".repeat(len), distance), Err(Error::BadPattern { .. })));
    }
}

#[test]
fn an_fst_automaton_can_drive_a_search() {
    use fst::Automaton as _;
    use fst::automaton::{Str, Subsequence};
    let segment = segment(["bar", "baz", "fiz", "foo"]);
    let automaton = Str::new("b").starts_with().intersection(Subsequence::new("z").complement());
    assert_eq!(keys_found(&segment, FstAutomaton(automaton)), ["bar"]);
}

#[test]
fn invalid_utf8_does_not_count_as_one_edit() {
    let segment =
        segment([&b"caf\xc3\xa9"[..], b"caf\xe9", b"\x80cafe", b"\xe9xycafe", b"\xf0xyzcafe"]);
    assert_eq!(keys_found(&segment, Fuzzy::new("cafe", 1).unwrap()), ["café"]);
}

#[test]
fn fuzzy_search_skips_overlong_forms_surrogates_and_bytes_past_unicode() {
    let segment =
        segment([&b"caf\xc0\x80"[..], b"caf\xc3\xa9", b"caf\xed\xa0\x80", b"caf\xf8\x80\x80\x80"]);
    assert_eq!(keys_found(&segment, Fuzzy::new("cafe", 1).unwrap()), ["café"]);
}

#[test]
fn fuzzy_matches_a_key_only_if_it_is_valid_utf8() {
    let tails: [&[u8]; 8] =
        [b"", b"e", b"\x80", b"\xbf", b"\xc0", b"\x80\x80", b"\xbf\xbf", b"\x80\x7f"];
    for word in ["cafe", "café", "caf\u{d7ff}", "caf\u{10ffff}"] {
        let fuzzy = Fuzzy::new(word, 2).unwrap();
        for (pair, tail) in (0..=u16::MAX).flat_map(|pair| tails.map(|tail| (pair, tail))) {
            let key = [b"caf", &pair.to_be_bytes()[..], tail].concat();
            let edits = str::from_utf8(&key).ok().map(|key| strsim::levenshtein(word, key) as u8);
            assert_eq!(fuzzy.distance(&key), edits.filter(|&edits| edits <= 2), "{key:x?}");
        }
    }
}

#[test]
fn a_pattern_with_too_many_large_classes_is_refused() {
    let refusal = |pattern: String| Regex::new(&pattern).unwrap_err().to_string();
    assert!(refusal(r"\pL".repeat(2001)).contains("over 2000 classes"));
    for class in [r"\pL", r"[\W]", r"[[^a]]", r"[[:^alpha:]]", r"[\x00-\x{10ffff}]"] {
        assert!(refusal(format!("(?i:{})", class.repeat(101))).contains("ignores case"));
    }
    Regex::new(&format!("(?i){}", r"[a-z][^/]\s".repeat(200))).unwrap();
    let word = |len| String::from_iter(('\u{4e00}'..).take(len));
    assert!(Fuzzy::new(&word(64), 1).is_ok() && Fuzzy::new(&word(65), 1).is_err());
}

#[test]
fn transpositions_and_prefixes_agree_with_brute_force() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut text = |max_len| {
        let len = random.usize(..=max_len);
        String::from_iter(
            (0..len).map(|_| ['a', 'b', 'c', 'é', 'è', '東', '😀'][random.usize(..7)]),
        )
    };
    let keys = BTreeSet::from_iter((0..4000).map(|_| text(8)));
    // A valid prefix must not make up for the rest of a key.
    let invalid = keys
        .iter()
        .step_by(9)
        .flat_map(|key| [&b"\xff"[..], b"\xe6\x9d"].map(|end| [key.as_bytes(), end].concat()));
    let segment = segment(BTreeSet::from_iter(
        invalid.chain(keys.iter().map(|key| key.clone().into_bytes())),
    ));
    for word in (0..25).map(|_| text(6)) {
        for (transpositions, prefix) in [(true, false), (false, true), (true, true)] {
            let edits = if transpositions { strsim::osa_distance } else { strsim::levenshtein };
            let distances = Vec::from_iter(keys.iter().map(|key| {
                let ends =
                    key.char_indices().map(|(at, _)| at).filter(|_| prefix).chain([key.len()]);
                (key.clone(), ends.map(|end| edits(&word, &key[..end]) as u8).min())
            }));
            let options = FuzzyOptions::default().transpositions(transpositions).prefix(prefix);
            for limit in 0..=3 {
                let found = found(&segment, Fuzzy::with_options(&word, limit, options).unwrap());
                let found = found.into_iter().map(|(key, state)| (key, state.distance()));
                let expected = distances.iter().filter(|(_, distance)| *distance <= Some(limit));
                assert!(found.eq(expected.cloned()), "{word} at {limit} with {options:?}");
            }
        }
    }
}
