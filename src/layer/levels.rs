//! The overlays of one base, stacked in levels, which all its snapshots share.
//!
//! ```text
//! base <- level <- level <- level <- level
//!         '-- stored layers --'      '-- the journal's and a transaction's runs
//! ```
//!
//! A new state keeps the levels that it has in common with the last, and places the rest of its changes
//! on top. Each level costs a query a little, so a thread folds those of the stored layers together.
//! The first state gets all its changes in one overlay, since most programs ask for no other.

use std::any::Any;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::{process, thread};

use super::Run;
use crate::sync::Mutex;

/// A level is folded into one that has at most so many times its changes.
const RATIO: u64 = 16;
/// So few changes are folded at once, and so are any where the thread has let so many levels pile up.
const FEW_CHANGES: u64 = 2048;
const MOST_LEVELS: usize = 12;

pub(super) type AnyOverlay = Arc<dyn Any + Send + Sync>;

/// Places the changes of some runs on an overlay, or on the base. Those that it has already do no harm.
pub(super) type Place = Arc<dyn Fn(Option<AnyOverlay>, &[Run]) -> AnyOverlay + Send + Sync>;

/// What the handles of one base have worked out. It does not keep that base mapped.
pub(crate) struct SharedBase {
    levels: Mutex<Levels>,
    is_folding: AtomicBool,
    process: u32,
    facts: OnceLock<Arc<dyn Any + Send + Sync>>,
}

#[derive(Clone, Default)]
struct Levels {
    stored: Vec<Level>,
    recent: Vec<Level>,
    /// The first state's own overlay, with the ids of its last layer and its last run, until another comes.
    first: Option<([u64; 2], AnyOverlay)>,
}

impl Levels {
    fn is_empty(&self) -> bool {
        self.stored.is_empty() && self.recent.is_empty() && self.first.is_none()
    }
}

#[derive(Clone)]
struct Level {
    /// The id of its last run.
    end: u64,
    changes: u64,
    overlay: AnyOverlay,
}

impl SharedBase {
    /// Whatever a kind learns of a whole base.
    pub fn facts<T: Any + Default + Send + Sync>(&self) -> Arc<T> {
        self.facts
            .get_or_init(|| Arc::new(T::default()))
            .clone()
            .downcast()
            .expect("a base has one kind")
    }

    /// Whether any state of this base has been queried.
    pub fn has_overlays(&self) -> bool {
        self.levels.try_lock().is_none_or(|levels| !levels.is_empty())
    }

    /// The overlay of these layers and these runs in memory, of which there is at least one.
    pub(super) fn overlay(
        self: &Arc<Self>,
        stored: &[Run],
        recent: &[Run],
        place: Place,
    ) -> AnyOverlay {
        // A thread that held the lock at a fork is not in the child to release it.
        let mut shared = if self.process == process::id() {
            Some(self.levels.lock())
        } else {
            self.levels.try_lock()
        };
        let ends = stored.last().zip(recent.last()).map(|(stored, recent)| [stored.id, recent.id]);
        if let Some((shared, ends)) = shared.as_deref_mut().zip(ends) {
            if shared.is_empty() {
                self.fold_aside(Fold { kept: Vec::new(), runs: stored.to_vec() }, place.clone());
                shared.first = Some((ends, place(None, &[stored, recent].concat())));
            }
            if let Some((_, overlay)) = shared.first.as_ref().filter(|first| first.0 == ends) {
                return overlay.clone();
            }
        }
        let mut levels = Levels { first: None, ..shared.as_deref().cloned().unwrap_or_default() };
        let end = |levels: &Levels| levels.stored.last().map(|level| level.end);
        let end_before = end(&levels);
        // An older snapshot must not undo what the newer ones need, nor keep them waiting.
        shared.take_if(|_| stored.last().map(|run| run.id) < end_before);
        extend(&mut levels.stored, None, stored, &place);
        let fold = Fold::of(&levels.stored, stored);
        let is_urgent =
            |fold: &Fold| changes(&fold.runs) <= FEW_CHANGES || levels.stored.len() > MOST_LEVELS;
        let (now, later) =
            if fold.as_ref().is_some_and(is_urgent) { (fold, None) } else { (None, fold) };
        if end(&levels) != end_before || now.is_some() {
            levels.recent.clear();
        }
        levels.stored = now.map_or(levels.stored, |fold| fold.run(&place));
        extend(&mut levels.recent, levels.stored.last(), recent, &place);
        let top =
            levels.recent.last().or(levels.stored.last()).expect("there are runs").overlay.clone();
        if let Some(shared) = shared.as_deref_mut() {
            *shared = levels;
            if let Some(fold) = later {
                self.fold_aside(fold, place);
            }
        }
        top
    }

    fn fold_aside(self: &Arc<Self>, fold: Fold, place: Place) {
        if self.is_folding.swap(true, Relaxed) {
            return;
        }
        let shared = self.clone();
        let work = move || {
            let (stored, recent) = (fold.run(&place), Vec::new());
            let mut levels = shared.levels.lock();
            let first = levels.first.clone();
            let is_current = first.is_some()
                || levels.stored.iter().any(|level| level.end == stored[stored.len() - 1].end);
            let replaced = is_current
                .then(|| std::mem::replace(&mut *levels, Levels { stored, recent, first }));
            drop((levels, replaced));
            shared.is_folding.store(false, Relaxed);
        };
        if thread::Builder::new().name("tersedb-fold".into()).spawn(work).is_err() {
            self.is_folding.store(false, Relaxed);
        }
    }
}

