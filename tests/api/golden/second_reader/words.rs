//! Decodes the codes of a format 2 trie: leads and extra bits, the dictionary of words, and raw
//! runs.

use super::codes::Symbol;
use super::container::{Input, number};
use super::keys::{KeyBlock, Label};
use super::{Feature, mark_seen};

/// The symbols of a word. `None` is END.
type Word = Vec<Option<Symbol>>;

enum Lead {
    Words(Vec<Word>),
    RawRun { len: usize },
}

/// A partition's dictionary. It has no leads if the labels are plain.
pub struct Dictionary(Vec<Lead>);

/// What the dictionary states about all the words of a lead.
struct Shape {
    words: usize,
    change_of_level: isize,
    ends: usize,
    bytes: usize,
}

/// The fewest bits that can hold each number below `range`.
pub fn bits_below(range: u64) -> usize {
    (64 - (range - 1).leading_zeros()) as usize
}

impl Dictionary {
    pub fn read(bytes: &[u8]) -> Self {
        if bytes.is_empty() {
            return Self(Vec::new());
        }
        let mut input = Input(bytes);
        // Each lead has a shape, or else the length of a raw run.
        let shapes = Vec::from_iter((0..=input.size(1)).map(|_| match input.varint_size() {
            0 => Err(input.size(1)),
            words => Ok(Shape {
                words,
                change_of_level: (input.size(1) as i8).into(),
                ends: input.size(1),
                bytes: input.varint_size(),
            }),
        }));
        let entries: usize = shapes.iter().flatten().map(|shape| shape.words.div_ceil(8)).sum();
        let mut entries = Input(input.take(4 * entries));
        let leads = Vec::from_iter(shapes.into_iter().map(|shape| match shape {
            Ok(shape) => Lead::Words(words_of_lead(&shape, &mut entries, input.take(shape.bytes))),
            Err(len) => {
                assert!((1..=127).contains(&len));
                Lead::RawRun { len }
            }
        }));
        input.finish();
        Self(leads)
    }

    /// The keys of the trie that has `stem` and `codes`.
    pub fn keys(&self, stem: &[u8], codes: &[u8]) -> Vec<Vec<u8>> {
        let (mut labels, mut tree) = (vec![Label::default()], vec![Vec::new()]);
        let (mut symbols, mut nodes_of_open_forks) = (self.decode(codes, -1), Vec::<usize>::new());
        assert!(matches!(symbols.pop(), Some(None)));
        for symbol in symbols {
            let node = labels.len() - 1;
            let Label { literals, forks } = &mut labels[node];
            match symbol {
                Some(Symbol::Literal(byte)) => literals.push(byte),
                Some(Symbol::Fork(byte)) => {
                    forks.push((literals.len(), byte));
                    nodes_of_open_forks.push(node);
                }
                None => {
                    tree[nodes_of_open_forks.pop().unwrap()].push(node + 1);
                    tree.push(Vec::new());
                    labels.push(Label::default());
                }
            }
        }
        let trie = KeyBlock { stem: stem.to_vec(), tree, labels };
        trie.assert_forks_are_ordered();
        trie.keys()
    }

    /// The `count` byte values that have `codes`.
    pub fn values(&self, codes: &[u8], count: usize) -> Vec<Vec<u8>> {
        let literal = |symbol: &Option<Symbol>| match symbol {
            Some(Symbol::Literal(byte)) => Some(*byte),
            _ => None,
        };
        let symbols = self.decode(codes, -(count as isize));
        let values = symbols.split(Option::is_none).take(count);
        values.map(|value| value.iter().map(|it| literal(it).unwrap()).collect()).collect()
    }

