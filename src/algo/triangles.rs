//! Triangles and clustering, within a budget.
//!
//! Nodes are ranked by degree, and a node's *upper* list has its neighbours of higher rank, so it is
//! short even for a hub. A triangle is found once, from its lowest node: that marks its upper list,
//! and scans the upper list of each member. Those scans would decode each list many times. So a
//! round decodes the upper lists of some nodes, and passes over the rest.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::analysis::{Analysis, Stage, TASK_ARCS, tasks, with_parts};
use super::list_cursor::BothWays;
use super::node_table::zeros;
use crate::error::Result;
use crate::graph::NodeId;

impl Analysis<'_> {
    /// How many triangles each node is in, whatever the edges' directions and labels. Loops do not count.
    ///
    /// It holds about 50 bytes a node and 4 more for each thread, and builds the incoming edges if
    /// they are not stored. A small [budget](Self::memory) holds less, and costs more passes.
    pub fn triangles(&self) -> Result<Vec<u64>> {
        self.close_wedges(None)
    }

    /// Each node's local clustering coefficient, as LDBC Graphalytics defines it.
    ///
    /// Among the d other nodes that it is joined to in either direction, that is the share of the
    /// d(d - 1) possible arcs that exist, or 0 if d is below 2. It costs as much as
    /// [`triangles`](Self::triangles), and 8 bytes a node.
    pub fn clustering(&self) -> Result<Vec<f64>> {
        let mut degrees = zeros(self.graph().node_count())?;
        let arcs = self.close_wedges(Some(&mut degrees))?;
        let share = |(arcs, degree): (u64, u64)| match degree as f64 {
            ..2.0 => 0.0,
            degree => arcs as f64 / (degree * (degree - 1.0)),
        };
        Ok(arcs.into_iter().zip(degrees).map(share).collect())
    }

    /// For each node, the pairs of its neighbours that are joined. Given `degrees`, it counts its
    /// neighbours there, and a pair that is joined both ways twice.
    fn close_wedges(&self, degrees: Option<&mut [u64]>) -> Result<Vec<u64>> {
        let len = self.graph().node_count();
        let (mut ranks, counts) = (zeros(len)?, zeros(len)?);
        self.with_opposite(|opposite| {
            let both = BothWays::new(self.edges, opposite);
            self.each(
                Stage::Preparing,
                with_parts(&tasks(self.edges), &mut ranks),
                |(), (nodes, ranks)| {
                    for (rank, node) in
                        ranks.iter_mut().zip((nodes.start.index()..).map(NodeId::new))
                    {
                        *rank = both
                            .0
                            .degree(node)
                            .saturating_add(both.1.map_or(0, |edges| edges.degree(node)));
                    }
                    Ok(())
                },
            )?;
            let wedges = Wedges {
                analysis: self,
                both,
                ranks: &ranks,
                counts: &counts,
                by_arcs: degrees.is_some(),
            };
            if len <= 1 << 31 { wedges.count::<u32>(degrees) } else { wedges.count::<u64>(degrees) }
        })?;
        Ok(counts.into_iter().map(AtomicU64::into_inner).collect())
    }
}

/// A member of an upper list: its node, above a bit that says whether the edge counts twice.
trait Member: Copy + Default + Ord + Send + Sync + Into<u64> + TryFrom<u64> {
    #[inline(always)]
    fn new(node: usize, is_double: bool) -> Self {
        ((node as u64) << 1 | u64::from(is_double)).try_into().unwrap_or_default()
    }

    #[inline(always)]
    fn node(self) -> usize {
        (self.into() >> 1) as usize
    }

    #[inline(always)]
    fn arcs(self) -> u32 {
        (self.into() & 1) as u32 + 1
    }
}

impl Member for u32 {}
impl Member for u64 {}

/// The upper lists of one task's nodes, end to end.
#[derive(Default)]
struct DecodedUppers<M> {
    lens: Vec<usize>,
    members: Vec<M>,
}

