//! Sorts arcs, and merges their repeats.

use crate::bits::{mask, width_of};
use crate::column::{Weight, WeightKind};
use crate::error::Result;
use crate::graph::Repeats;
use crate::graph::arcs::DenseArc;
use crate::options::BuildOptions;
use crate::section::Report;
use crate::set_list::{PairSorter, PairTape};
use crate::spill::{Sorter, Tape};

/// The options for one of the two sorters or tables that a build holds at once.
pub(super) fn working_share(options: &BuildOptions) -> BuildOptions {
    options.clone().memory(options.memory / 3 * 2)
}

/// The bits of a dense id and of a label.
#[derive(Clone, Copy)]
pub(super) struct ArcWidths {
    node: u32,
    label: u32,
}

impl ArcWidths {
    pub fn of(node_count: u64, label_count: Option<u64>) -> Self {
        let [node, label] =
            [node_count, label_count.unwrap_or(0)].map(|count| width_of(count.saturating_sub(1)));
        Self { node, label }
    }
}

pub(super) struct ArcSorter {
    records: ArcRecords,
    arrived: u64,
}

enum ArcRecords {
    /// Without weights or an order among repeats. So many low bits of the first are the label.
    Pairs(PairSorter, u32),
    /// The arc in the high word, and its order of arrival in the low one.
    Narrow(Sorter<u128>, ArcWidths),
    /// Source, label, target, order of arrival and the bits of the weight.
    Wide(Sorter<[u64; 5]>),
}

impl From<PairSorter> for ArcSorter {
    fn from(pairs: PairSorter) -> Self {
        Self { records: ArcRecords::Pairs(pairs, 0), arrived: 0 }
    }
}

impl ArcSorter {
    /// For any ids. Arcs that are `plain` have no label, no weight and no order.
    pub fn new(plain: bool, options: &BuildOptions) -> Self {
        let options = &working_share(options);
        if plain {
            PairSorter::new(options).into()
        } else {
            Self { records: ArcRecords::Wide(Sorter::new(options)), arrived: 0 }
        }
    }

    /// For dense ids and no weights, which take less room. `ordered` repeats keep their order.
    pub fn dense(
        widths @ ArcWidths { node, label }: ArcWidths,
        ordered: bool,
        options: &BuildOptions,
    ) -> Self {
        let share = &working_share(options);
        let records = match ordered {
            false if node + label < 64 => ArcRecords::Pairs(PairSorter::new(share), label),
            true if 2 * node + label < 64 => ArcRecords::Narrow(Sorter::new(share), widths),
            _ => return Self::new(false, options),
        };
        Self { records, arrived: 0 }
    }

    #[inline]
    pub fn push(&mut self, arc: DenseArc, weight: u64) -> Result<()> {
        self.push_ranked(arc, weight, self.arrived)
    }

    /// Adds an arc whose weight is kept unless a repeat has a higher `rank`.
    #[inline]
    pub fn push_ranked(
        &mut self,
        DenseArc { source, label, target }: DenseArc,
        weight: u64,
        rank: u64,
    ) -> Result<()> {
        match &mut self.records {
            ArcRecords::Pairs(pairs, width) => pairs.push(source << *width | label, target),
            ArcRecords::Narrow(records, widths) => records.push(
                u128::from((source << widths.label | label) << widths.node | target) << 64
                    | u128::from(rank),
            ),
            ArcRecords::Wide(records) => records.push([source, label, target, rank, weight]),
        }
    }

    /// Adds the arc of a directed edge, or both arcs of an undirected one. Edges are numbered from 0.
    #[inline]
    pub fn push_edge(&mut self, arc: DenseArc, weight: u64, directed: bool) -> Result<()> {
        if !directed && arc.source != arc.target {
            self.push(arc.reversed(), weight)?;
        }
        self.push(arc, weight)?;
        self.arrived += 1;
        Ok(())
    }

    pub fn finish(self) -> Result<SortedArcs> {
        Ok(match self.records {
            ArcRecords::Pairs(pairs, width) => SortedArcs::Pairs(pairs.finish()?, width),
            ArcRecords::Narrow(records, widths) => SortedArcs::Narrow(records.finish()?, widths),
            ArcRecords::Wide(records) => SortedArcs::Wide(records.finish()?),
        })
    }
}

/// The edge of a sorted arc.
#[derive(Clone, Copy, Default)]
pub(super) struct SortedEdge {
    pub number: u64,
    /// Its bits.
    pub weight: u64,
    /// Whether the arc before is the same.
    pub is_parallel: bool,
}

pub(super) enum SortedArcs {
    Pairs(PairTape, u32),
    Narrow(Tape<u128>, ArcWidths),
    Wide(Tape<[u64; 5]>),
}

impl SortedArcs {
    pub fn len(&self) -> u64 {
        match self {
            Self::Pairs(pairs, _) => pairs.len(),
            Self::Narrow(records, _) => records.len(),
            Self::Wide(records) => records.len(),
        }
    }

    /// Visits every arc with its edge, repeats included.
    #[inline(always)]
    pub fn for_each(
        &self,
        mut visit: impl FnMut(DenseArc, SortedEdge) -> Result<()>,
    ) -> Result<()> {
        let arc = |group: u64, width: u32, target| DenseArc {
            source: group >> width,
            label: group & mask(width),
            target,
        };
        let edge = |number, weight| SortedEdge { number, weight, is_parallel: false };
        match *self {
            Self::Pairs(ref pairs, width) => pairs.for_each(
                #[inline(always)]
                |group, target| visit(arc(group, width, target), edge(0, 0)),
            ),
            Self::Narrow(ref records, ArcWidths { node, label }) => records.for_each(|record| {
                let word = (record >> 64) as u64;
                visit(arc(word >> node, label, word & mask(node)), edge(record as u64, 0))
            }),
            Self::Wide(ref records) => {
                records.for_each(|[source, label, target, number, weight]| {
                    visit(DenseArc { source, label, target }, edge(number, weight))
                })
            }
        }
    }

    /// Visits each arc once, unless `repeats` keeps them, and counts the edges that were repeated.
    #[inline]
    pub fn for_each_kept(
        &self,
        directed: bool,
        repeats: Repeats,
        weights: Option<WeightKind>,
        mut visit: impl FnMut(DenseArc, SortedEdge) -> Result<()>,
    ) -> Result<Report> {
        let (mut held, mut report) = (None, Report::default());
        self.for_each(
            #[inline(always)]
            |arc, new| {
                let Some((earlier, old)) = held.replace((arc, new)) else { return Ok(()) };
                if earlier != arc || repeats == Repeats::Keep {
                    held = Some((arc, SortedEdge { is_parallel: earlier == arc, ..new }));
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
                    SortedEdge { weight, ..if repeats == Repeats::First { old } else { new } },
                ));
                Ok(())
            },
        )?;
        held.map_or(Ok(()), |(arc, edge)| visit(arc, edge))?;
        Ok(report)
    }
}
