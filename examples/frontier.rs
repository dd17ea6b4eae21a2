//! A crawler's frontier: the URLs that it has seen, and the queue of those that it has yet to fetch.
//!
//! Both are keys of one store, so one commit marks a page as fetched and queues its links. After a
//! crash the crawl goes on from its last commit, and no link is lost or queued twice.
//!
//! `cargo run --release --example frontier DIRECTORY` crawls a simulated web. Stop it at any time, and
//! run it again to resume.

use std::error::Error;
use std::path::Path;

use trieseg::KeyRange;
use trieseg::store::{Batch, Store, StoreOptions};

const SEEN: &[u8] = b"seen ";
const QUEUED: &[u8] = b"queued ";
const PAGES_PER_COMMIT: usize = 20_000;

/// Stands in for fetching a page and extracting its links, on a web of so many `pages`.
fn fetch_links(url: &[u8], pages: u64) -> Vec<String> {
    let page: u64 =
        String::from_utf8_lossy(url).rsplit('/').next().and_then(|it| it.parse().ok()).unwrap_or(0);
    [2 * page + 1, 2 * page + 2, page / 3, page * 7].map(|page| url_of(page % pages)).into()
}

fn url_of(page: u64) -> String {
    format!("https://site-{}.example/articles/{page}", page % 1000)
}

/// Queues those of `links` that have never been seen.
fn enqueue(batch: &mut Batch, links: &[String]) -> trieseg::Result<()> {
    let are_new =
        batch.add_many_if_new(links.iter().map(|link| [SEEN, link.as_bytes()].concat()))?;
    let mut new = links.iter().zip(are_new).filter(|&(_, is_new)| is_new);
    new.try_for_each(|(link, _)| batch.add([QUEUED, link.as_bytes()].concat()))
}

/// Fetches some of the queued pages, and commits. Returns how many it fetched.
fn crawl_some(store: &Store, pages: u64) -> trieseg::Result<usize> {
    let (snapshot, mut batch) = (store.snapshot(), store.batch()?);
    let (mut queue, mut links, mut fetched) =
        (snapshot.range(KeyRange::prefix(QUEUED))?, Vec::new(), 0);
    while fetched < PAGES_PER_COMMIT
        && let Some(entry) = queue.next_entry()?
    {
        links.extend(fetch_links(entry.key().split_at(QUEUED.len()).1, pages));
        batch.delete(entry.key())?;
        fetched += 1;
    }
    enqueue(&mut batch, &links)?;
    batch.commit().map(|_| fetched)
}

/// Crawls until the queue is empty, or for so many `rounds`. Returns how many pages it fetched.
fn crawl(directory: &Path, pages: u64, rounds: usize) -> trieseg::Result<usize> {
    let store = Store::open(directory, StoreOptions::default())?;
    let mut batch = store.batch()?;
    enqueue(&mut batch, &[url_of(0)])?;
    batch.commit()?;

    let mut total = 0;
    for _ in 0..rounds {
        let fetched = crawl_some(&store, pages)?;
        if fetched == 0 {
            break;
        }
        total += fetched;
        let statistics = store.snapshot().statistics();
        let (runs, bytes) = (statistics.sorted_runs, statistics.file_bytes);
        println!("{total} pages fetched; {runs} sorted runs in {bytes} bytes");
    }
    store.close().map(|()| total)
}

fn main() -> Result<(), Box<dyn Error>> {
    let directory = std::env::args_os().nth(1).ok_or("give a directory for the store")?;
    let fetched = crawl(directory.as_ref(), 1_000_000, usize::MAX)?;
    println!("The queue is empty, after {fetched} pages in this run.");
    Ok(())
}

#[test]
fn a_resumed_crawl_fetches_every_page_once() -> Result<(), Box<dyn Error>> {
    let directory = tempfile::tempdir()?;
    let [first, second, third] =
        [5, usize::MAX, 1].map(|rounds| crawl(directory.path(), 5000, rounds));
    let (first, second) = (first?, second?);
    assert!(first > 0 && second > 0);
    assert_eq!((first + second, third?), (5000, 0));
    Ok(())
}
