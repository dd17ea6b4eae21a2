//! The `open` benchmark: checks that the time to open a segment and look up one key does not grow
//! with the segment's size.

use anyhow::Result;
use trieseg::{Options, Segment};

use crate::contenders::Scratch;
use crate::table;
use crate::timing::Tasks;

const SIZES: [u64; 2] = [3_000_000, 30_000_000];
const OPENS_PER_ROUND: usize = 200;

/// The generated URL of `rank`. The URLs ascend with their ranks.
fn key(rank: u64) -> String {
    let noise = rank.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    format!("https://host{:05}.example/{:04}/{noise:x}", rank / 5000, rank % 5000)
}

pub fn run() -> Result<()> {
    let mut tasks = Tasks::new();
    for size in SIZES {
        let file = Scratch::write((0..size).map(key), Options::default());
        let mut random = fastrand::Rng::with_seed(size);
        tasks.add(size, move |_| {
            for _ in 0..OPENS_PER_ROUND {
                let rank = random.u64(..size);
                assert_eq!(Segment::open(&file.0).unwrap().rank(key(rank)).unwrap(), Some(rank));
            }
            OPENS_PER_ROUND
        });
    }
    let times = tasks.run(15);
    let mut rows = vec![table::row("keys", ["open, look up and close, µs", "ratio"])];
    for (size, time) in &times {
        let ratio = time.wall / times[&SIZES[0]].wall;
        rows.push(table::row(size, [format!("{:.0}", time.wall / 1000.0), format!("{ratio:.2}")]));
    }
    table::print(&rows);
    Ok(())
}
