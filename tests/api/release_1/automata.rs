//! Searching a segment with the built-in automata and with a user's own.
//!
//! Frozen: this file is never edited. See `mod.rs`.

use std::cell::Cell;
use std::sync::Arc;

use trieseg::automata::{Automaton, FstAutomaton, Fuzzy, FuzzyState, Regex, RegexState};
use trieseg::{Cursor, Entry, Search, Segment};

use super::arguments::{LocalLength, LocalState, bytes};
use super::{keys, ok, typed, words};

/// Runs an automaton by hand, through the three required methods.
fn accepts<A: Automaton + ?Sized>(automaton: &A, key: &str) -> bool {
    let start: A::State = automaton.start();
    let end = key.bytes().try_fold(start, |state, byte| automaton.step(&state, byte));
    end.is_some_and(|state| automaton.is_match(&state))
}

fn search_segment<'a, A: Automaton>(segment: &'a Segment, automaton: A) -> Search<'a, A> {
    segment.search::<A>(automaton)
}

fn search_cursor<'a, A: Automaton>(cursor: Cursor<'a>, automaton: A) -> Search<'a, A> {
    cursor.search::<A>(automaton)
}

#[test]
fn an_automaton_needs_only_three_methods_and_works_behind_pointers() {
    let (segment, length) = (words(), Cell::new(6));
    let expected = ["walked", "walker"];
    assert_eq!(keys!(search_segment(&segment, LocalLength(&length))), expected);
    assert_eq!(keys!(segment.search(&LocalLength(&length))), expected);

    let boxed: Box<dyn Automaton<State = LocalState>> = Box::new(LocalLength(&length));
    let shared: Arc<dyn Automaton<State = LocalState>> = Arc::new(LocalLength(&length));
    assert!(accepts(&*boxed, "sixsix") && !accepts(&shared, "five5"));
    assert_eq!(keys!(segment.search(&*boxed)), expected);
    assert_eq!(keys!(segment.search(boxed)), expected);
    assert_eq!(keys!(segment.search(shared)), expected);
}

#[test]
fn a_search_has_a_range_and_a_direction_and_seeks() {
    let (segment, length) = (words(), Cell::new(4));
    let reversed = search_cursor(segment.slice(1..6).reverse(), LocalLength(&length));
    assert_eq!(keys!(reversed), ["wall", "walk"]);

    let mut search = segment.search(LocalLength(&length));
    ok::<()>(search.seek(bytes!("walked")));
    let (entry, state) = ok::<Option<(Entry<'_>, LocalState)>>(search.next_with_state()).unwrap();
    assert_eq!((entry.key(), entry.rank(), state.0), (&b"wall"[..], 5, 4));
    assert!(ok(search.next_with_state()).is_none());
    typed::<()>(search.seek_rank(1_u64));
    let entry = ok::<Option<Entry<'_>>>(search.next_entry()).unwrap();
    assert_eq!(&*ok(entry.value()), b"WALK");
}

#[test]
fn a_regex_matches_whole_keys() {
    let regex = ok::<Regex>(Regex::new(&String::from("[tw]alk|walke.")));
    assert_eq!(keys!(words().search(regex.clone())), ["talk", "walk", "walked", "walker"]);
    assert!(!typed::<bool>(regex.is_match(&typed::<RegexState>(regex.start()))));
    assert!(accepts(&regex, "walke\n") && accepts(&regex, "walkeé") && !accepts(&regex, "walks"));
}

#[test]
fn a_fuzzy_search_counts_edits_of_characters() {
    let fuzzy = ok::<Fuzzy>(Fuzzy::new(&String::from("walk"), 1_u8));
    assert_eq!(typed::<Option<u8>>(fuzzy.distance(bytes!("wälk"))), Some(1));
    // Swapping two characters is two edits.
    assert_eq!(fuzzy.distance("wlak"), None);
    assert_eq!(ok(Fuzzy::new("walk", 3)).distance("wlak"), Some(2));
    assert!(accepts(&fuzzy, "wall"));

    let (segment, mut found) = (words(), Vec::new());
    let mut search = segment.search(fuzzy);
    while let Some((entry, state)) = ok(search.next_with_state()) {
        found.push((entry.rank(), typed::<Option<u8>>(FuzzyState::distance(&state))));
    }
    assert_eq!(found, [(0, Some(1)), (1, Some(0)), (4, Some(1)), (5, Some(1))]);
}

fn wrap<A: fst::Automaton>(automaton: A) -> impl Automaton<State = A::State> {
    FstAutomaton::<A>(automaton)
}

#[test]
fn an_automaton_of_the_fst_crate_can_be_wrapped() {
    let pattern = String::from("wke");
    let automaton = wrap(fst::automaton::Subsequence::new(&pattern));
    assert_eq!(keys!(words().search(automaton)), ["walked", "walker"]);
}
