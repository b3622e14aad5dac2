//! Distances from one node, by delta-stepping (Meyer and Sanders) on all threads.
//!
//! Each step relaxes the nodes whose distances lie within a *window* of the nearest. A wide window has work for all
//! threads, but a node in it may get nearer and be relaxed again. The window narrows while that happens often, so no
//! graph takes much longer than Dijkstra's search would.

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::depths::{ARCS_FOR_A_LIST, LEAST_SHARED};
use super::node_table::{NodeSet, Numbers, filled};
use super::radix_heap::RadixHeap;
use super::weighted::Lengths;
use crate::column::Weight;
use crate::error::Result;
use crate::graph::{EdgeId, NodeId};
use crate::set_list::{PickLimits, PickedLists};

impl Analysis<'_> {
    /// Each node that `start` reaches, with its least total weight, nearest first.
    ///
    /// Integer weights add up exactly, and on a graph without weights each edge counts as 1. It
    /// fails on a negative or NaN weight, and on a total past `i64::MAX`.
    pub fn distances(&self, start: NodeId) -> Result<Vec<(NodeId, Weight)>> {
        let (mut search, mut reached) = (DeltaStepping::new(self, start)?, Vec::new());
        search.run(|node| reached.push((0, node)))?;
        reached.iter_mut().for_each(|(distance, node)| *distance = search.distance(*node));
        reached.sort_unstable();
        let total = |(distance, node)| Ok((NodeId::new(node), search.lengths.total(distance)?));
        reached.into_iter().map(total).collect()
    }

    /// The same for every node, as floats. A node that is not reached has infinity. It spares the sort.
    pub fn distance_table(&self, start: NodeId) -> Result<Vec<f64>> {
        let mut search = DeltaStepping::new(self, start)?;
        search.run(|_| {})?;
        let lengths = search.lengths;
        let float =
            |nearness: u64| if nearness == 0 { f64::INFINITY } else { lengths.float(!nearness) };
        match search.nearness {
            Numbers::Wide(all) => Ok(all.into_iter().map(|one| float(one.into_inner())).collect()),
            nearness => {
                let mut table = filled(self.graph().node_count(), 0.0)?;
                table.iter_mut().zip(0..).for_each(|(own, node)| *own = float(nearness.get(node)));
                Ok(table)
            }
        }
    }

    /// A usual weight over the mean degree, as they advise, and twice that.
    fn first_window(&self) -> f64 {
        const SAMPLES: u64 = 31;
        let (graph, edges) = (self.graph(), self.graph().whole().edge_count());
        let weight = |at: u64| {
            graph.weight(EdgeId::new(edges / SAMPLES * at + edges % SAMPLES * at / SAMPLES))
        };
        let sample = (0..SAMPLES).filter_map(weight).map(Weight::to_f64);
        let mut sample =
            Vec::from_iter(sample.filter(|weight| *weight > 0.0 && weight.is_finite()));
        sample.sort_unstable_by(f64::total_cmp);
        let degree = graph.most_arcs() as f64 / graph.whole().node_count() as f64;
        sample.get(sample.len() / 2).map_or(0.0, |usual| 2.0 * usual / degree.max(1.0))
    }
}

struct DeltaStepping<'a> {
    analysis: &'a Analysis<'a>,
    lengths: Lengths,
    /// The complement of each node's distance so far, so that 0 is farther than all.
    nearness: Numbers,
    /// A node comes again each time that it gets nearer.
    queue: RadixHeap,
}

/// One thread's memory.
type Scratch = (PickedLists, Vec<u64>);

impl<'a> DeltaStepping<'a> {
    fn new(analysis: &'a Analysis<'a>, start: NodeId) -> Result<Self> {
        let graph = analysis.graph();
        analysis.check_start(start)?;
        let (lengths, mut queue) = (Lengths::of(analysis)?, RadixHeap::new());
        let nearness = Numbers::new(graph, graph.node_count(), u64::MAX);
        nearness.set(start.index(), !0);
        queue.push([0, start.index()]);
        Ok(Self { analysis, lengths, nearness, queue })
    }

