//! What a query knows of its graph: the types of its nodes, counts of its edges, and perhaps their reverse.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use crate::column::PropertyType;
use crate::graph::{Adjacency, DerivedArcs, Graph, LabelId, NodeId, NodeType, Schema};
use crate::sync::Mutex;

/// The nodes of each type that an estimate looks at, and the edges of each of those.
const SAMPLED_NODES: u64 = 256;
const SAMPLED_EDGES: usize = 1024;

pub(super) struct GraphCatalog {
    pub graph: Graph,
    pub types: Vec<NodeType>,
    pub edge_properties: Vec<(String, PropertyType)>,
    sampled: OnceLock<EdgeCounts>,
    exact: OnceLock<EdgeCounts>,
    figures: Mutex<BTreeMap<SampledFigure, Option<f64>>>,
    /// The incoming edges, once a query has built them.
    pub reverse: OnceLock<DerivedArcs>,
    /// The nanoseconds that those would have saved so far, by the planner's estimates.
    pub regret: AtomicU64,
}

/// How many arcs there are for each label, type of source and type of target.
pub(super) struct EdgeCounts {
    pub all: BTreeMap<(u64, usize, usize), f64>,
    /// What is not listed is then not there.
    pub is_exact: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SampledFigure {
    /// How many times the average degree a node has that was reached by one of those edges.
    Bias { node_type: usize, label: Option<LabelId>, is_incoming: bool },
    /// Of the edges from one type to another, the share whose source (0) or target (1) has these labels.
    Share { types: [usize; 2], label: Option<LabelId>, end: usize, node_labels: Vec<Arc<str>> },
}

impl GraphCatalog {
    pub fn new(graph: &Graph) -> Self {
        let Schema { node_types: types, edge_properties } = graph.schema();
        let (sampled, exact, figures, reverse, regret) = Default::default();
        Self {
            graph: graph.clone(),
            types,
            edge_properties,
            sampled,
            exact,
            figures,
            reverse,
            regret,
        }
    }

    pub fn nodes(&self, at: usize) -> Range<u64> {
        self.types[at].nodes.start.index()..self.types[at].nodes.end.index()
    }

    #[inline]
    pub fn type_of(&self, node: NodeId) -> usize {
        self.types
            .partition_point(|one| one.nodes.end <= node)
            .min(self.types.len().saturating_sub(1))
    }

    pub fn property_type(&self, at: usize, name: &str) -> Option<&PropertyType> {
        self.types
            .get(at)?
            .properties
            .iter()
            .find(|property| property.0 == name)
            .map(|property| &property.1)
    }

    /// The share of a type's nodes that have a label. It is 0 or 1 only if that is certain.
    pub fn share(&self, at: usize, label: &str) -> f64 {
        let own = &self.types[at];
        if own.name.as_deref() == Some(label) {
            return 1.0;
        } else if !own.labels.iter().any(|name| name == label) {
            return 0.0;
        }
        let column = self.graph.node_label_of(own.name.as_deref(), label).ok();
        let count = column.and_then(|column| column.stored_count()).filter(|&count| count > 0);
        count
            .map_or(0.5, |count| {
                count as f64 / (own.nodes.end.index() - own.nodes.start.index()) as f64
            })
            .min(1.0)
    }

    /// The incoming edges, if they are stored or have been built.
    pub fn incoming(&self) -> Option<Adjacency<'_>> {
        self.reverse
            .get()
            .map(|arcs| self.graph.outgoing().turned_to(arcs))
            .or(self.graph.incoming())
    }

