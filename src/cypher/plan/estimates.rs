//! The types that a pattern's nodes can have, and how many nodes and edges to expect.

use std::collections::BTreeMap;

use super::steps::NodeTest;
use crate::cypher::catalog::{GraphCatalog, SampledFigure};
use crate::cypher::check::program::{EdgeVariable, MatchPattern, Program, RowSlot};
use crate::cypher::parse::syntax::Direction;
use crate::graph::LabelId;

/// For each type of node.
#[derive(Clone)]
pub(super) struct NodeKinds {
    /// The share of its nodes that are expected to fit.
    likely: Vec<f64>,
    /// Whether any can, in a whole match.
    pub possible: Vec<bool>,
}

/// From one end of an edge: the length of its lists, and how many of their edges lead to a node that fits.
#[derive(Clone, Copy, Default)]
pub(super) struct Fanout {
    pub listed: f64,
    pub kept: f64,
}

pub(super) struct Estimates<'a> {
    catalog: &'a GraphCatalog,
    program: &'a Program,
    pattern: &'a MatchPattern,
    pub kinds: Vec<NodeKinds>,
    pub sizes: Vec<f64>,
    pub fanouts: Vec<[Fanout; 2]>,
}

impl<'a> Estimates<'a> {
    pub fn new(
        catalog: &'a GraphCatalog,
        program: &'a Program,
        pattern: &'a MatchPattern,
        known: &BTreeMap<RowSlot, NodeKinds>,
    ) -> Self {
        let types = 0..catalog.types.len();
        let kinds = Vec::from_iter(pattern.nodes.iter().map(|node| {
            let (known, share) = (known.get(&node.slot), |at| {
                node.labels
                    .iter()
                    .map(|key| catalog.share(at, &program.keys[key.0].0))
                    .fold(1.0, f64::min)
            });
            let shares = Vec::from_iter(types.clone().map(share));
            NodeKinds {
                likely: types
                    .clone()
                    .map(|at| known.map_or(1.0, |known| known.likely[at]).min(shares[at]))
                    .collect(),
                possible: types
                    .clone()
                    .map(|at| shares[at] > 0.0 && known.is_none_or(|known| known.possible[at]))
                    .collect(),
            }
        }));
        let mut all =
            Self { catalog, program, pattern, kinds, sizes: Vec::new(), fanouts: Vec::new() };
        let arcs = Vec::from_iter(pattern.edges.iter().map(|edge| all.arcs(edge)));
        if types.len() > 1 {
            let places = 0..pattern.edges.len();
            places
                .clone()
                .chain(places.rev())
                .for_each(|at| all.narrow(&pattern.edges[at], &arcs[at]));
        }
        all.sizes = all
            .kinds
            .iter()
            .map(|kinds| {
                types.clone().map(|at| kinds.likely[at] * all.len(at)).sum::<f64>().max(1.0)
            })
            .collect();
        all.fanouts = pattern
            .edges
            .iter()
            .zip(&arcs)
            .map(|(edge, arcs)| [0, 1].map(|end| all.fanout(edge, arcs, end)))
            .collect();
        all
    }

    fn len(&self, at: usize) -> f64 {
        (self.catalog.nodes(at).end - self.catalog.nodes(at).start) as f64
    }

    /// The types of the left and the right end of the edges that fit, and their counts.
    fn arcs(&self, edge: &EdgeVariable) -> Vec<([usize; 2], f64)> {
        let (counts, mut all) = (&self.catalog.edge_counts().all, Vec::new());
        let labels = edge.labels.as_ref().map_or(vec![[0, u64::MAX]], |labels| {
            labels.iter().map(|label| [label.index(); 2]).collect()
        });
        for (&(_, source, target), &count) in labels
            .into_iter()
            .flat_map(|[first, last]| counts.range((first, 0, 0)..=(last, usize::MAX, 0)))
        {
            all.extend((edge.direction != Direction::Left).then_some(([source, target], count)));
            all.extend(
                (edge.direction != Direction::Right && self.catalog.graph.is_directed())
                    .then_some(([target, source], count)),
            );
        }
        all
    }

    fn narrow(&mut self, edge: &EdgeVariable, arcs: &[([usize; 2], f64)]) {
        if matches!(edge.length, Some([0, _])) {
            return;
        }
        for end in 0..2 {
            let (other, mut seen) =
                (&self.kinds[edge.ends[1 - end]], vec![[false; 2]; self.catalog.types.len()]);
            for (types, _) in arcs {
                let ([likely, possible], far) = (&mut seen[types[end]], types[1 - end]);
                *likely |= edge.length.is_some() || other.likely[far] > 0.0;
                *possible |= edge.length.is_some() || other.possible[far];
            }
            let own = &mut self.kinds[edge.ends[end]];
            if own.likely.iter().zip(&seen).any(|(&share, seen)| share > 0.0 && seen[0]) {
                own.likely
                    .iter_mut()
                    .zip(&seen)
                    .filter(|(_, seen)| !seen[0])
                    .for_each(|(share, _)| *share = 0.0);
            }
            if self.catalog.edge_counts().is_exact {
                own.possible
                    .iter_mut()
                    .zip(&seen)
                    .for_each(|(possible, seen)| *possible &= seen[1]);
            }
        }
    }

