use std::fmt;

use super::numbering::Numbering;
use crate::error::{Error, Result};
use crate::graph::arcs::{ArcsWriter, DenseArc};
use crate::graph::stored::GraphHead;
use crate::graph::tables::Tables;
use crate::graph::{Graph, NodeId};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};

/// Builds a directed [`Graph`] from edges that are already in order, encoding them as they come.
///
/// Nothing is sorted or spilled but the encoded graph itself, so it suits the largest graphs. It
/// writes the same bytes as a [`GraphBuilder`](crate::GraphBuilder) that is given the same nodes and edges.
///
/// ```
/// use tersedb::{BuildOptions, NodeId, SortedGraphBuilder};
///
/// let mut builder = SortedGraphBuilder::new(1000, BuildOptions::new())?;
/// builder.add_edge(NodeId::new(3), NodeId::new(7))?;
/// assert_eq!(builder.build()?.node_count(), 1000);
/// # Ok::<(), tersedb::Error>(())
/// ```
pub struct SortedGraphBuilder {
    arcs: ArcsWriter,
    node_count: u64,
    edge_count: u64,
    last: Option<(u64, u64)>,
    report: Report,
    options: BuildOptions,
}

impl SortedGraphBuilder {
    /// A builder of a graph whose nodes are the integers below `node_count`.
    pub fn new(node_count: u64, options: BuildOptions) -> Result<Self> {
        let arcs = ArcsWriter::new(node_count, None, &options)?;
        Ok(Self { arcs, node_count, edge_count: 0, last: None, report: Report::default(), options })
    }

    /// Adds an edge. Edges come by source and then by target, and may repeat.
    #[inline]
    pub fn add_edge(&mut self, source: NodeId, target: NodeId) -> Result<()> {
        let edge @ (source, target) = (source.index(), target.index());
        if self.last >= Some(edge) || source.max(target) >= self.node_count {
            return self.pass_over(edge);
        }
        self.last = Some(edge);
        self.edge_count += 1;
        self.arcs.push(DenseArc { source, label: 0, target })
    }

    /// Builds the graph outside any store.
    pub fn build(self) -> Result<Graph> {
        Graph::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    #[cold]
    fn pass_over(&mut self, edge: (u64, u64)) -> Result<()> {
        match self.last {
            Some(last) if last == edge => {
                self.report.repeats += 1;
                Ok(())
            }
            Some(last) if last > edge => {
                Err(Error::invalid(format!("the edge {edge:?} comes after {last:?}")))
            }
            _ => Err(Error::invalid(format!(
                "the edge {edge:?} leaves the {} nodes",
                self.node_count
            ))),
        }
    }
}

impl Encode for SortedGraphBuilder {
    const KIND: Kind = Kind::Graph;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        Numbering::write_range(0, self.node_count, out)?;
        out.nested("out", |out| self.arcs.write(out))?;
        let (edge_count, layout) = (self.edge_count, self.options.layout);
        GraphHead { edge_count, directed: true, layout, ..GraphHead::default() }
            .write(&Tables::default(), out)?;
        Ok(self.report)
    }
}

impl fmt::Debug for SortedGraphBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("SortedGraphBuilder").field("nodes", &self.node_count))
            .field("edges", &self.edge_count)
            .finish()
    }
}
