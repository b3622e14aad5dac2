//! Runs every query on every kind of dataset, for the damage tests and the fuzzers.

mod graphs;
mod maps;
mod properties;
mod sets;

use std::fmt::Debug;
use std::hash::{DefaultHasher, Hash, Hasher};

use tersedb::{Dataset, Datasets, Kind, OpenOptions, Result, Segment};

/// A digest of the answers from these bytes, or the first error in opening them.
pub fn answers(segment: &[u8], checks: bool) -> Result<u64> {
    let segment = Segment::from_bytes_with(segment.to_vec(), OpenOptions::new().verify(checks))?;
    let mut answers = Answers::default();
    segment.datasets().try_for_each(|dataset| answers.ask(&segment, dataset))?;
    Ok(answers.digest.finish())
}

/// Verifies and queries whatever opens. What passes `verify` must not contradict itself.
pub fn verify_and_query(segment: &[u8]) {
    if let Ok(segment) = Segment::from_bytes(segment.to_vec()) {
        verify_and_query_all(&segment);
    }
}

pub fn verify_and_query_all(datasets: &Datasets) {
    for dataset in datasets.datasets() {
        let mut answers = Answers { verified: dataset.verify().is_ok(), ..Answers::default() };
        let opened = answers.ask(datasets, dataset);
        #[cfg(feature = "cypher")]
        datasets.graph(dataset.name()).iter().for_each(super::cypher::ask);
        // A layer on its own verifies, but is of no kind.
        assert!(opened.is_ok() || !answers.verified || dataset.kind().is_err(), "{opened:?}");
    }
}

#[derive(Default)]
struct Answers {
    digest: DefaultHasher,
    verified: bool,
    /// More items than this cannot come from the dataset's bytes.
    most_items: usize,
}

impl Answers {
    fn ask(&mut self, from: &Datasets, dataset: &Dataset) -> Result<()> {
        const ITEMS_PER_BYTE: usize = 1 << 12;
        let name = dataset.name();
        self.most_items = dataset.size() as usize * ITEMS_PER_BYTE;
        self.note((name, dataset.sections()?.len()));
        match dataset.kind()? {
            Kind::Graph => {
                let graph = from.graph(name)?;
                graphs::graph(&graph, self);
                properties::properties(&graph, self)?;
            }
            Kind::Map => maps::map(&from.map(name)?, self),
            Kind::Tree => maps::tree(&from.tree(name)?, self),
            Kind::Set => sets::set(&from.set(name)?, self),
            Kind::Multiset => sets::multiset(&from.multiset(name)?, self),
            Kind::PrefixSums => sets::prefix_sums(&from.prefix_sums(name)?, self),
            Kind::SetList => sets::set_list(&from.set_list(name)?, self),
            Kind::BitVector => sets::bit_vector(&from.bit_vector(name)?, self),
            kind => panic!("no queries for a {kind}"),
        }
        Ok(())
    }

    fn note(&mut self, answer: impl Hash) {
        answer.hash(&mut self.digest);
    }

    fn describe(&mut self, structure: &impl Debug, bound_bits: f64) {
        self.note((format!("{structure:?}"), bound_bits.to_bits()));
    }

    /// Two answers that only damage can tell apart.
    #[track_caller]
    fn agree<T: Hash + PartialEq + Debug>(&mut self, one: T, other: T) {
        assert!(!self.verified || one == other, "verify passed, but {one:?} is not {other:?}");
        self.note((one, other));
    }

    /// Steps, skips and folds, since an iterator may have its own code for each.
    #[track_caller]
    fn walk<I: Iterator<Item: Hash>>(&mut self, start: impl Fn() -> I) {
        const STEPS: usize = 70;
        const LONGEST_FOLD: usize = 1500;
        let mut items = start();
        let (least, most) = items.size_hint();
        assert!(least <= self.most_items, "collecting would allocate {least} items");
        items.by_ref().take(STEPS).for_each(|item| self.note(item));
        self.note(items.nth(3));
        if most.is_some_and(|most| most <= LONGEST_FOLD) {
            items.for_each(|item| self.note(item));
        }
    }
}

/// Numbers spread below `end`, and those at which things go wrong.
fn probes(end: u64) -> impl Iterator<Item = u64> + Clone {
    let spread = (1..12).map(move |step| (u128::from(end) * step / 12) as u64);
    spread.chain([0, 1, end.wrapping_sub(1), end, 1 << 32, u64::MAX])
}

/// The largest value of a universe.
fn last(universe: u128) -> u64 {
    universe.saturating_sub(1) as u64
}
