//! Times tasks in interleaved rounds. Every task runs once per round, so noise on the machine
//! affects all of them equally.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

/// Nanoseconds per operation, as the median over all rounds.
#[derive(Clone, Copy)]
pub struct Time {
    pub wall: f64,
    pub cpu: f64,
}

/// A task gets the number of the round, and returns how many operations it did.
type Task<'a> = Box<dyn FnMut(usize) -> usize + 'a>;

pub struct Tasks<'a, Name>(Vec<(Name, Task<'a>)>);

impl<'a, Name: Ord> Tasks<'a, Name> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn add(&mut self, name: Name, task: impl FnMut(usize) -> usize + 'a) {
        self.0.push((name, Box::new(task)));
    }

    pub fn run(mut self, rounds: usize) -> BTreeMap<Name, Time> {
        let mut samples = vec![Vec::new(); self.0.len()];
        let mut order: Vec<_> = (0..self.0.len()).collect();
        let mut random = fastrand::Rng::with_seed(0);
        for round in 0..rounds {
            // Shuffled, so that no task always inherits the CPU cache from the same other task.
            random.shuffle(&mut order);
            for &task in &order {
                let (wall, cpu) = (Instant::now(), cpu_time());
                let count = (self.0[task].1)(round) as f64;
                let per_operation = |time: Duration| time.as_nanos() as f64 / count;
                samples[task].push(Time {
                    wall: per_operation(wall.elapsed()),
                    cpu: per_operation(cpu_time() - cpu),
                });
            }
        }
        let medians = samples.iter().filter(|times| !times.is_empty()).map(|times| Time {
            wall: median(times.iter().map(|time| time.wall)),
            cpu: median(times.iter().map(|time| time.cpu)),
        });
        self.0.into_iter().map(|(name, _)| name).zip(medians).collect()
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn cpu_time() -> Duration {
    clock_gettime(ClockId::ProcessCPUTime).try_into().expect("CPU time is not negative")
}
