//! Counts the bytes that could be a table's delimiter, and passes over those that are plainly part of a
//! key, such as the colons of a URL.

use std::cmp::Reverse;

use memchr::memmem::find;

/// The usual delimiters, that of settings, Hive's, and ASCII's unit separator.
const CANDIDATES: [u8; 9] = *b"\t,;|:=\x01\x1f ";
/// Those that hardly any key has.
const UNAMBIGUOUS: &[u8] = b"\t;|\x01\x1f";

#[derive(Default)]
struct Candidate {
    lines: u64,
    /// The lines in which it comes before all others, spaces aside.
    first_in: u64,
    /// What was before it in the last line, and how often that has changed.
    before: Vec<u8>,
    changes: u64,
}

#[derive(Default)]
pub struct Candidates([Candidate; CANDIDATES.len()]);

impl Candidates {
    pub fn push_line(&mut self, line: &[u8]) {
        // The commas of a JSON value end no fields.
        let line = line.split_at(find(line, b" {").unwrap_or(line.len())).0;
        // Nor do those in a web archive's `org,example)/a,b 2024`.
        let (word, rest) = line.split_at(memchr::memchr(b' ', line).unwrap_or(line.len()));
        match find(word, b")/") {
            Some(_) if !rest.is_empty() => self.push_key(word),
            host_end => self.count(line.split_at(host_end.unwrap_or(0)).1, &CANDIDATES),
        }
    }

    /// Takes a key that the chosen delimiter has ended, perhaps too late.
    pub fn push_key(&mut self, key: &[u8]) {
        if key.iter().any(|byte| UNAMBIGUOUS.contains(byte)) {
            self.count(key, UNAMBIGUOUS);
        }
    }

    fn count(&mut self, text: &[u8], wanted: &[u8]) {
        let mut first: Option<(usize, &mut u64)> = None;
        for (&byte, candidate) in CANDIDATES.iter().zip(&mut self.0) {
            let Some(at) = memchr::memchr(byte, text).filter(|_| wanted.contains(&byte)) else {
                continue;
            };
            let (before, rest) = text.split_at(at);
            if is_part_of_key(before, rest) {
                continue;
            }
            candidate.lines += 1;
            if before != candidate.before {
                before.clone_into(&mut candidate.before);
                candidate.changes += 1;
            }
            if byte != b' ' && first.as_ref().is_none_or(|(earliest, _)| at < *earliest) {
                first = Some((at, &mut candidate.first_in));
            }
        }
        first.into_iter().for_each(|(_, first_in)| *first_in += 1);
    }

    /// Up to two that most of the `lines` have, other than `chosen`, with their numbers of lines. The
    /// more likely comes first.
    pub fn likely(&self, chosen: u8, lines: u64) -> Vec<(u8, u64)> {
        let mut likely = Vec::from_iter(CANDIDATES.into_iter().zip(&self.0));
        likely.retain(|&(byte, candidate)| {
            // If all lines are the same before it, as `user:17` and `user:18`, it is part of the key.
            let varies = !b":=".contains(&byte) || candidate.changes >= lines.min(2);
            byte != chosen && 2 * candidate.lines > lines && varies
        });
        if likely.len() > 1 {
            likely.retain(|&(byte, _)| byte != b' ');
        }
        likely.sort_by_key(|(_, candidate)| Reverse((candidate.first_in, candidate.lines)));
        likely.into_iter().take(2).map(|(byte, candidate)| (byte, candidate.lines)).collect()
    }
}

/// Whether the first byte of `rest`, which follows `before`, plainly ends no field.
fn is_part_of_key(before: &[u8], rest: &[u8]) -> bool {
    match rest {
        [b':', after @ ..] => {
            let is_prose = after.starts_with(b" ") && before.contains(&b' ');
            after.starts_with(b"//")
                || is_prose
                || is_time(before, after)
                || is_address(before, after)
        }
        // The padding of base64, or the query of a URL or a path.
        [b'=', after @ ..] => {
            matches!(after.first(), None | Some(b'=' | b' '))
                || before.iter().any(|byte| b"/? ".contains(byte))
        }
        _ => false,
    }
}

fn is_time(before: &[u8], after: &[u8]) -> bool {
    matches!(before, [a, b] | [.., b'T' | b' ', a, b] if a.is_ascii_digit() && b.is_ascii_digit())
        && after.iter().take_while(|byte| byte.is_ascii_digit()).count() == 2
}

/// Whether a colon is the first of an IPv6 or a MAC address.
fn is_address(before: &[u8], after: &[u8]) -> bool {
    let word = after.split(|&byte| byte == b' ').next().unwrap_or(after);
    let groups = || word.split(|&byte| byte == b':').chain([before]);
    groups().count() > 3 && groups().all(|it| it.len() <= 4 && it.iter().all(u8::is_ascii_hexdigit))
}
