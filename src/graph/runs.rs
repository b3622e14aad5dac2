//! Parallel edges. The lists hold each pair of ends once, and prefix sums give it a run of *positions*,
//! one for each of its edges. Without parallel edges, a pair's position is its number.
//!
//! ```text
//! pairs       0      1  2      3
//! positions   0 1 2  3  4 5    6        the runs have 3, 1, 2 and 1 edges
//! ```

use std::ops::Range;
use std::sync::Arc;

use crate::dict::{PrefixSums, PrefixSumsBuilder};
use crate::error::Result;
use crate::layer::Ranks;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections, View};

/// A run takes a few bits whatever its length. So that damage cannot make a few bytes stand for
/// endless edges, runs come with a byte of ballast for so many.
pub(super) const EDGES_FOR_A_BYTE: u64 = 1024;
const BALLAST: Codec = "ballast";

/// The runs of so many pairs.
pub(super) fn open_runs(sections: &Sections, pairs: u64) -> Result<PrefixSums> {
    let (runs, ballast) = (PrefixSums::open(sections)?, sections.get("ballast", &[BALLAST])?);
    let fits = runs.len() == pairs && runs.total() / EDGES_FOR_A_BYTE == ballast.bytes.len() as u64;
    sections.ensure(fits, "the parallel edges do not match the arcs").map(|()| runs)
}

#[derive(Clone, Copy, Default)]
pub(super) struct EdgeRuns<'a> {
    pub stored: Option<&'a PrefixSums>,
    pub patches: Option<&'a RunPatches>,
}

impl EdgeRuns<'_> {
    /// Whether some pair may have several edges.
    #[inline]
    pub fn has_any(self) -> bool {
        self.stored.is_some() || self.patches.is_some()
    }

    /// How many positions the pairs before this one have.
    #[inline]
    pub fn start(self, pair: u64) -> u64 {
        let Some(patches) = self.patches else {
            return self
                .stored
                .map_or(pair, |sums| sums.sum(pair).unwrap_or(u64::MAX).min(sums.total()));
        };
        let last = &patches.all
            [patches.all.partition_point(|patch| patch.next.pair <= pair).saturating_sub(1)];
        let below = self
            .below()
            .start(last.next_below.pair.wrapping_add(pair.wrapping_sub(last.next.pair)));
        last.next.position.wrapping_add(below.saturating_sub(last.next_below.position))
    }

    #[inline]
    pub fn span(self, pair: u64) -> Range<u64> {
        match (self.stored, self.patches) {
            (Some(sums), None) => {
                sums.span(pair).filter(|span| span.end <= sums.total()).unwrap_or_default()
            }
            _ => self.start(pair)..self.start(pair.wrapping_add(1)),
        }
    }

    /// The positions of these pairs.
    #[inline]
    pub fn positions(self, pairs: Range<u64>) -> Range<u64> {
        self.start(pairs.start)..self.start(pairs.end)
    }

    /// The pair that has this position.
    #[inline]
    pub fn pair(self, position: u64) -> u64 {
        let Some(patches) = self.patches else {
            return self
                .stored
                .map_or(position, |sums| sums.search(position).unwrap_or(sums.len()));
        };
        let last = patches.at(position);
        let Some(further) = position.checked_sub(last.next.position) else {
            return last.next.pair.wrapping_sub(1);
        };
        let below = self.below().pair(last.next_below.position.wrapping_add(further));
        last.next.pair.wrapping_add(below.wrapping_sub(last.next_below.pair))
    }

    fn below(self) -> Self {
        Self { patches: self.patches.and_then(|patches| patches.below.as_deref()), ..self }
    }
}

/// A pair that gains or loses edges.
#[derive(Clone, Copy)]
pub(super) struct RunChange {
    /// Its number below, or that of the pair before which it goes.
    pub at: u64,
    pub old: u64,
    pub new: u64,
}

#[derive(Clone, Copy, Default)]
struct RunPlace {
    pair: u64,
    position: u64,
}

/// A changed run, by its lengths and by the place of what follows it.
#[derive(Clone, Copy, Default)]
struct RunPatch {
    old: u64,
    new: u64,
    next: RunPlace,
    next_below: RunPlace,
}

/// The runs that an overlay changes. A run keeps its first positions when it shrinks.
pub(super) struct RunPatches {
    below: Option<Arc<RunPatches>>,
    /// An empty one comes first.
    all: Vec<RunPatch>,
    /// The positions at which patches start, and the last patch that starts at each.
    starts: Ranks,
    last_at: Vec<usize>,
}

