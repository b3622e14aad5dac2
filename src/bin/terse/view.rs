//! The flags that make a view of a graph.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use tersedb::input::{Ids, Input};
use tersedb::{Condition, Graph, GraphBuilder, LabelId, quoted};

use crate::input_flags::{source, with};
use crate::messages::{Result, counted, fail, note};

#[derive(Args)]
pub struct ViewFlags {
    /// Only the edges with this label. May be repeated
    #[arg(long, value_name = "L", allow_hyphen_values = true)]
    pub label: Vec<OsString>,
    /// Only the edges at this time or later
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    since: Option<String>,
    /// Only the edges from before this time
    #[arg(long, value_name = "T", allow_hyphen_values = true)]
    before: Option<String>,
    /// Only the edges that pass a comparison, such as 'km < 3000'. May be repeated
    #[arg(long = "where", value_name = "TEST")]
    conditions: Vec<Condition>,
    /// Only the nodes that this file lists, and the edges among them
    #[arg(long, value_name = "FILE")]
    within: Option<PathBuf>,
}

impl ViewFlags {
    pub fn is_whole(&self) -> bool {
        self.label.is_empty()
            && self.conditions.is_empty()
            && self.within.is_none()
            && !self.has_window()
    }

    pub fn has_window(&self) -> bool {
        self.since.is_some() || self.before.is_some()
    }

    pub fn has_all_nodes(&self) -> bool {
        self.within.is_none()
    }

    pub fn of(&self, graph: &Graph) -> Result<Graph> {
        let (view, label) = self.with_label_apart(graph)?;
        Ok(with(view, label, |view, label| view.with_labels([label])))
    }

    /// The view, unless for one label, which is faster to follow by itself.
    pub fn with_label_apart(&self, graph: &Graph) -> Result<(Graph, Option<LabelId>)> {
        if !self.label.is_empty() && !graph.has_labels() {
            return fail("the graph has no labels; leave out --label, or build it with --label");
        }
        let find = |name: &OsString| {
            graph.label(name.as_encoded_bytes()).unwrap_or_else(|| {
                note(format!(
                    "note: no edge has the label {}; {}",
                    quoted(name.as_encoded_bytes()),
                    labels(graph)
                ));
                LabelId::new(graph.label_count())
            })
        };
        let (view, label) = match Vec::from_iter(self.label.iter().map(find))[..] {
            [] => (graph.clone(), None),
            [only] => (graph.clone(), Some(only)),
            ref several => (graph.with_labels(several.iter().copied()), None),
        };
        let since = self.since.as_deref().map(|time| graph.clock()?.since(time));
        let before = self.before.as_deref().map(|time| graph.clock()?.before(time));
        let view =
            since.into_iter().chain(before).try_fold(view, |view, window| view.between(window?))?;
        let view =
            self.conditions.iter().try_fold(view, |view, condition| view.filter(condition))?;
        let Some(file) = &self.within else { return Ok((view, label)) };
        let mut listed = GraphBuilder::directed();
        let input = with(
            Input::default().nodes(source(file)),
            graph.has_names().then_some(Ids::Names),
            Input::ids,
        );
        input
            .read_graph(&mut listed)?
            .warnings
            .iter()
            .for_each(|text| note(format!("note: {text}")));
        let listed = listed.build()?;
        let view = view.subgraph(listed.nodes().filter_map(|node| graph.node(listed.key(node)?)));
        if let unknown @ 1.. = listed.node_count() - view.node_count() {
            note(format!("note: the graph lacks {} of --within", counted(unknown, "node")));
        }
        Ok((view, label))
    }
}

pub fn labels(graph: &Graph) -> String {
    const SHOWN: u64 = 10;
    let names = (0..SHOWN).filter_map(|index| graph.label_name(LabelId::new(index)));
    let names: Vec<_> = names.map(|name| quoted(&name)).collect();
    let more = if graph.label_count() > SHOWN { ", ..." } else { "" };
    format!("the labels are [{}{more}]", names.join(", "))
}
