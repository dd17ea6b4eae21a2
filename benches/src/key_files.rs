//! Loads a benchmark's file of sorted keys, and draws present and absent queries from it.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

/// A key to look up, and its expected rank: `None` for an absent key.
pub struct Query {
    pub key: String,
    pub rank: Option<u64>,
}

pub struct KeyFile {
    pub name: String,
    text: String,
}

impl KeyFile {
    pub fn read(path: &Path) -> Result<Self> {
        let text = std::fs::read_to_string(path).with_context(|| path.display().to_string())?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let file = Self { name, text };
        let keys = file.keys();
        ensure!(keys.len() >= 100, "{} has too few keys to measure", path.display());
        ensure!(keys.is_sorted_by(|a, b| a < b), "{} needs `LC_ALL=C sort -u`", path.display());
        Ok(file)
    }

    /// Wraps generated keys. `text` must consist of sorted, distinct lines.
    pub fn of(name: &str, text: String) -> Self {
        Self { name: name.to_owned(), text }
    }

    pub fn keys(&self) -> Vec<&str> {
        self.text.split_terminator('\n').collect()
    }
}

/// Keys of the set, drawn uniformly.
pub fn present(keys: &[&str], count: usize, random: &mut Rng) -> Vec<Query> {
    let ranks = std::iter::repeat_with(|| random.usize(..keys.len())).take(count);
    ranks.map(|rank| Query { key: keys[rank].to_owned(), rank: Some(rank as u64) }).collect()
}

/// One random key of every twenty, in ascending order. After the last, they begin again.
pub fn ascending(keys: &[&str], count: usize, random: &mut Rng) -> Vec<Query> {
    let ranks = (0..keys.len() / 20).cycle().map(|group| 20 * group + random.usize(..20));
    ranks
        .take(count)
        .map(|rank| Query { key: keys[rank].to_owned(), rank: Some(rank as u64) })
        .collect()
}

/// Absent keys: keys of the set with one character inserted somewhere in their second half.
pub fn absent(keys: &[&str], count: usize, random: &mut Rng) -> Vec<Query> {
    let near_misses = std::iter::repeat_with(|| {
        let mut characters: Vec<_> = keys[random.usize(..keys.len())].chars().collect();
        let extra = random.choice(&characters).copied().unwrap_or('x');
        characters.insert(random.usize(characters.len() / 2..=characters.len()), extra);
        String::from_iter(characters)
    });
    let absent = near_misses.filter(|key| keys.binary_search(&key.as_str()).is_err());
    absent.take(count).map(|key| Query { key, rank: None }).collect()
}