    #[inline(always)]
    fn distance(&self, node: u64) -> u64 {
        !self.nearness.get(node)
    }

    /// Calls `reach` once for each node that it reaches.
    fn run(&mut self, mut reach: impl FnMut(u64)) -> Result<()> {
        const MOST_HALVINGS: i32 = 1 << 11;
        let (analysis, graph, stage) = (self.analysis, self.analysis.graph(), Stage::Round(1));
        let (widest, mut halvings, mut relaxed) = (analysis.first_window(), 0, NodeSet::new(graph));
        let (mut entries, mut nodes, mut again) = (Vec::new(), Vec::new(), Vec::new());
        let (mut scratch, mut pace) = (Scratch::default(), ProgressTicker::default());
        let (mut work, mut wasted, mut reached, mut list_cost) = (0u64, 0u64, 0, ARCS_FOR_A_LIST);
        let (lengths, most_work) = (self.lengths, graph.most_arcs());
        loop {
            let window = if halvings == 0 { widest } else { libm::ldexp(widest, -halvings) };
            self.queue.pop_window(|nearest| lengths.bits_within(nearest, window), &mut entries);
            let Some(&[nearest, _]) = entries.first().filter(|_| work <= most_work) else {
                return Ok(());
            };
            lengths.total(nearest)?;
            for [distance, node] in entries.drain(..) {
                if self.distance(node) != distance {
                } else if relaxed.insert(NodeId::new(node)) {
                    reach(node);
                    nodes.push(node);
                } else {
                    again.push(node);
                }
            }
            reached += nodes.len();
            for (nodes, work) in [(&mut again, &mut wasted), (&mut nodes, &mut work)] {
                let (count, cost) = (nodes.len() as u64, list_cost * nodes.len() as u64);
                let arcs = if cost < LEAST_SHARED {
                    pace.spend(analysis, stage, cost)?;
                    self.relax(&mut scratch, nodes, &mut entries)
                } else {
                    let tasks = nodes.chunks((nodes.len() / 32).clamp(1, 512));
                    analysis.gather(stage, tasks, &mut entries, |scratch, nodes, found| {
                        self.relax(scratch, nodes, found)
                    })?
                };
                list_cost =
                    arcs.checked_div(count).map_or(list_cost, |degree| ARCS_FOR_A_LIST + degree);
                *work = work.saturating_add(arcs);
                nodes.clear();
            }
            entries.drain(..).for_each(|entry| self.queue.push(entry));
            // Outdated entries must not grow with the edges.
            self.queue.prune(4 * reached, |[distance, node]| !self.nearness.get(node) == distance);
            halvings = match wasted {
                _ if wasted > work / 2 => (2 * halvings + 1).min(MOST_HALVINGS),
                _ if wasted < work / 4 => (halvings - 1).max(0),
                _ => halvings,
            };
        }
    }

    /// Appends the entries of the neighbours that get nearer, and counts the arcs.
    fn relax(
        &self,
        (lists, weights): &mut Scratch,
        nodes: &[u64],
        found: &mut Vec<[u64; 2]>,
    ) -> u64 {
        let (edges, count) = (self.analysis.edges, self.analysis.graph().node_count());
        edges.for_each_picked(nodes, PickLimits::WHOLE, lists, |nodes, lists| {
            edges.weigh(nodes, lists, weights);
            let mut rest = &mut weights[..];
            for (&node, list) in nodes.iter().zip(lists.iter()) {
                self.lengths.add_to_all(
                    self.distance(node),
                    rest.split_off_mut(..list.len()).unwrap_or_default(),
                );
            }
            let (start, offers) = (found.len(), weights.iter().zip(&lists.members));
            self.nearness.keep_raising(
                count,
                offers.map(|(&distance, &node)| [!distance, node]),
                found,
            );
            found[start..].iter_mut().for_each(|entry| entry[0] = !entry[0]);
            if found.len() as u64 > 2 * count {
                found.retain(|&[distance, node]| self.distance(node) == distance);
            }
        })
    }
}
