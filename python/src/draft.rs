//! A builder or an update of any kind, and how input reaches it.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tersedb::input::Input;
use tersedb::*;

use crate::columns::Column;
use crate::errors::Result;

#[allow(clippy::large_enum_variant, reason = "a whole build has only one")]
pub enum Draft {
    Graph(GraphBuilder),
    Map(MapBuilder),
    Set(SetBuilder),
    Multiset(MultisetBuilder),
    Sums(PrefixSumsBuilder),
    SetList(SetListBuilder),
    Tree(TreeBuilder),
    Bits(BitVectorBuilder),
    GraphUpdate(GraphUpdate),
    MapUpdate(MapUpdate),
    SetUpdate(SetUpdate),
}

/// `$put` for the builder in `$draft`, whatever its type.
macro_rules! with_builder {
    ($draft:expr, |$builder:ident| $put:expr) => {
        $crate::draft::with_builder!($draft, $builder, $put, Graph Map Set Multiset Sums SetList Tree Bits GraphUpdate MapUpdate SetUpdate)
    };
    ($draft:expr, $builder:ident, $put:expr, $($kind:ident)*) => {
        match $draft { $($crate::draft::Draft::$kind($builder) => $put,)* }
    };
}
pub(crate) use with_builder;

/// What is done with an input.
#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Add,
    Remove,
    AddNodes,
    RemoveNodes,
    SetEdges,
}

impl Action {
    pub fn named(name: &str) -> Self {
        match name {
            "remove" => Self::Remove,
            "add_nodes" => Self::AddNodes,
            "remove_nodes" => Self::RemoveNodes,
            "set_edges" => Self::SetEdges,
            _ => Self::Add,
        }
    }
}

impl Draft {
    pub fn read(&mut self, action: Action, input: Input) -> tersedb::Result<input::Summary> {
        match (self, action) {
            (Self::Graph(graph), _) => input.read_graph(graph),
            (Self::Map(map), _) => input.read_map(map),
            (Self::Set(set), _) => input.read_set(set),
            (Self::Multiset(multiset), _) => input.read_multiset(multiset),
            (Self::Sums(sums), _) => input.read_prefix_sums(sums),
            (Self::SetList(sets), _) => input.read_set_list(sets),
            (Self::Tree(tree), _) => input.read_tree(tree),
            (Self::Bits(bits), _) => input.read_bit_vector(bits),
            (Self::GraphUpdate(graph), Action::Remove) => input.read_graph_removals(graph),
            (Self::GraphUpdate(graph), Action::RemoveNodes) => {
                input.read_graph_node_removals(graph)
            }
            (Self::GraphUpdate(graph), Action::SetEdges) => input.read_graph_settings(graph),
            (Self::GraphUpdate(graph), _) => input.read_graph_additions(graph),
            (Self::MapUpdate(map), Action::Remove) => input.read_map_removals(map),
            (Self::MapUpdate(map), _) => input.read_map_additions(map),
            (Self::SetUpdate(set), Action::Remove) => input.read_set_removals(set),
            (Self::SetUpdate(set), _) => input.read_set_additions(set),
        }
    }

    pub fn add(&mut self, action: Action, columns: [Option<&Column>; 4]) -> Result<()> {
        let [Some(first), second, labels, weights] = columns else { return Ok(()) };
        if let (Self::SetList(_) | Self::Tree(_), Some(values)) = (&self, second) {
            let mut values = values.iter().map(|value| value.number());
            return first.iter().try_for_each(|len| {
                self.add_list(
                    values.by_ref().take(len.number()? as usize).collect::<PyResult<_>>()?,
                )
            });
        }
        if let (Self::Graph(graph), None, None) = (&mut *self, labels, weights)
            && let (Some(sources), Some(targets)) = (first.ids(), second.and_then(Column::ids))
        {
            return Ok(sources
                .iter()
                .zip(targets)
                .try_for_each(|(&u, &v)| graph.add_edge(u, v))?);
        }
        for at in 0..first.len() {
            let (value, other) = (first.get(at), second.map(|column| column.get(at)));
            let edge = |target| -> PyResult<Edge<'_>> {
                let mut edge = Edge::new(first.get(at).key()?, target);
                edge.label = labels.map(|labels| labels.get(at).text()).transpose()?;
                edge.weight = weights.map(|weights| weights.get(at).weight()).transpose()?;
                Ok(edge)
            };
            match (&mut *self, action, other) {
                (Self::Graph(graph), _, Some(target)) => graph.add(edge(target.key()?)?),
                (Self::Graph(graph), ..) => graph.add_node(value.key()?),
                (Self::GraphUpdate(graph), Action::Remove, Some(target)) => {
                    graph.remove(edge(target.key()?)?)
                }
                (Self::GraphUpdate(graph), _, Some(target)) => graph.add(edge(target.key()?)?),
                (Self::GraphUpdate(graph), Action::RemoveNodes, _) => {
                    graph.remove_node(value.key()?)
                }
                (Self::GraphUpdate(graph), ..) => graph.add_node(value.key()?),
                (Self::Map(map), _, Some(other)) => map.insert(value.text()?, other.text()?),
                (Self::Map(map), ..) => map.insert_key(value.text()?),
                (Self::MapUpdate(map), Action::Remove, _) => map.remove(value.text()?),
                (Self::MapUpdate(map), _, Some(other)) => map.insert(value.text()?, other.text()?),
                (Self::MapUpdate(map), ..) => map.insert_key(value.text()?),
                (Self::Set(set), ..) => set.insert(value.number()?),
                (Self::SetUpdate(set), Action::Remove, _) => set.remove(value.number()?),
                (Self::SetUpdate(set), ..) => set.insert(value.number()?),
                (Self::Multiset(multiset), ..) => multiset.insert(value.number()?),
                (Self::Sums(sums), ..) => sums.push(value.number()?),
                (Self::Bits(bits), ..) => bits.push(value.number()? != 0),
                (Self::SetList(_) | Self::Tree(_), ..) => Ok(()),
            }?;
        }
        Ok(())
    }

    fn add_list(&mut self, values: Vec<u64>) -> Result<()> {
        let label = |&label: &u64| {
            u32::try_from(label)
                .map_err(|_| PyValueError::new_err(format!("the label {label} is not below 2^32")))
        };
        match self {
            Self::Tree(tree) => {
                Ok(tree.add_path(&values.iter().map(label).collect::<PyResult<Vec<_>>>()?)?)
            }
            Self::SetList(sets) => Ok(sets.push(values)?),
            _ => Ok(()),
        }
    }
}
