//! Times several structures on the same queries.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, ensure};

const ROUNDS: usize = 5;

/// Runners that answer the same queries. They take turns, so that noise falls on all alike.
pub struct Race<'a, Q> {
    queries: &'a [Q],
    runners: Vec<Runner<'a, Q>>,
}

type Runner<'a, Q> = (&'a str, Box<dyn FnMut(&[Q]) -> u64 + 'a>);

impl<'a, Q> Race<'a, Q> {
    pub fn new(queries: &'a [Q]) -> Self {
        Self { queries, runners: Vec::new() }
    }

    /// Adds a runner that answers one query at a time.
    pub fn each(self, name: &'a str, mut answer: impl FnMut(&Q) -> u64 + 'a) -> Self {
        self.all(name, move |queries| {
            queries.iter().fold(0, |sum: u64, query| sum.wrapping_add(answer(query)))
        })
    }

    /// Adds a runner that takes all the queries, and returns the wrapping sum of its answers.
    pub fn all(mut self, name: &'a str, answer: impl FnMut(&[Q]) -> u64 + 'a) -> Self {
        self.runners.push((name, Box::new(answer)));
        self
    }

    /// Each runner's nanoseconds a query, in its best round. Their answers must add up alike.
    pub fn run(mut self) -> Result<Vec<f64>> {
        let mut best = vec![f64::INFINITY; self.runners.len()];
        let mut expected = None;
        for _ in 0..ROUNDS {
            for ((name, answer), best) in self.runners.iter_mut().zip(&mut best) {
                let start = Instant::now();
                let sum = black_box(answer(black_box(self.queries)));
                *best = best.min(start.elapsed().as_secs_f64() * 1e9 / self.queries.len() as f64);
                ensure!(sum == *expected.get_or_insert(sum), "{name} gave other answers");
            }
        }
        Ok(best)
    }
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let logs: Vec<_> = values.into_iter().map(f64::ln).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}