    /// From a sample, which is taken once.
    pub fn sampled(&self, question: SampledFigure) -> Option<f64> {
        if let Some(&known) = self.figures.lock().get(&question) {
            return known;
        }
        let sample = |at: usize| {
            self.nodes(at)
                .step_by(self.nodes(at).count().div_ceil(SAMPLED_EDGES).max(1))
                .map(NodeId::new)
        };
        let labeled = |edges, label: Option<LabelId>| {
            label.map_or(edges, |label| Adjacency::labeled(edges, label))
        };
        let answer = match question {
            SampledFigure::Bias { node_type, label, is_incoming } => {
                let edges = labeled(
                    if is_incoming { self.incoming()? } else { self.graph.outgoing() },
                    label,
                );
                let degrees = sample(node_type).map(|node| edges.degree(node) as f64);
                let [count, sum, squares] =
                    degrees.fold([0.0; 3], |[count, sum, squares], degree| {
                        [count + 1.0, sum + degree, squares + degree * degree]
                    });
                (sum > 0.0).then(|| squares * count / (sum * sum))
            }
            SampledFigure::Share { types, label, end, ref node_labels } => {
                let (edges, own) =
                    (labeled(self.graph.outgoing(), label), self.types[types[end]].name.as_deref());
                let columns = Vec::from_iter(
                    node_labels.iter().filter_map(|name| self.graph.node_label_of(own, name).ok()),
                );
                let pairs = sample(types[0]).flat_map(|source| {
                    edges.neighbors(source).take(8).map(move |target| [source, target])
                });
                let fits = Vec::from_iter(
                    pairs
                        .filter(|ends| self.type_of(ends[1]) == types[1])
                        .map(|ends| columns.iter().all(|column| column.get(ends[end]).is_some())),
                );
                Some(fits.iter().filter(|&&fits| fits).count() as f64 / fits.len() as f64)
                    .filter(|&share| share > 0.0)
            }
        };
        self.figures.lock().insert(question, answer);
        answer
    }

    pub fn has_incoming(&self) -> bool {
        self.incoming().is_some()
    }

    pub fn edge_counts(&self) -> &EdgeCounts {
        self.exact.get().unwrap_or_else(|| {
            self.sampled.get_or_init(|| {
                if !self.graph.has_types() && !self.graph.has_labels() {
                    return EdgeCounts {
                        all: [((0, 0, 0), self.graph.most_arcs() as f64)].into(),
                        is_exact: false,
                    };
                }
                let mut all = BTreeMap::new();
                for nodes in (0..self.types.len()).map(|at| self.nodes(at)) {
                    let stride = (nodes.end - nodes.start).div_ceil(SAMPLED_NODES).max(1);
                    self.count(
                        nodes.step_by(stride as usize),
                        stride as f64,
                        SAMPLED_EDGES,
                        &mut all,
                    );
                }
                EdgeCounts { all, is_exact: false }
            })
        })
    }

    /// Counts all edges, unless it has. Says whether it did.
    pub fn count_exactly(&self) -> bool {
        const AT_ONCE: u64 = 1 << 14;
        let (is_new, len) = (self.exact.get().is_none(), self.graph.node_count());
        if is_new {
            let count = |part: u64| {
                let mut own = BTreeMap::new();
                self.count(
                    part * AT_ONCE..len.min((part + 1) * AT_ONCE),
                    1.0,
                    usize::MAX,
                    &mut own,
                );
                own
            };
            let (parts, mut all): (Vec<_>, _) =
                ((0..len.div_ceil(AT_ONCE)).into_par_iter().map(count).collect(), BTreeMap::new());
            parts
                .into_iter()
                .flatten()
                .for_each(|(kind, count)| *all.entry(kind).or_default() += count);
            _ = self.exact.set(EdgeCounts { all, is_exact: true });
        }
        is_new
    }

    fn count(
        &self,
        nodes: impl Iterator<Item = u64>,
        weight: f64,
        most: usize,
        all: &mut BTreeMap<(u64, usize, usize), f64>,
    ) {
        for node in nodes.map(NodeId::new) {
            let (arcs, source) =
                (self.graph.outgoing().labeled_neighbors(node), self.type_of(node));
            let weight = weight * (arcs.size_hint().0 as f64 / most as f64).max(1.0);
            let mut kinds = arcs
                .take(most)
                .map(|(label, target)| (label.index(), source, self.type_of(target)))
                .peekable();
            while let Some(kind) = kinds.next() {
                *all.entry(kind).or_default() +=
                    weight * (1 + std::iter::from_fn(|| kinds.next_if_eq(&kind)).count()) as f64;
            }
        }
    }
}
