//! Keeps two segments in the middle of a file of its own, and queries both by positioned reads.
//!
//! ```text
//! file = magic | titles: segment | words: segment | the three offsets around them: u64 * 3
//! ```

use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::Path;

use trieseg::io::{BlockCache, FileRange, ReadAt};
use trieseg::{KeyRange, Options, Segment, SegmentWriter, SortingWriter};

const MAGIC: &[u8] = b"catalogue 1\n";
const BOOKS: [(&str, &str); 3] =
    [("0001", "The Time Machine"), ("0002", "The Invisible Man"), ("0003", "Hard Times")];

fn write(path: &Path) -> io::Result<()> {
    let mut file = File::create(path)?;
    file.write_all(MAGIC)?;

    let start = file.stream_position()?;
    let mut titles = SegmentWriter::new(&mut file, Options::default())?;
    BOOKS.iter().try_for_each(|(id, title)| titles.insert(id, title))?;
    let middle = start + titles.finish()?.file_bytes;

    let mut words = SortingWriter::new(&mut file, Options::default())?;
    BOOKS.iter().flat_map(|(_, title)| title.split(' ')).try_for_each(|word| words.add(word))?;
    let end = middle + words.finish()?.file_bytes;

    file.write_all([start, middle, end].map(u64::to_le_bytes).as_flattened())?;
    file.sync_all()
}

/// The titles and the words. They share one file descriptor and one cache.
fn open(path: &Path, cache: &BlockCache) -> io::Result<(Segment, Segment)> {
    let (file, mut footer) = (FileRange::open(path)?, [[0; 8]; 3]);
    let footer_len = size_of_val(&footer) as u64;
    file.read_at(file.size().saturating_sub(footer_len), footer.as_flattened_mut())?;
    let [start, middle, end] = footer.map(u64::from_le_bytes);
    let titles = Segment::from_reader(file.slice(start..middle), cache)?;
    Ok((titles, Segment::from_reader(file.slice(middle..end), cache)?))
}

fn run(out: &mut impl Write) -> io::Result<()> {
    let directory = tempfile::tempdir()?;
    let path = directory.path().join("catalogue");
    write(&path)?;

    let (titles, words) = open(&path, &BlockCache::new(8 << 20))?;
    if let Some(title) = titles.get("0002")? {
        writeln!(out, "book 0002 is {}", title.escape_ascii())?;
    }
    for word in words.range(KeyRange::prefix("Time"))? {
        let word = word?;
        writeln!(out, "word {} is {}", word.rank, word.key.escape_ascii())?;
    }
    Ok(())
}

fn main() -> io::Result<()> {
    run(&mut io::stdout())
}

#[test]
fn both_segments_answer() -> io::Result<()> {
    let mut out = Vec::new();
    run(&mut out)?;
    assert_eq!(out, b"book 0002 is The Invisible Man\nword 5 is Time\nword 6 is Times\n");
    Ok(())
}
