//! A corrupt dictionary never gives a wrong answer, and its streams never seem to end early.

use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::*;

fn try_open(bytes: &[u8]) -> io::Result<Dictionary> {
    Dictionary::open(FileSlice::from(bytes.to_vec()))
}

/// The entries of a full stream, or `None` if it has failed, in which case it must go on failing.
fn streamed(dictionary: &Dictionary) -> Option<Vec<Entry>> {
    let (mut stream, mut entries) = (dictionary.stream().ok()?, Vec::new());
    loop {
        match catch_unwind(AssertUnwindSafe(|| stream.advance())) {
            Ok(true) => {
                entries.push((stream.key().to_vec(), stream.term_ord(), stream.value().clone()))
            }
            Ok(false) => return Some(entries),
            Err(_) => break,
        }
    }
    assert!(catch_unwind(AssertUnwindSafe(|| stream.advance())).is_err());
    None
}

#[test]
fn a_flipped_bit_gives_the_right_answer_or_a_failure() {
    for (entries, step) in [(words(70), 1), (words(60_000), 2003)] {
        let (mut bytes, mut failures) = (write(Author::Trieseg, &entries), 0);
        for offset in (0..bytes.len()).rev().step_by(step) {
            bytes[offset] ^= 1 << (offset % 8);
            if let Ok(dictionary) = try_open(&bytes) {
                for (term, _, value) in entries.iter().step_by(entries.len() / 20) {
                    let found = dictionary.get(term).map_err(|error| error.kind());
                    assert!(
                        found == Ok(Some(value.clone())) || found == Err(ErrorKind::InvalidData)
                    );
                }
                let streamed = streamed(&dictionary);
                failures += usize::from(streamed.is_none());
                assert!(streamed.is_none_or(|streamed| streamed == entries));
            }
            bytes[offset] ^= 1 << (offset % 8);
        }
        assert!(failures > 20);
    }
}

#[test]
fn a_truncated_dictionary_is_refused() {
    let entries = words(70);
    for bytes in [Author::Trieseg, Author::Stock(50)].map(|author| write(author, &entries)) {
        for len in 0..bytes.len() {
            let streamed = try_open(&bytes[..len]).ok().as_ref().and_then(streamed);
            assert!(streamed.is_none(), "{len}");
        }
    }
}

#[test]
fn a_stock_dictionary_with_a_short_block_fails_its_stream() {
    let entries = words(300);
    let mut bytes = write(Author::Stock(50), &entries);
    bytes[0] -= 8;
    assert_eq!(streamed(&open(&bytes)), None);
}

#[test]
fn a_stock_dictionary_with_a_wrong_number_of_terms_fails() {
    let entries = words(300);
    for mut bytes in [50, 4000].map(|len| write(Author::Stock(len), &entries)) {
        let count = bytes.len() - 12..bytes.len() - 4;
        for claimed in 0..entries.len() + 3 {
            bytes[count.clone()].copy_from_slice(&(claimed as u64).to_le_bytes());
            let streamed = try_open(&bytes).ok().as_ref().and_then(streamed);
            assert_eq!(streamed.as_ref(), Some(&entries).filter(|it| it.len() == claimed));
        }
    }
}