    fn decode(&self, codes: &[u8], last_level: isize) -> Word {
        let (mut leads, bits) = (Input(codes), Input(codes).bits(8 * codes.len()));
        let (mut symbols, mut level, mut position) = (Vec::new(), 0, bits.len());
        while level != last_level {
            let lead = leads.size(1);
            let word = if self.0.is_empty() {
                mark_seen(Feature::NoDictionary);
                assert_ne!(lead, 0);
                let (end, forks, literals) = (lead >> 7, lead >> 4 & 7, lead & 15);
                position -= 8 * (forks + literals);
                let mut bytes = Input(&codes[position / 8..]);
                let forks = bytes.take(forks).iter().copied().map(Symbol::Fork);
                let literals = bytes.take(literals).iter().copied().map(Symbol::Literal);
                forks.chain(literals).map(Some).chain(vec![None; end]).collect()
            } else {
                match self.0[lead] {
                    Lead::Words(ref words) => {
                        let width = bits_below(words.len() as u64);
                        position -= width;
                        let x = number(&bits[position..][..width]) as usize;
                        mark_features_of_word(x, &words[x]);
                        words[x].clone()
                    }
                    Lead::RawRun { len } => {
                        mark_seen(Feature::RawRun);
                        position -= 8 * len + 7;
                        let start = position.div_ceil(8);
                        let before = &bits[position..8 * start];
                        let after = &bits[8 * (start + len)..][..7 - before.len()];
                        assert!(!before.contains(&true) && !after.contains(&true));
                        codes[start..][..len].iter().map(|&it| Some(Symbol::Literal(it))).collect()
                    }
                }
            };
            level += change_of_level(&word);
            symbols.extend(word);
        }
        let gap = &bits[8 * (codes.len() - leads.0.len())..position];
        assert!(gap.len() < 8 && !gap.contains(&true));
        symbols
    }
}

fn ends(word: &[Option<Symbol>]) -> usize {
    word.iter().filter(|symbol| symbol.is_none()).count()
}

fn change_of_level(word: &Word) -> isize {
    let forks = word.iter().filter(|symbol| matches!(symbol, Some(Symbol::Fork(_)))).count();
    forks as isize - ends(word) as isize
}

fn mark_features_of_word(x: usize, word: &Word) {
    if x >= 8 {
        mark_seen(Feature::SecondEntryOfLead);
    }
    if word.len() > 32 && ends(&word[16..word.len() - 1]) > 0 {
        mark_seen(Feature::LongWordWithInnerEnds);
    }
}

/// Reads the words of a lead from `bytes`, which they must fill.
fn words_of_lead(shape: &Shape, entries: &mut Input, bytes: &[u8]) -> Vec<Word> {
    assert!(shape.words <= 2048);
    let (mut words, mut input) = (Vec::new(), Input(bytes));
    while words.len() < shape.words {
        let (offset, stride, masks) = (entries.size(2), entries.size(1), entries.size(1));
        assert_eq!(8 * offset, bytes.len() - input.0.len());
        for _ in 0..(shape.words - words.len()).min(8) {
            let mut padded = Input(input.take(stride));
            let word = word(&mut padded, masks & 15, masks >> 4);
            assert!(padded.0.iter().all(|&byte| byte == 0));
            assert_eq!((change_of_level(&word), ends(&word)), (shape.change_of_level, shape.ends));
            words.push(word);
        }
    }
    input.finish();
    words
}

fn word(input: &mut Input, fork_mask_len: usize, end_mask_len: usize) -> Word {
    assert!(fork_mask_len <= 7 && end_mask_len <= 7);
    let length = input.size(1);
    let (len, has_last_end) = (length & 127, length >= 128);
    let (forks, ends) = (input.integer(fork_mask_len), input.integer(end_mask_len));
    assert!(length != 0 && forks & ends == 0 && u128::from(forks | ends) >> len == 0);
    let mut open_forks = Vec::new();
    let symbols = input.take(len).iter().enumerate().map(|(i, &byte)| {
        if u128::from(forks) >> i & 1 == 1 {
            open_forks.push(i);
            Some(Symbol::Fork(byte))
        } else if u128::from(ends) >> i & 1 == 1 {
            assert_eq!(usize::from(byte), i - open_forks.pop().unwrap());
            None
        } else {
            Some(Symbol::Literal(byte))
        }
    });
    symbols.chain(has_last_end.then_some(None)).collect()
}