/// The upper lists of consecutive nodes.
struct UpperLists<'a, M> {
    first: usize,
    lists: Vec<&'a [M]>,
}

impl<'a, M> UpperLists<'a, M> {
    fn new(first: usize, parts: &'a [DecodedUppers<M>]) -> Self {
        let mut lists = Vec::with_capacity(parts.iter().map(|part| part.lens.len()).sum());
        for part in parts {
            let mut rest = &part.members[..];
            lists.extend(part.lens.iter().filter_map(|&len| rest.split_off(..len)));
        }
        Self { first, lists }
    }

    #[inline(always)]
    fn get(&self, node: usize) -> Option<&[M]> {
        self.lists.get(node.wrapping_sub(self.first)).copied()
    }
}

/// One thread's memory.
#[derive(Default)]
struct TriangleScratch<M> {
    /// For each node: 0, or the arcs that join it to the lowest node, below its count so far.
    marks: Vec<u32>,
    found: Vec<M>,
}

const COUNT_SHIFT: u32 = 2;
/// A round takes so many arcs for each node of the graph. A denser graph needs more rounds, and has
/// more work for each arc to hide them behind.
const ROUND_ARCS_PER_NODE: u64 = 10;
const LEAST_ROUND_ARCS: u64 = 1 << 21;

struct Wedges<'a> {
    analysis: &'a Analysis<'a>,
    both: BothWays<'a>,
    /// A node's arcs in both directions. Ids break ties.
    ranks: &'a [u64],
    counts: &'a [AtomicU64],
    by_arcs: bool,
}

