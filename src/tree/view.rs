//! Navigation in a stored tree.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Range, RangeInclusive};

use super::MOST_ARITY;
use crate::bits::bound_bits;
use crate::dict::{Set, Values};
use crate::error::Result;
use crate::kind::Kind;
use crate::options::CancelFlag;
use crate::section::{Check, Codec, Sections, View, ensure};

pub(super) const CODEC: Codec = "level-order";

/// A node of a [`Tree`]. Nodes are numbered from the root, level by level and by label.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TreeNode(u64);

impl TreeNode {
    /// The root, which every tree has.
    pub const ROOT: Self = Self(0);

    /// The node with this number.
    pub const fn new(index: u64) -> Self {
        Self(index)
    }

    /// The node's number, below the tree's length.
    pub const fn index(self) -> u64 {
        self.0
    }
}

impl fmt::Display for TreeNode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A tree in which the children of a node have different labels, all below the tree's arity.
///
/// For n nodes and arity k it takes at most lg((kn + 1 choose n) / (kn + 1)) bits and one more a
/// node, or half a bit more in the `compact` layout. A query is one to three on a [`Set`].
/// A node that the tree lacks has no parent, label or children.
///
/// ```
/// # use tersedb::{TreeBuilder, TreeNode};
/// let tree = TreeBuilder::from_iter([[4, 1], [4, 9]]).build()?;
/// let four = tree.child(TreeNode::ROOT, 4).unwrap();
/// assert_eq!((tree.degree(four), tree.nth_child(four, 1)), (2, tree.find(&[4, 9])));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct Tree {
    edges: Set,
    arity: u64,
}

impl Tree {
    /// The number of nodes, the root included.
    #[expect(clippy::len_without_is_empty, reason = "there is always a root")]
    pub fn len(&self) -> u64 {
        self.edges.len() + 1
    }

    /// The number that every label is below.
    pub fn arity(&self) -> u64 {
        self.arity
    }

    /// The nodes, in level order.
    pub fn nodes(
        &self,
    ) -> impl DoubleEndedIterator<Item = TreeNode> + ExactSizeIterator + Clone + use<> {
        (0..self.len() as usize).map(|index| TreeNode(index as u64))
    }

    /// The child of `node` that has this label.
    #[inline]
    pub fn child(&self, node: TreeNode, label: u32) -> Option<TreeNode> {
        let edge = self.possible_edges(node)?.nth(label as usize)?;
        self.edges.rank(edge).map(|rank| TreeNode(rank + 1))
    }

    /// The child of `node` that has `index` siblings with smaller labels.
    #[inline]
    pub fn nth_child(&self, node: TreeNode, index: u64) -> Option<TreeNode> {
        let possible = self.possible_edges(node)?;
        let rank = self.edges.count_below(*possible.start()).checked_add(index)?;
        possible.contains(&self.edges.select(rank)?).then(|| TreeNode(rank + 1))
    }

    /// The number of children of `node`.
    #[inline]
    pub fn degree(&self, node: TreeNode) -> u64 {
        let ranks = self.child_ranks(node);
        ranks.end - ranks.start
    }

    /// The children of `node` with their labels, ascending.
    #[inline]
    pub fn children(&self, node: TreeNode) -> Children<'_> {
        let ranks = self.child_ranks(node);
        let first_edge = node.0.wrapping_mul(self.arity);
        Children { previous: ranks.start, edges: self.edges.slice(ranks), first_edge }
    }

    /// The parent of `node`. The root has none.
    #[inline]
    pub fn parent(&self, node: TreeNode) -> Option<TreeNode> {
        self.edge_to(node).map(|edge| TreeNode(edge / self.arity))
    }

    /// The label on the edge from the parent of `node`. The root has none.
    #[inline]
    pub fn label(&self, node: TreeNode) -> Option<u32> {
        self.edge_to(node).map(|edge| (edge % self.arity) as u32)
    }

    /// How many siblings of `node` have smaller labels. The root has no position.
    #[inline]
    pub fn position(&self, node: TreeNode) -> Option<u64> {
        let edge = self.edge_to(node)?;
        (node.0 - 1).checked_sub(self.edges.count_below(edge - edge % self.arity))
    }

    /// The node that these labels lead to from the root.
    pub fn find(&self, path: &[u32]) -> Option<TreeNode> {
        path.iter().try_fold(TreeNode::ROOT, |node, &label| self.child(node, label))
    }

    /// The labels that lead from the root to `node`.
    pub fn path(&self, mut node: TreeNode) -> Option<Vec<u32>> {
        let mut path = Vec::new();
        while node != TreeNode::ROOT {
            // Parents come first in level order. Insisting on it ends the climb on any bytes.
            let edge = self.edge_to(node).filter(|edge| edge / self.arity < node.0)?;
            path.push((edge % self.arity) as u32);
            node = TreeNode(edge / self.arity);
        }
        path.reverse();
        Some(path)
    }

    /// The fewest bits that can tell apart all trees of this length and arity.
    pub fn bound_bits(&self) -> f64 {
        let slots = u128::from(self.arity) * u128::from(self.len()) + 1;
        (bound_bits(self.len(), slots) - libm::log2(slots as f64)).max(0.0)
    }

    #[inline]
    fn edge_to(&self, node: TreeNode) -> Option<u64> {
        self.edges.select(node.0.checked_sub(1)?)
    }

    #[inline]
    fn possible_edges(&self, node: TreeNode) -> Option<RangeInclusive<u64>> {
        let first = node.0.checked_mul(self.arity)?;
        Some(first..=first.saturating_add(self.arity - 1))
    }

    #[inline]
    fn child_ranks(&self, node: TreeNode) -> Range<u64> {
        self.possible_edges(node).map_or(0..0, |possible| self.edges.ranks(possible))
    }
}

impl View for Tree {
    const KIND: Kind = Kind::Tree;

    fn open(sections: &Sections) -> Result<Self> {
        let head = sections.get("tree", &[CODEC])?;
        let arity = head.params[0];
        head.ensure((1..=MOST_ARITY).contains(&arity), "its arity is out of range")?;
        Ok(Self { edges: Set::open(&sections.nested("edges"))?, arity })
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        self.edges.verify(cancel)?;
        let rooted =
            (1..).zip(cancel.until_set(&self.edges)).all(|(node, edge)| edge / self.arity < node);
        ensure(rooted, "a node comes before its parent")
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tree").field("len", &self.len()).field("arity", &self.arity).finish()
    }
}

/// The children of a node of a [`Tree`], each after its label.
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct Children<'a> {
    edges: Values<'a>,
    first_edge: u64,
    previous: u64,
}

impl Iterator for Children<'_> {
    type Item = (u32, TreeNode);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let label = self.edges.next()?.wrapping_sub(self.first_edge) as u32;
        self.previous += 1;
        Some((label, TreeNode(self.previous)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.edges.size_hint()
    }
}

impl ExactSizeIterator for Children<'_> {}

impl FusedIterator for Children<'_> {}
