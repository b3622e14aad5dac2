//! A table of nodes or of edges, all of whose columns are kept.

use crate::input::bytes::Source;

/// A table for [`Input::table`](super::Input::table), in any format that has columns.
///
/// Its header may be that of `neo4j-admin import` or of Gremlin's CSV.
///
/// ```
/// use tersedb::GraphBuilder;
/// use tersedb::input::{Input, Source, Table};
///
/// let people = Source::reader("people.csv", "id,name\n1,Ada\n2,Alan\n".as_bytes());
/// let knows = Source::reader("knows.csv", "from,to,since\n1,2,1936\n".as_bytes());
/// let mut builder = GraphBuilder::directed();
/// Input::default()
///     .table(Table::nodes([people]).of_type("Person"))
///     .table(Table::edges([knows]).label("KNOWS").between("Person", "Person"))
///     .read_graph(&mut builder)?;
/// let graph = builder.build()?;
/// let ada = graph.node("Person:1").unwrap();
/// assert_eq!(graph.node_property("name")?.get(ada), Some("Ada".into()));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Table {
    pub(in crate::input) sources: Vec<Source>,
    pub(in crate::input) subject: TableSubject,
}

/// What the caller said of a table's rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct TableSubject {
    pub has_nodes: bool,
    /// Those of its nodes, or of its sources and its targets. An empty one is not given.
    pub types: [String; 2],
    pub labels: Vec<String>,
}

impl Table {
    /// Nodes, in one or more parts. Their id is the first column that there is of `:ID`, `~id`, `id`,
    /// `node` and `name`. In an update it sets the columns that it has, and a null clears one.
    pub fn nodes(sources: impl IntoIterator<Item = impl Into<Source>>) -> Self {
        Self {
            subject: TableSubject { has_nodes: true, ..TableSubject::default() },
            ..Self::edges(sources)
        }
    }

    /// Edges, in one or more parts. Unless there is [another rule](super::Input::repeats), repeats are
    /// parallel edges. A new graph stores its incoming edges too.
    pub fn edges(sources: impl IntoIterator<Item = impl Into<Source>>) -> Self {
        Self {
            sources: sources.into_iter().map(Into::into).collect(),
            subject: TableSubject::default(),
        }
    }

    /// Gives its nodes a type, or both ends of its edges.
    pub fn of_type(self, node_type: &str) -> Self {
        self.between(node_type, node_type)
    }

    /// Gives the sources and the targets of its edges a type each.
    pub fn between(mut self, source_type: &str, target_type: &str) -> Self {
        self.subject.types = [source_type, target_type].map(str::to_owned);
        self
    }

    /// Gives its nodes a label besides any others, or its edges their one label.
    pub fn label(mut self, label: &str) -> Self {
        self.subject.labels.push(label.to_owned());
        self
    }
}
