//! When a dataset's layers are due to be merged into its base, or joined with one another.

use std::ops::Range;
use std::time::Duration;

use crate::error::Result;
use crate::kind::Kind;
use crate::layer::Changes;
use crate::segment::Dataset;

/// A dataset is merged when it has a change for every so many edges, keys or members of its base.
/// That bounds the overlay, and a merge then costs each change so many of them.
const BASE_FOR_A_CHANGE: u64 = 32;
/// Or when its layers have half the bytes of its base, as large values may.
const BASE_FOR_A_BYTE: u64 = 2;
/// Below these, a merge would cost more syncs than it saves work.
const FEW_CHANGES: u64 = 1024;
const FEW_BYTES: u64 = 256 << 10;

/// A merge that is this quick costs a commit no more than its syncs.
const AT_ONCE: Duration = Duration::from_millis(5);
/// A process that ends waits for a merge that is this quick.
const SHORT: Duration = Duration::from_secs(2);
/// And for so long, if the merge turns out slower than was thought.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(4);
/// With so many times the changes that make a merge due, it is overdue.
const OVERDUE: f64 = 2.0;

/// A layer is joined with so many below it, unless one of them is larger by the factor `GROWTH`. So
/// layers are few, and a change is seldom written again.
const JOINED: usize = 3;
const GROWTH: u64 = 2;
/// What a layer takes in a segment besides its changes, at most.
const SECTIONS_BYTES: u64 = 512;

/// A dataset's unmerged changes, as shares of those that make a merge due.
#[derive(Clone, Copy, Debug)]
pub(super) struct Backlog {
    stored: f64,
    all: f64,
    /// Of the commit that is being made.
    own: f64,
    /// Roughly how long a merge takes.
    cost: Duration,
}

impl Backlog {
    /// With the changes of one more commit.
    pub fn of(dataset: &Dataset, own: &Changes) -> Result<Self> {
        let (len, bytes) = (dataset.base_len()?, dataset.signature().size);
        let (most, most_bytes) =
            (FEW_CHANGES.max(len / BASE_FOR_A_CHANGE), FEW_BYTES.max(bytes / BASE_FOR_A_BYTE));
        let share = |(changes, bytes): (u64, u64)| {
            (changes as f64 / most as f64).max(bytes as f64 / most_bytes as f64)
        };
        let add = |sum: (u64, u64), changes: &Changes| {
            (sum.0.saturating_add(changes.len), sum.1 + changes.size())
        };
        let total = |dataset: &Dataset| {
            dataset.runs().map(|runs| runs.iter().map(|run| &run.changes).fold((0, 0), add))
        };
        let all = add(total(dataset)?, own);
        let nanoseconds_each = match dataset.kind()? {
            Kind::Map => 400,
            Kind::Graph => 40,
            _ => 10,
        };
        let cost = len
            .saturating_add(all.0)
            .saturating_mul(nanoseconds_each)
            .saturating_add(2 * (bytes + all.1));
        Ok(Self {
            stored: share(total(&dataset.in_files())?),
            all: share(all),
            own: share(add((0, 0), own)),
            cost: Duration::from_nanos(cost),
        })
    }

    /// Whether the commit should merge by itself, as that is quick, or takes about as long as its changes did.
    pub fn is_for_this_commit(self) -> bool {
        self.own > 1.0 || (self.all > 1.0 && self.cost <= AT_ONCE)
    }

    pub fn is_due(self) -> bool {
        self.stored > 1.0
    }

    /// Whether a process that ends should leave the merge to a later one.
    pub fn is_to_be_left(self) -> bool {
        self.cost > SHORT && !self.is_overdue()
    }

    /// Where no process ever lasts long enough for a merge, one has to wait.
    pub fn is_overdue(self) -> bool {
        self.stored > OVERDUE
    }

    /// How long the commit waits for a merge that is behind: its own share of one, and more the further behind.
    pub fn pause(self) -> Duration {
        const MOST_BEHIND: f64 = 4.0;
        self.cost.mul_f64(self.own.min(1.0) * (self.all - OVERDUE).clamp(0.0, MOST_BEHIND).powi(2))
    }
}

/// The layers with these sizes that are due to be joined. The last is never one, as the journal names it.
pub(super) fn due_to_join(sizes: &[u64]) -> Option<Range<usize>> {
    let end = sizes.len().checked_sub(1)?;
    let last = end.checked_sub(1)?;
    let (mut start, mut size) = (last, sizes[last]);
    while let Some(below) = start.checked_sub(JOINED).map(|first| &sizes[first..start])
        && below
            .iter()
            .all(|&one| one <= SECTIONS_BYTES.saturating_add(size.saturating_mul(GROWTH)))
    {
        (start, size) =
            (start - JOINED, below.iter().fold(size, |size, &one| size.saturating_add(one)));
    }
    (start < last).then_some(start..end)
}
