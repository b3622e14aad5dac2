//! Personalised PageRank near its starts, by pushing (Andersen, Chung and Lang).
//!
//! A node's *residue* is score that has reached it, and has yet to stay or go on. Only a node whose residue is at
//! least the tolerance for each of its edges is pushed, so the work does not depend on the rest of the graph.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::depths::ARCS_FOR_A_LIST;
use super::page_rank::PageRank;
use super::weighted::WeighedLists;
use crate::error::{Error, Result};
use crate::graph::{Adjacency, NodeId};

struct Pushed {
    score: f64,
    residue: f64,
    /// The residue from which it is pushed.
    enough: f64,
}

struct Pushes<'a> {
    edges: Adjacency<'a>,
    tolerance: f64,
    nodes: HashMap<u64, Pushed, FixedState>,
    due: Vec<u64>,
}

impl Pushes<'_> {
    #[inline]
    fn give(&mut self, node: u64, residue: f64) {
        let own = self.nodes.entry(node).or_insert_with(|| Pushed {
            score: 0.0,
            residue: 0.0,
            enough: self.tolerance * self.edges.degree(NodeId::new(node)).max(1) as f64,
        });
        let was_due = own.residue >= own.enough;
        own.residue += residue;
        self.due.extend((!was_due && own.residue >= own.enough).then_some(node));
    }
}

impl Analysis<'_> {
    /// The nodes near the [starts](PageRank::from_nodes) with their scores, the highest first.
    ///
    /// Besides the starts' own, it reads at most about 1 / (tolerance × (1 - damping)) edges, however large the graph, and on one thread. Here the
    /// tolerance is 1e-6 unless it is set. A score is a little below that of [`page_rank`](Self::page_rank): in an
    /// undirected graph without weights, by at most the tolerance times the node's degree.
    pub fn local_page_rank(&self, settings: &PageRank) -> Result<Vec<(NodeId, f64)>> {
        settings.check()?;
        let (starts, damping, edges) = (settings.shares(self)?, settings.damping, self.edges);
        let needs = |what| Err(Error::invalid(format!("a local PageRank needs {what}")));
        let tolerance = match settings.local_tolerance() {
            _ if starts.is_empty() => return needs("nodes to start from"),
            _ if damping == 1.0 => return needs("a damping below 1"),
            None => return needs("a tolerance in place of iterations"),
            Some(tolerance) => tolerance,
        };
        let unit = (settings.weighted && self.graph().has_weights()).then_some(1.0);
        let mut pushes = Pushes { edges, tolerance, nodes: HashMap::default(), due: Vec::new() };
        starts.iter().for_each(|&(start, share)| pushes.give(start.index(), share));
        // A start is pushed once, even if it is a hub.
        let mut nodes = Vec::from_iter(pushes.nodes.keys().copied());
        nodes.sort_unstable();
        pushes.due.clear();
        pushes
            .nodes
            .values_mut()
            .for_each(|own| own.enough = own.enough.min(own.residue.max(tolerance)));
        let (mut lists, mut pace, mut stranded) =
            (WeighedLists::default(), ProgressTicker::default(), 0.0);
        while !nodes.is_empty() {
            let (mut arcs, mut odd) = (0, None);
            lists.for_each(edges, unit, &nodes, |node, targets, weights| {
                let Some(own) = pushes.nodes.get_mut(&node) else { return };
                let residue = std::mem::take(&mut own.residue);
                (own.score, own.enough) = (
                    own.score + (1.0 - damping) * residue,
                    tolerance * targets.len().max(1) as f64,
                );
                arcs += ARCS_FOR_A_LIST + targets.len() as u64;
                if !weights.iter().all(|weight| (0.0..=f64::MAX).contains(weight)) {
                    return odd = Some(node);
                }
                // No sum of weights overflows in this unit.
                let heaviest = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
                let weight = |at: usize| weights.get(at).map_or(1.0, |weight| weight / heaviest);
                match (0..targets.len()).map(weight).sum() {
                    0.0 => stranded += damping * residue,
                    total => {
                        let shares = targets.iter().enumerate().filter(|&(at, _)| weight(at) > 0.0);
                        shares.for_each(|(at, &to)| {
                            pushes.give(to, damping * residue * weight(at) / total)
                        })
                    }
                }
            });
            odd.map_or(Ok(0.0), |node| self.check_list(NodeId::new(node), f64::MAX))?;
            pace.spend(self, Stage::Round(1), arcs)?;
            if pushes.due.is_empty() && stranded >= tolerance {
                let jumps = std::mem::take(&mut stranded);
                starts.iter().for_each(|&(start, share)| pushes.give(start.index(), share * jumps));
            }
            nodes = std::mem::take(&mut pushes.due);
        }
        let score = |(node, own): (u64, Pushed)| {
            (NodeId::new(node), own.score + (1.0 - damping) * own.residue)
        };
        let mut scores = Vec::from_iter(pushes.nodes.into_iter().map(score));
        scores.retain(|&(node, score)| score > 0.0 && node.index() < self.graph().node_count());
        scores.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        Ok(scores)
    }
}
