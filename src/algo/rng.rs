//! Random numbers that depend on a seed and on what they are for, and never on the threads.

use fastrand::Rng;

#[derive(Clone, Copy, Debug)]
pub(super) struct SeededRng(pub u64);

impl SeededRng {
    pub fn unseeded() -> Self {
        Self(fastrand::u64(..))
    }

    /// The dice of one of many things, which are unrelated to those of the others.
    #[inline]
    pub fn of(self, number: u64) -> Self {
        Self(Self(self.rng().u64(..) ^ number).rng().u64(..))
    }

    #[inline]
    pub fn rng(self) -> Rng {
        Rng::with_seed(self.0)
    }
}
