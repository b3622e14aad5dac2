//! Changes to a set.

use std::fmt;

use super::Set;
use super::collector::outside;
use super::sequence_writer::{SequenceShape, write_sequence};
use super::set_overlay::member_of;
use crate::error::{FirstError, Result};
use crate::kind::Kind;
use crate::layer::{ChangesWriter, Merged, Run};
use crate::options::BuildOptions;
use crate::section::{Encode, Plan, Report, Revision, SectionWriter, View, draft};
use crate::spill::{Sorter, Spool};

/// Changes to a [`Set`], which a [`Transaction`](crate::Transaction) stores without writing the set again.
///
/// Removals apply first, whatever the order of the calls. Ranks shift as members come and go.
/// A universe that is one more than the largest member follows the members. Any other stays.
///
/// ```
/// let mut update = tersedb::SetUpdate::new(&tersedb::SetBuilder::from_iter([2, 3, 4]).build()?);
/// update.remove(4)?;
/// update.insert(5)?;
/// assert!(update.build()?.iter().eq([2, 3, 5]));
/// # Ok::<(), tersedb::Error>(())
/// ```
pub struct SetUpdate {
    old: Set,
    universe: Option<u128>,
    added: Sorter<u64>,
    removed: Sorter<u64>,
    given: u64,
    options: BuildOptions,
    failure: FirstError,
}

impl SetUpdate {
    /// No changes to `set` yet.
    pub fn new(set: &Set) -> Self {
        let options = BuildOptions::new();
        let (added, removed) = (Sorter::distinct(&options), Sorter::distinct(&options));
        let (old, universe, failure) = (set.clone(), set.fixed_universe(), FirstError::default());
        Self { old, universe, added, removed, given: 0, options: options.clone(), failure }
            .with_options(options)
    }

    /// Sets the memory budget, the folder to spill to, and another layout if they name one.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.added.set_options(&options.share(2));
        self.removed.set_options(&options.share(2));
        Self { options: options.or_layout(self.old.layout), ..self }
    }

    /// Adds a member. It fails if the set's universe is fixed, and the value is outside it.
    pub fn insert(&mut self, value: u64) -> Result<()> {
        if let Some(universe) = self.universe.filter(|&universe| u128::from(value) >= universe) {
            return Err(outside(value, universe as u64));
        }
        self.added.push(value)?;
        self.given += 1;
        Ok(())
    }

    /// Removes a member. If the set lacks it, [`Report::absent`] counts it.
    pub fn remove(&mut self, value: u64) -> Result<()> {
        self.removed.push(value)
    }

    /// Builds the new set outside any store.
    pub fn build(self) -> Result<Set> {
        Set::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }
}

/// Adds members. The first error is kept, and fails the build.
impl Extend<u64> for SetUpdate {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, values: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| values.into_iter().try_for_each(|value| this.insert(value)),
        );
    }
}

impl Encode for SetUpdate {
    const KIND: Kind = Kind::Set;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        (self.plan()?.write)(out)
    }

    fn plan(self) -> Result<Plan> {
        self.failure.check()?;
        let Self { old, universe, options, .. } = self;
        let (added, removed) = (self.added.finish()?, self.removed.finish()?);
        let mut report = Report { repeats: self.given - added.len(), ..Report::default() };
        let mut keeps_shape = options.layout == old.layout;
        let (mut adds, mut removals) = (added.reader(), removed.reader());
        let mut changes = ChangesWriter::new(&options);
        while let Some(value) = adds.peek()?.into_iter().chain(removals.peek()?).min() {
            let is_added = adds.peek()? == Some(value) && adds.next()?.is_some();
            let is_removed = removals.peek()? == Some(value) && removals.next()?.is_some();
            let key = value.to_be_bytes();
            let was_there = old.lookup(&key);
            report.absent += u64::from(is_removed && !was_there);
            report.repeats += u64::from(was_there && !is_removed);
            keeps_shape &= !is_added || fits_a_layer(universe, value);
            if was_there != is_added {
                changes.push(&key, is_added.then_some(&[]));
            }
        }
        let revision = Revision {
            history: old.layered.history.clone(),
            changes: changes.finish()?,
            report,
            options,
        };
        Ok(revision.plan(keeps_shape, move |runs, options, out| {
            merge(&old, Run::merged(runs), options, out)
        }))
    }
}

impl Set {
    /// As [`contains`](Self::contains) for a change's key, but it searches the layers, and needs no overlay.
    pub(crate) fn lookup(&self, key: &[u8]) -> bool {
        let stored = || member_of(key).is_some_and(|member| self.base.find(member).hit);
        self.layered.latest(key).map_or_else(stored, |change| change.is_some())
    }

    pub(crate) fn takes_in_a_layer(&self, value: u64) -> bool {
        fits_a_layer(self.fixed_universe(), value)
    }
}

/// With the last value of a fixed universe, that follows the members from then on. Only a base can say so.
fn fits_a_layer(universe: Option<u128>, value: u64) -> bool {
    universe.is_none_or(|universe| u128::from(value) + 1 < universe)
}

fn merge(
    old: &Set,
    mut changes: Merged<'_>,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let (mut members, mut last, mut ascends) = (Spool::new(options), None, true);
    let mut push = |member| {
        ascends &= last.replace(member) < Some(member);
        members.push(member);
    };
    let mut base = options.cancel.until_set(old.base.iter()).peekable();
    while let Some(change) = changes.next() {
        let Some(member) = member_of(change.key) else { continue };
        std::iter::from_fn(|| base.next_if(|&next| next < member)).for_each(&mut push);
        base.next_if_eq(&member);
        change.value.inspect(|_| push(member));
    }
    base.for_each(push);
    options.cancel.check()?;
    let least = last.map_or(0, |last| u128::from(last) + 1);
    let universe = old.fixed_universe().unwrap_or(least);
    if !ascends || universe < least {
        return Err(old.origin.damaged(None, "its members are out of order or out of range"));
    }
    let shape = SequenceShape {
        universe,
        distinct: true,
        searchable: old.searchable,
        updatable: Some(options.layout),
    };
    write_sequence(out, &members.finish()?, shape, options)
}

impl fmt::Debug for SetUpdate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SetUpdate").field("added", &self.given).finish_non_exhaustive()
    }
}
