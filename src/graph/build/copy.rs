//! Gives a builder all that a graph holds.

use super::GraphBuilder;
use super::rows::{Field, FieldRole, Row};
use crate::error::Result;
use crate::graph::tables::{ColumnSpec, TableId};
use crate::graph::{Edge, Graph, NodeId, NodeKey};

impl GraphBuilder {
    /// Adds the nodes and edges of a graph or a view, with their types, labels and properties. An
    /// undirected edge goes both ways if the builder is directed.
    ///
    /// A builder that has no [rule for repeats](Self::with_repeats) takes that of the graph.
    pub fn add_graph(&mut self, graph: &Graph) -> Result<()> {
        let (state, tables) = (graph.state(), graph.tables());
        self.follow(graph)?;
        let columns = |builder: &mut Self, table: TableId, owner: Option<&str>| {
            let open = |spec: &ColumnSpec| {
                let role = if spec.is_label { FieldRole::Label } else { FieldRole::Property };
                let field = builder.field(Field {
                    kind: spec.kind.clone(),
                    ..Field::new(owner, &spec.name, role)
                })?;
                Ok((field, state.checked_cells(table, spec.id)?))
            };
            tables.columns(table).iter().map(open).collect::<Result<Vec<_>>>()
        };
        let key = |node| graph.key(node).unwrap_or(NodeKey::Int(0));
        let (mut row, mut nodes) = (Row::default(), graph.nodes().peekable());
        for (at, table) in tables.nodes.iter().enumerate() {
            let (columns, end) = (
                columns(self, TableId::Nodes(at), Some(&table.name))?,
                state.rows(TableId::Nodes(at)).end,
            );
            while let Some(node) =
                nodes.next_if(|&node: &NodeId| graph.whole_node(node).index() < end)
            {
                self.options().cancel.check()?;
                row.clear();
                for &(field, cells) in &columns {
                    cells
                        .get(graph.whole_node(node).index())
                        .map_or(Ok(()), |value| row.push(field, "", &value))?;
                }
                self.add_node_row(key(node), &row)?;
            }
        }
        let (columns, mut list, mut edge) =
            (columns(self, TableId::Edges, None)?, None, Edge::new(0, 0));
        for stored in graph.edges() {
            self.options().cancel.check()?;
            if list.replace((stored.source, stored.label)) != Some((stored.source, stored.label)) {
                (edge.source, edge.label) = (
                    key(stored.source),
                    stored.label.and_then(|label| graph.label_name(label)).map(Into::into),
                );
            }
            (edge.target, edge.weight) = (key(stored.target), stored.weight);
            row.clear();
            for &(field, cells) in &columns {
                cells.get(stored.id.index()).map_or(Ok(()), |value| row.push(field, "", &value))?;
            }
            self.add_row(&edge, &row)?;
            if self.is_directed() && !graph.is_directed() && stored.source != stored.target {
                self.add_row(
                    &Edge {
                        source: edge.target.clone(),
                        target: edge.source.clone(),
                        ..edge.clone()
                    },
                    &row,
                )?;
            }
        }
        Ok(())
    }
}
