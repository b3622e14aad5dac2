use std::collections::BTreeSet;

use fastrand::Rng;
use tersedb::{BuildOptions, DatasetBuilder, Datasets, SetBuilder, SetUpdate};

use super::{Model, NAME, SHRINK, all, folded, options};

#[derive(Clone)]
pub struct SetModel {
    members: BTreeSet<u64>,
    /// Members are multiples of `step`, up to `count` of them.
    step: u64,
    count: u64,
    universe: Option<u64>,
    has_index: bool,
    options: BuildOptions,
}

impl Model for SetModel {
    fn random(rng: &mut Rng) -> Self {
        let (step, count) =
            (rng.choice([1, 7, 1 << 50]).unwrap(), rng.choice([3, 90, 3000 / SHRINK]).unwrap());
        let members = (0..rng.u64(..count)).map(|_| rng.u64(..count) * step).collect();
        let universe = rng.bool().then_some(count * step + 1);
        Self { members, step, count, universe, has_index: rng.u8(..4) > 0, options: options(rng) }
    }

    fn builder(&self) -> impl DatasetBuilder + use<> {
        let builder =
            SetBuilder::from_iter(self.members.clone()).with_options(self.options.clone());
        let builder = self.universe.into_iter().fold(builder, SetBuilder::with_universe);
        if self.has_index { builder } else { builder.without_rank_index() }
    }

    fn change(
        &mut self,
        from: &Datasets,
        count: usize,
        rng: &mut Rng,
    ) -> (impl DatasetBuilder + use<>, [u64; 3]) {
        let mut update = SetUpdate::new(&from.set(NAME).unwrap());
        let mut some =
            || all((0..rng.usize(..=count)).map(|_| rng.u64(..self.count)).map(|x| x * self.step));
        let (added, removed) = (some(), BTreeSet::from_iter(some()));
        update.extend(added.clone());
        removed.iter().for_each(|&member| update.remove(member).unwrap());
        let absent = removed.iter().filter(|member| !self.members.remove(member)).count();
        let repeats = added.iter().filter(|&&member| !self.members.insert(member)).count();
        (update, [repeats as u64, 0, absent as u64])
    }

    fn answers(from: &Datasets) -> Vec<String> {
        let set = from.set(NAME).unwrap();
        let whole = (
            set.len(),
            set.universe(),
            set.bound_bits(),
            folded(set.iter()),
            all(set.iter().rev()),
        );
        let near = set.iter().flat_map(|x| [x.wrapping_sub(1), x, x + 1]).chain([0, u64::MAX]);
        let each = near.zip(0..).map(|(x, index)| {
            let mut range = set.range(x / 2..=x);
            let walk = (
                range.next(),
                range.nth(index % 20),
                range.nth_back(index % 7),
                range.len(),
                range.last(),
            );
            let order = (set.rank(x), set.count_below(x), set.predecessor(x), set.successor(x));
            format!("{x}: {:?}", (set.contains(x), order, set.select(index as u64), walk))
        });
        each.chain([format!("{whole:?}")]).collect()
    }
}
