//! Sorts arcs, and merges their repeats.

use crate::error::Result;
use crate::graph::arcs::DenseArc;
use crate::graph::{Repeats, Weight, WeightKind};
use crate::options::BuildOptions;
use crate::section::Report;
use crate::set_list::{PairSorter, PairTape};
use crate::spill::{Sorter, Tape};

/// The options for one of the two sorters or tables that a build holds at once.
pub(super) fn working_share(options: &BuildOptions) -> BuildOptions {
    options.clone().memory(options.memory / 3 * 2)
}

/// Source, label, target, order of arrival and the bits of the weight.
type RichArc = [u64; 5];

pub(super) enum ArcSorter {
    /// Arcs with neither label nor weight.
    Plain(PairSorter),
    Rich {
        records: Sorter<RichArc>,
        arrived: u64,
    },
}

impl ArcSorter {
    pub fn new(plain: bool, options: &BuildOptions) -> Self {
        let options = &working_share(options);
        if plain {
            Self::Plain(PairSorter::new(options))
        } else {
            Self::Rich { records: Sorter::new(options), arrived: 0 }
        }
    }

    #[inline]
    pub fn push(&mut self, arc: DenseArc, weight: u64) -> Result<()> {
        match self {
            Self::Plain(pairs) => pairs.push(arc.source, arc.target),
            Self::Rich { records, arrived } => {
                records.push([arc.source, arc.label, arc.target, *arrived, weight])
            }
        }
    }

    /// Adds an arc whose weight is kept unless a repeat has a higher `rank`.
    #[cfg(feature = "remote")]
    #[inline]
    pub fn push_ranked(&mut self, arc: DenseArc, weight: u64, rank: u64) -> Result<()> {
        match self {
            Self::Plain(pairs) => pairs.push(arc.source, arc.target),
            Self::Rich { records, .. } => {
                records.push([arc.source, arc.label, arc.target, rank, weight])
            }
        }
    }

    /// Adds the arc of a directed edge, or both arcs of an undirected one. Edges are numbered from 0.
    #[inline]
    pub fn push_edge(&mut self, arc: DenseArc, weight: u64, directed: bool) -> Result<()> {
        if !directed && arc.source != arc.target {
            self.push(arc.reversed(), weight)?;
        }
        self.push(arc, weight)?;
        if let Self::Rich { arrived, .. } = self {
            *arrived += 1;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<SortedArcs> {
        Ok(match self {
            Self::Plain(pairs) => SortedArcs::Plain(pairs.finish()?),
            Self::Rich { records, .. } => SortedArcs::Rich(records.finish()?),
        })
    }
}

/// The edge of a sorted arc.
#[derive(Clone, Copy, Default)]
pub(super) struct Arrived {
    pub number: u64,
    /// Its bits.
    pub weight: u64,
    /// Whether the arc before is the same.
    pub is_parallel: bool,
}

pub(super) enum SortedArcs {
    Plain(PairTape),
    Rich(Tape<RichArc>),
}

impl SortedArcs {
    pub fn len(&self) -> u64 {
        match self {
            Self::Plain(pairs) => pairs.len(),
            Self::Rich(records) => records.len(),
        }
    }

    /// Visits every arc with its edge, repeats included.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(DenseArc, Arrived) -> Result<()>) -> Result<()> {
        match self {
            Self::Plain(pairs) => pairs.for_each(
                #[inline(always)]
                |source, target| visit(DenseArc { source, label: 0, target }, Arrived::default()),
            ),
            Self::Rich(records) => records.for_each(|[source, label, target, number, weight]| {
                visit(
                    DenseArc { source, label, target },
                    Arrived { number, weight, is_parallel: false },
                )
            }),
        }
    }

    /// Visits each arc once, unless `repeats` keeps them, and counts the edges that were repeated.
    #[inline]
    pub fn for_each_kept(
        &self,
        directed: bool,
        repeats: Repeats,
        weights: Option<WeightKind>,
        mut visit: impl FnMut(DenseArc, Arrived) -> Result<()>,
    ) -> Result<Report> {
        let (mut held, mut report) = (None, Report::default());
        self.for_each(
            #[inline(always)]
            |arc, new| {
                let Some((earlier, old)) = held.replace((arc, new)) else { return Ok(()) };
                if earlier != arc || repeats == Repeats::Keep {
                    held = Some((arc, Arrived { is_parallel: earlier == arc, ..new }));
                    return visit(earlier, old);
                }
                if directed || arc.source <= arc.target {
                    report.repeats += 1;
                    report.conflicts +=
                        u64::from(repeats == Repeats::Last && old.weight != new.weight);
                }
                let weight = weights.map_or(Ok(0), |kind| {
                    repeats
                        .combine(kind.weight(old.weight), kind.weight(new.weight))
                        .map(Weight::bits)
                })?;
                held = Some((
                    arc,
                    Arrived { weight, ..if repeats == Repeats::First { old } else { new } },
                ));
                Ok(())
            },
        )?;
        held.map_or(Ok(()), |(arc, edge)| visit(arc, edge))?;
        Ok(report)
    }
}
