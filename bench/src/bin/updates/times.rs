//! How long each of many calls took.

use std::time::Instant;

use anyhow::Result;

/// In milliseconds.
#[derive(Default)]
pub struct Times(Vec<f64>);

impl Times {
    pub fn of(count: usize, mut call: impl FnMut() -> Result<()>) -> Result<Self> {
        let mut times = Self::default();
        (0..count).try_for_each(|_| times.add(&mut call))?;
        Ok(times)
    }

    pub fn add(&mut self, call: impl FnOnce() -> Result<()>) -> Result<()> {
        let start = Instant::now();
        call()?;
        self.0.push(start.elapsed().as_secs_f64() * 1e3);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.0.len() as f64
    }

    /// The median, the 99th percentile and the slowest.
    pub fn spread(&self) -> [f64; 3] {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        [50, 99, 100].map(|percent| sorted[(sorted.len() * percent).div_ceil(100) - 1])
    }
}
