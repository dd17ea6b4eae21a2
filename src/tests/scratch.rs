//! The disk space that the external sort takes for its scratch file.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;
use crate::{Effort, SortingWriter};

/// Sorts `keys` in runs of some megabytes, and returns the bytes of scratch file for each.
fn scratch_per_key(keys: &[Key], threads: usize) -> usize {
    let (disk, appended) = (disk::Disk::default(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&appended);
    disk.drive().changes_scratch =
        Some(Box::new(move |frame| _ = counter.fetch_add(frame.len(), Relaxed)));
    let options = Options::default().effort(Effort::Fast).hash(false).memory(8 << 20);
    let mut writer =
        SortingWriter::new(Vec::new(), disk.options(options.threads(threads))).unwrap();
    keys.iter().for_each(|key| writer.add(key).unwrap());
    let segment = Segment::from_bytes(writer.finish_into_inner().unwrap().0).unwrap();
    assert!(keys_of(segment.cursor()).unwrap().iter().eq(BTreeSet::from_iter(keys)));
    appended.load(Relaxed) / keys.len()
}

#[test]
fn urls_take_under_25_bytes_a_key_and_noise_does_not_grow() {
    let mut random = fastrand::Rng::with_seed(8);
    let words = Vec::from_iter(
        (0..500).map(|n| String::from_iter((0..4 + n % 7).map(|_| random.lowercase()))),
    );
    let url = |_| {
        let [host, section, a, b, c] = [(); 5].map(|()| &words[random.usize(..words.len())]);
        format!("https://www.{host}.org/{section}/{a}-{b}-{c}/index.html?lang=en").into_bytes()
    };
    let urls = Vec::from_iter((0..250_000).map(url));
    assert!([1, 2].iter().all(|&threads| (5..25).contains(&scratch_per_key(&urls, threads))));

    let noise = (0..250_000).map(|_| [(); 32].map(|()| random.u8(..)).to_vec());
    assert!((28..=33).contains(&scratch_per_key(&Vec::from_iter(noise), 2)));
}