impl Default for SharedBase {
    fn default() -> Self {
        let (levels, is_folding, facts) = Default::default();
        Self { levels, is_folding, process: process::id(), facts }
    }
}

/// Drops the levels that are no part of this state, and adds one for what the others lack.
fn extend(levels: &mut Vec<Level>, below: Option<&Level>, runs: &[Run], place: &Place) {
    let is_part = |level: &Level| {
        runs.iter().rev().any(|run| run.id == level.end || run.joined.contains(&level.end))
    };
    while levels.pop_if(|level| !is_part(level)).is_some() {}
    let rest = after(levels, runs);
    if let Some(last) = rest.last() {
        let overlay = place(levels.last().or(below).map(|level| level.overlay.clone()), rest);
        levels.push(Level { end: last.id, changes: changes(rest), overlay });
    }
}

fn after<'a>(levels: &[Level], runs: &'a [Run]) -> &'a [Run] {
    &runs[levels.last().map_or(0, |level| runs.partition_point(|run| run.id <= level.end))..]
}

fn changes(runs: &[Run]) -> u64 {
    runs.iter().fold(0, |count, run| count.saturating_add(run.changes.len))
}

/// The levels that stay, and the runs of the one that replaces all others.
struct Fold {
    kept: Vec<Level>,
    runs: Vec<Run>,
}

impl Fold {
    fn of(levels: &[Level], runs: &[Run]) -> Option<Self> {
        let mut kept = levels.len().checked_sub(1)?;
        let mut folded = levels[kept].changes;
        while let Some(below) =
            levels[..kept].last().filter(|below| below.changes <= folded.saturating_mul(RATIO))
        {
            folded =
                changes(after(&levels[..kept - 1], runs)).max(folded.saturating_add(below.changes));
            kept -= 1;
        }
        (kept + 1 < levels.len()).then(|| Self {
            kept: levels[..kept].to_vec(),
            runs: after(&levels[..kept], runs).to_vec(),
        })
    }

    fn run(mut self, place: &Place) -> Vec<Level> {
        let overlay = place(self.kept.last().map(|level| level.overlay.clone()), &self.runs);
        let end = self.runs.last().map_or(0, |run| run.id);
        self.kept.push(Level { end, changes: changes(&self.runs), overlay });
        self.kept
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;

    use super::*;
    use crate::layer::Changes;

    fn run(id: u64, len: u64, joined: &[u64]) -> Run {
        Run {
            changes: Changes { len, ..Changes::default() },
            id,
            joined: joined.into(),
            filter: Arc::default(),
        }
    }

    /// How many changes the caller's thread places for this state.
    fn placed(shared: &Arc<SharedBase>, stored: &[Run], recent: &[Run]) -> u64 {
        let (count, caller) = (Arc::new(AtomicU64::new(0)), thread::current().id());
        let counted = count.clone();
        let place = move |_, runs: &[Run]| -> AnyOverlay {
            counted.fetch_add(
                if thread::current().id() == caller { changes(runs) } else { 0 },
                Relaxed,
            );
            Arc::new(())
        };
        shared.overlay(stored, recent, Arc::new(place));
        while shared.is_folding.load(Relaxed) {
            thread::yield_now();
        }
        count.load(Relaxed)
    }

    #[test]
    fn a_new_state_places_only_what_is_new_and_the_levels_stay_few() {
        let (shared, mut stored) = (Arc::default(), vec![run(1, 1_000_000, &[])]);
        assert_eq!(placed(&shared, &stored, &[]), 1_000_000);
        for id in 2..400 {
            assert_eq!(placed(&shared, &stored, &[run(id, 1, &[])]), 1);
            stored.push(run(id, 3000, &[]));
            assert_eq!(placed(&shared, &stored, &[]), 3000);
            assert!(shared.levels.lock().stored.len() <= 3);
        }
        placed(&shared, &stored[..1], &[]);
        assert_eq!(placed(&shared, &stored, &[]), 0);
    }

    #[test]
    fn the_first_state_has_one_overlay_and_the_next_places_no_layer_again() {
        let (shared, stored) = (Arc::default(), [run(1, 1_000_000, &[])]);
        assert_eq!(placed(&shared, &stored, &[run(2, 5, &[])]), 1_000_005);
        assert_eq!(placed(&shared, &stored, &[run(2, 5, &[])]), 0);
        assert_eq!(placed(&shared, &stored, &[run(2, 5, &[]), run(3, 1, &[])]), 6);
    }

    #[test]
    fn a_level_is_kept_under_a_joined_layer_only_if_that_names_it() {
        let (shared, first) = (Arc::default(), run(1, 1_000_000, &[]));
        placed(&shared, &[first.clone(), run(2, 3000, &[])], &[]);
        assert_eq!(
            placed(&shared, &[first.clone(), run(3, 6000, &[2, 3]), run(4, 5, &[])], &[]),
            6005
        );
        assert_eq!(placed(&shared, &[first, run(6, 9000, &[5, 6])], &[]), 1_009_000);
    }
}