impl RunPatches {
    /// The changes are in order.
    pub fn new(
        stored: Option<&PrefixSums>,
        below: Option<Arc<Self>>,
        changes: impl Iterator<Item = RunChange>,
    ) -> Self {
        let runs = EdgeRuns { stored, patches: below.as_deref() };
        let (mut all, mut starts, mut last_at) = (vec![RunPatch::default()], vec![0], vec![0]);
        for RunChange { at, old, new } in changes {
            let last = all[all.len() - 1];
            let (at, first) =
                (at.max(last.next_below.pair), runs.start(at).max(last.next_below.position));
            let start = last.next.position.saturating_add(first - last.next_below.position);
            let pair = last.next.pair.saturating_add(at - last.next_below.pair);
            let after = |pair: u64, position: u64, len| RunPlace {
                pair: pair.saturating_add((len > 0).into()),
                position: position.saturating_add(len),
            };
            if starts.last() == Some(&start) {
                _ = last_at.pop()
            } else {
                starts.push(start)
            }
            last_at.push(all.len());
            all.push(RunPatch {
                old,
                new,
                next: after(pair, start, new),
                next_below: after(at, first, old),
            });
        }
        Self { below, all, starts: Ranks::new(starts), last_at }
    }

    #[inline]
    fn at(&self, position: u64) -> &RunPatch {
        &self.all[self.last_at[self.starts.up_to(position) - 1]]
    }

    /// The position below, unless the overlay adds this one.
    #[inline]
    pub fn to_below(&self, position: u64) -> Option<u64> {
        let RunPatch { old, new, next, next_below } = *self.at(position);
        let Some(to_end) = next.position.checked_sub(position).filter(|&left| left > 0) else {
            return next_below.position.checked_add(position - next.position);
        };
        let offset = new.wrapping_sub(to_end);
        (offset < old).then(|| next_below.position.wrapping_sub(old - offset))
    }

    /// What has become of a position below, which is not gone.
    #[inline]
    pub fn to_above(&self, below: u64) -> u64 {
        let last =
            &self.all[self.all.partition_point(|patch| patch.next_below.position <= below) - 1];
        last.next.position.wrapping_add(below - last.next_below.position)
    }

    /// The positions below that are gone.
    pub fn removed(&self) -> impl Iterator<Item = u64> {
        self.all.iter().flat_map(|patch| {
            patch.next_below.position - patch.old.saturating_sub(patch.new)
                ..patch.next_below.position
        })
    }
}

/// Takes each position in turn, and writes the runs if any has several.
pub(super) struct RunsWriter {
    /// Made by the first parallel edge.
    lens: Option<PrefixSumsBuilder>,
    pairs: u64,
    last_len: u64,
    /// Those of the pairs before the last.
    edges: u64,
    options: BuildOptions,
}

impl RunsWriter {
    pub fn new(options: &BuildOptions) -> Self {
        Self { lens: None, pairs: 0, last_len: 0, edges: 0, options: options.clone() }
    }

    /// Starts the next pair, with so many edges.
    #[inline]
    pub fn push(&mut self, len: u64) -> Result<()> {
        if self.lens.is_some() || self.last_len > 1 {
            self.close()?;
        }
        self.edges += self.last_len;
        (self.pairs, self.last_len) = (self.pairs + 1, len);
        Ok(())
    }

    /// Adds an edge: to the last pair if it `is_parallel`, and else as the next.
    #[inline]
    pub fn add(&mut self, is_parallel: bool) -> Result<()> {
        self.last_len += u64::from(is_parallel);
        if is_parallel { Ok(()) } else { self.push(1) }
    }

    fn close(&mut self) -> Result<()> {
        let lens = self.lens.get_or_insert_with(|| {
            let mut lens = PrefixSumsBuilder::new().with_options(self.options.clone());
            lens.extend((1..self.pairs).map(|_| 1));
            lens
        });
        lens.push(self.last_len)
    }

    pub fn write(mut self, name: &str, out: &mut SectionWriter<'_>) -> Result<()> {
        self.push(0)?;
        let Some(lens) = self.lens else { return Ok(()) };
        out.nested(name, |out| {
            lens.write(true, out)?;
            out.bytes("ballast", BALLAST, &[], &vec![0; (self.edges / EDGES_FOR_A_BYTE) as usize])
        })
    }
}
