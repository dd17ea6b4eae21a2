//! Generates the synthetic key sets that make a trie unbalanced, as sorted lines of text.

/// `d^i c^j b^t σ1…σ100`, for `i` and `j` below 500 and `t` below 10. The `σ` are distinct, and the
/// first is less than `b`, which gives the paper's heights.
pub fn paper_set() -> String {
    let tail: String = ('\x0e'..).filter(|letter| !"bcd".contains(*letter)).take(100).collect();
    let mut text = String::new();
    for i in 0..500 {
        for j in 0..500 {
            let stem = "d".repeat(i) + &"c".repeat(j);
            (0..10).for_each(|t| text.extend([&stem, &"b".repeat(t), &tail, "\n"]));
        }
    }
    text
}

/// `a, aa, aaa, …`: each key is a child of the one before it in a lexicographic decomposition.
pub fn chain(keys: usize) -> String {
    (1..=keys).map(|len| "a".repeat(len) + "\n").collect()
}