    /// Of the edges between these types, the share whose node at that end is expected to fit.
    fn share(&self, edge: &EdgeVariable, end: usize, types: [usize; 2]) -> f64 {
        let (labels, share) = (
            &self.pattern.nodes[edge.ends[end]].labels,
            self.kinds[edge.ends[end]].likely[types[end]],
        );
        let (is_turned, node_labels) = (
            edge.direction == Direction::Left,
            labels.iter().map(|key| self.program.keys[key.0].0.clone()),
        );
        let types = if is_turned { [types[1], types[0]] } else { types };
        let sampled = || {
            self.catalog.sampled(SampledFigure::Share {
                types,
                label: first_label(edge),
                end: end ^ usize::from(is_turned),
                node_labels: node_labels.collect(),
            })
        };
        (!labels.is_empty() && share > 0.0 && share < 1.0).then(sampled).flatten().unwrap_or(share)
    }

    /// How many times the usual fanout it has at an end that one of the `bound` edges has reached from the same lists.
    pub fn bias<'e>(
        &self,
        edge: &EdgeVariable,
        end: usize,
        mut bound: impl Iterator<Item = &'e EdgeVariable>,
    ) -> f64 {
        let node = edge.ends[end];
        let is_alike = |other: &EdgeVariable| {
            let faces = |own: usize| {
                other.ends[own] == node
                    && (edge.direction == Direction::Either
                        || (other.direction == edge.direction) == (own == end))
            };
            other.labels == edge.labels && (faces(0) || faces(1))
        };
        let likeliest = self.kinds[node]
            .likely
            .iter()
            .position(|&share| share > 0.0)
            .filter(|_| bound.any(is_alike));
        let is_incoming = edge.direction == [Direction::Left, Direction::Right][end];
        let bias = |node_type| {
            Some(
                self.catalog.sampled(SampledFigure::Bias {
                    node_type,
                    label: first_label(edge),
                    is_incoming,
                })? * self.kinds[node].likely[node_type],
            )
        };
        likeliest.and_then(bias).unwrap_or(1.0).max(1.0)
    }

    fn fanout(&self, edge: &EdgeVariable, arcs: &[([usize; 2], f64)], end: usize) -> Fanout {
        let (own, other) =
            (|types| self.share(edge, end, types), |types| self.share(edge, 1 - end, types));
        let (size, total) = (self.sizes[edge.ends[end]], |share: &dyn Fn([usize; 2]) -> f64| {
            arcs.iter().map(|&(types, count)| count * share(types)).sum::<f64>().max(1.0)
        });
        let listed = total(&own) / size;
        let Some([least, most]) = edge.length else {
            return Fanout { listed, kept: total(&|types| own(types) * other(types)) / size };
        };
        let having: f64 = (0..self.catalog.types.len())
            .filter(|&at| arcs.iter().any(|arc| arc.0[end] == at))
            .map(|at| self.len(at))
            .sum();
        let further = total(&|_| 1.0) / having.max(1.0);
        let at_length = |length: u64| {
            if length == 0 { 1.0 } else { listed * further.powi(length.min(12) as i32 - 1) }
        };
        let paths: f64 = (least..=most.min(least.saturating_add(5))).map(at_length).sum();
        Fanout { listed: paths, kept: paths }
    }

    /// What a node must pass, unless all do, or all that come along an `edge`. So each bound node has a possible type.
    pub fn test(&self, node: usize, edge: Option<&EdgeVariable>) -> Option<NodeTest> {
        let (test, possible) = (self.scanned(node), &self.kinds[node].possible);
        let always_passes = |edge: &EdgeVariable| {
            let end = usize::from(edge.ends[1] == node);
            let fits = |(types, _): &([usize; 2], f64)| {
                possible[types[end]] || !self.kinds[edge.ends[1 - end]].possible[types[1 - end]]
            };
            self.catalog.edge_counts().is_exact && self.arcs(edge).iter().all(fits)
        };
        let is_met = test.0.iter().all(|run| run.1.is_empty())
            && (test.0.len() == possible.len() || edge.is_some_and(always_passes));
        (!is_met).then_some(test)
    }

    /// The nodes that a scan reads.
    pub fn scanned(&self, node: usize) -> NodeTest {
        let types = &self.kinds[node].possible;
        let labels = &self.pattern.nodes[node].labels;
        let unsure = |at| {
            labels
                .iter()
                .copied()
                .filter(|key| self.catalog.share(at, &self.program.keys[key.0].0) < 1.0)
                .collect()
        };
        NodeTest(
            (0..types.len())
                .filter(|&at| types[at])
                .map(|at| (self.catalog.nodes(at), unsure(at)))
                .collect(),
        )
    }

    /// Whether two edges of the pattern could match the same one, and may not.
    pub fn are_rivals(&self, a: &EdgeVariable, b: &EdgeVariable) -> bool {
        let share_label = a
            .labels
            .as_ref()
            .zip(b.labels.as_ref())
            .is_none_or(|(a, b)| a.iter().any(|label| b.contains(label)));
        let meet = |a: usize, b: usize| {
            self.kinds[a].possible.iter().zip(&self.kinds[b].possible).any(|(a, b)| a & b)
        };
        let may_align = |is_turned: bool| {
            let is_free = a.direction == Direction::Either || b.direction == Direction::Either;
            (is_free || (a.direction != b.direction) == is_turned)
                && (0..2).all(|end| meet(a.ends[end], b.ends[end ^ usize::from(is_turned)]))
        };
        a.clause == b.clause
            && share_label
            && (a.length.or(b.length).is_some() || may_align(false) || may_align(true))
    }
}

fn first_label(edge: &EdgeVariable) -> Option<LabelId> {
    edge.labels.as_ref()?.first().copied()
}