impl Wedges<'_> {
    fn count<M: Member>(&self, mut degrees: Option<&mut [u64]>) -> Result<()> {
        let round_arcs = (ROUND_ARCS_PER_NODE * self.ranks.len() as u64)
            .max(LEAST_ROUND_ARCS)
            .min((self.analysis.options().memory / size_of::<M>()) as u64);
        let tasks = self.tasks(TASK_ARCS.min(round_arcs));
        for (round, number) in tasks.chunks((round_arcs / TASK_ARCS).max(1) as usize).zip(1..) {
            let parts = self.decode::<M>(round)?;
            let held = UpperLists::new(round[0].start, &parts);
            if let Some(degrees) = &mut degrees {
                for (upper, node) in held.lists.iter().zip(held.first..) {
                    upper.iter().for_each(|member| degrees[member.node()] += 1);
                    degrees[node] += upper.len() as u64;
                }
            }
            self.analysis.each(
                Stage::Round(number),
                &tasks,
                |marks: &mut TriangleScratch<M>, nodes| {
                    if marks.marks.is_empty() {
                        marks.marks = zeros(self.ranks.len() as u64)?;
                    }
                    let mut close = |node, upper: &[M]| self.close(node, upper, &held, marks);
                    match held.get(nodes.start) {
                        Some(_) => nodes
                            .clone()
                            .for_each(|node| close(node, held.get(node).unwrap_or_default())),
                        None => self.for_each_upper(nodes, close),
                    }
                    Ok(())
                },
            )?;
        }
        Ok(())
    }

    /// All nodes, in ranges of about so many arcs.
    fn tasks(&self, arcs: u64) -> Vec<Range<usize>> {
        let (mut tasks, mut start, mut sum) = (Vec::new(), 0, 0u64);
        for (rank, end) in self.ranks.iter().zip(1..) {
            sum = sum.saturating_add(*rank);
            if sum >= arcs || end == self.ranks.len() {
                tasks.push(start..end);
                (start, sum) = (end, 0);
            }
        }
        tasks
    }

    fn decode<M: Member>(&self, tasks: &[Range<usize>]) -> Result<Vec<DecodedUppers<M>>> {
        let mut parts = Vec::from_iter(tasks.iter().map(|_| DecodedUppers::<M>::default()));
        self.analysis.each(
            Stage::Preparing,
            tasks.iter().zip(&mut parts),
            |(), (nodes, part)| {
                self.for_each_upper(nodes, |_, upper| {
                    part.lens.push(upper.len());
                    part.members.extend_from_slice(upper);
                });
                part.members.shrink_to_fit();
                Ok(())
            },
        )?;
        Ok(parts)
    }

    #[inline]
    fn for_each_upper<M: Member>(&self, nodes: &Range<usize>, mut visit: impl FnMut(usize, &[M])) {
        let (is_directed, mut upper) = (self.both.1.is_some(), Vec::new());
        let may_repeat = is_directed || !self.both.0.is_simple();
        let nodes = NodeId::new(nodes.start as u64)..NodeId::new(nodes.end as u64);
        self.both.for_each(nodes, |node, lists| {
            let node = node.index() as usize;
            let (own, mut len) = (self.ranks[node], 0);
            upper.resize(upper.len().max(lists[0].len() + lists[1].len()), M::default());
            for (list, bit) in lists.into_iter().zip([self.by_arcs && !is_directed, self.by_arcs]) {
                for other in list.iter().map(|other| other.index() as usize) {
                    let is_above = |&rank: &u64| (rank > own) | ((rank == own) & (other > node));
                    upper[len] = M::new(other, bit);
                    len += usize::from(self.ranks.get(other).is_some_and(is_above));
                }
            }
            if may_repeat {
                len = merge_repeats(&mut upper[..len], is_directed);
            }
            visit(node, &upper[..len]);
        });
    }

    /// Counts the triangles whose lowest node is `node`, and whose middle one is `held`.
    #[inline]
    fn close<M: Member>(
        &self,
        node: usize,
        upper: &[M],
        held: &UpperLists<M>,
        TriangleScratch { marks, found }: &mut TriangleScratch<M>,
    ) {
        if upper.len() < 2 {
            return;
        }
        let (marks, mut own) = (&mut marks[..], 0);
        upper.iter().for_each(|member| marks[member.node()] = member.arcs());
        for &middle in upper {
            let Some(tops) = held.get(middle.node()) else { continue };
            found.resize(found.len().max(tops.len()), M::default());
            let (found, mut len, mut of_middle) = (&mut found[..tops.len()], 0, 0u32);
            // Whether a top is marked is a toss-up.
            for &top in tops {
                found[len] = top;
                len += usize::from(marks[top.node()] != 0);
            }
            for top in &found[..len] {
                let mark = &mut marks[top.node()];
                own += u64::from(top.arcs());
                of_middle = of_middle.wrapping_add(*mark % (1 << COUNT_SHIFT));
                *mark = mark.wrapping_add(middle.arcs() << COUNT_SHIFT);
            }
            marks[middle.node()] = marks[middle.node()].wrapping_add(of_middle << COUNT_SHIFT);
        }
        let add = |node: usize, count: u64| {
            (count > 0).then(|| self.counts[node].fetch_add(count, Relaxed))
        };
        for member in upper {
            add(member.node(), (std::mem::take(&mut marks[member.node()]) >> COUNT_SHIFT).into());
        }
        add(node, own);
    }
}

/// Leaves each node once at the front, and returns how many there are. In a directed graph the
/// bits told the directions apart, and a node that had both now counts twice.
fn merge_repeats<M: Member>(members: &mut [M], is_directed: bool) -> usize {
    members.sort_unstable();
    let (mut len, mut start) = (0, 0);
    for at in 0..members.len() {
        if members.get(at + 1).is_none_or(|next| next.node() != members[at].node()) {
            let is_double = members[at].arcs() == 2 && !(is_directed && members[start].arcs() == 2);
            members[len] = M::new(members[at].node(), is_double);
            (len, start) = (len + 1, at + 1);
        }
    }
    len
}
