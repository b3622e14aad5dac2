//! `terse tree`.

use std::ffi::OsString;

use clap::{ArgGroup, Args, Subcommand, value_parser};
use tersedb::input::Input;
use tersedb::{Datasets, Tree, TreeBuilder, TreeNode};

use crate::build::Build;
use crate::input_flags::with;
use crate::messages::{Result, Status, example};
use crate::queries::answer_numbers;
use crate::source::Named;

#[derive(Subcommand)]
pub enum Command {
    /// Build a tree from paths, one a line: the integer labels from the root, split by spaces
    #[command(after_help = example("tree build web.terse routes paths.txt --arity 10"))]
    Build {
        /// The number that every label is below [default: one more than the largest]
        #[arg(long, value_name = "K", value_parser = value_parser!(u64).range(1..=1 << 32))]
        arity: Option<u64>,
        #[command(flatten)]
        build: Box<Build>,
    },
    /// Print the child of a node that has a label
    #[command(after_help = example("tree child web.terse routes 0 4"))]
    #[command(group = whole_query("label"))]
    Child {
        #[command(flatten)]
        at: Node,
        /// The label on the edge to the child
        #[arg(allow_negative_numbers = true)]
        label: Option<OsString>,
    },
    /// Print the I-th child of a node, in the order of their labels
    #[command(after_help = example("tree nth-child web.terse routes 0 0"))]
    #[command(group = whole_query("i"))]
    NthChild {
        #[command(flatten)]
        at: Node,
        /// The child's place, from 0
        #[arg(allow_negative_numbers = true)]
        i: Option<OsString>,
    },
    /// Print the parent of a node
    #[command(after_help = example("tree parent web.terse routes 1"))]
    Parent(Node),
    /// Print the number of a node's children
    #[command(after_help = example("tree degree web.terse routes 0"))]
    Degree(Node),
}

/// A node on the command line needs the argument after it too.
fn whole_query(second: &'static str) -> ArgGroup {
    ArgGroup::new("query").arg("node").requires(second)
}

#[derive(Args)]
pub struct Node {
    #[command(flatten)]
    dataset: Named,
    /// The node's number in level order, the root 0. Without it, each line of standard input is a
    /// query
    #[arg(allow_negative_numbers = true)]
    node: Option<OsString>,
}

impl Node {
    fn ask(self, answer: impl Fn(&Tree, TreeNode) -> Option<u64>) -> Result<Status> {
        let tree = self.dataset.open(Datasets::tree)?;
        answer_numbers(&self.dataset, [self.node], |[node]| answer(&tree, TreeNode::new(node)))
    }

    fn ask_child(
        self,
        which: Option<OsString>,
        child: impl Fn(&Tree, TreeNode, u64) -> Option<TreeNode>,
    ) -> Result<Status> {
        let tree = self.dataset.open(Datasets::tree)?;
        answer_numbers(&self.dataset, [self.node, which], |[node, which]| {
            child(&tree, TreeNode::new(node), which).map(TreeNode::index)
        })
    }
}

impl Command {
    pub fn run(self) -> Result<Status> {
        match self {
            Self::Build { arity, build } => {
                let builder = with(TreeBuilder::new(), arity, TreeBuilder::with_arity);
                build.run(|options| builder.with_options(options), Input::read_tree)
            }
            Self::Child { at, label } => {
                at.ask_child(label, |tree, node, label| tree.child(node, label.try_into().ok()?))
            }
            Self::NthChild { at, i } => at.ask_child(i, Tree::nth_child),
            Self::Parent(at) => at.ask(|tree, node| tree.parent(node).map(TreeNode::index)),
            Self::Degree(at) => {
                at.ask(|tree, node| (node.index() < tree.len()).then(|| tree.degree(node)))
            }
        }
    }
}
