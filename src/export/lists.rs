//! Every kind of dataset but the graph and the map, as rows.

use std::io::Write;

use super::options::{Export, Format};
use super::rows::{RowWriter, write_number};
use crate::bits::BitVector;
use crate::dict::{Multiset, PrefixSums, Set};
use crate::error::Result;
use crate::kind::Kind;
use crate::set_list::SetList;
use crate::tree::{Tree, TreeNode};

impl Export {
    /// Writes the members, ascending.
    pub fn set(&self, set: &Set, mut out: impl Write) -> Result<()> {
        let universe = universe_setting(set.universe(), set.select(set.len().wrapping_sub(1)));
        self.values(Kind::Set, set.len(), &[universe], set.iter(), &mut out)
    }

    /// Writes the elements, ascending, each as often as it occurs.
    pub fn multiset(&self, multiset: &Multiset, mut out: impl Write) -> Result<()> {
        let largest = multiset.select(multiset.len().wrapping_sub(1));
        let universe = universe_setting(multiset.universe(), largest);
        self.values(Kind::Multiset, multiset.len(), &[universe], multiset.iter(), &mut out)
    }

    /// Writes the values that are summed, in their order.
    pub fn prefix_sums(&self, sums: &PrefixSums, mut out: impl Write) -> Result<()> {
        self.values(Kind::PrefixSums, sums.len(), &[], sums.iter(), &mut out)
    }

    /// Writes the positions of the ones.
    pub fn bit_vector(&self, bits: &BitVector, mut out: impl Write) -> Result<()> {
        let len = [("len", Some(bits.len().to_string()))];
        self.values(Kind::BitVector, bits.count_ones(), &len, bits.ones(), &mut out)
    }

    /// Writes each member after the number of its set.
    pub fn set_list(&self, sets: &SetList, mut out: impl Write) -> Result<()> {
        let mut rows = RowWriter::new(self, Kind::SetList, &["set", "value"], &mut out)?;
        let universe = u64::try_from(sets.universe()).ok().map(|universe| universe.to_string());
        let settings = [("len", Some(sets.len().to_string())), ("universe", universe)];
        rows.describe(Kind::SetList, sets.member_count(), &settings)?;
        for (set, members) in sets.iter() {
            for member in members {
                rows.number("set", set);
                rows.number("value", member);
                rows.end()?;
            }
        }
        rows.flush()
    }

    /// Writes the path of labels to each leaf, in their order. DOT has an edge for each label.
    pub fn tree(&self, tree: &Tree, mut out: impl Write) -> Result<()> {
        let mut rows = RowWriter::new(self, Kind::Tree, &["path"], &mut out)?;
        if self.format == Format::Dot {
            return tree_as_dot(tree, rows);
        }
        let is_json = self.format == Format::JsonLines;
        let leaves = tree.nodes().skip(1).filter(|&node| is_json && tree.degree(node) == 0).count();
        rows.describe(Kind::Tree, leaves as u64, &[("arity", Some(tree.arity().to_string()))])?;

        // The children still to visit at each depth, and the length of the path's text above them.
        let mut stack = vec![(tree.children(TreeNode::ROOT), 0)];
        let mut path = Vec::new();
        // A damaged tree may have a cycle.
        let mut visits = 1..tree.len();
        while let Some((children, len)) = stack.last_mut() {
            let Some((label, node)) = children.next().filter(|_| visits.next().is_some()) else {
                stack.pop();
                continue;
            };
            path.truncate(*len);
            path.extend((*len > 0).then_some(if is_json { b',' } else { b' ' }));
            write_number(&mut path, label.into());
            if tree.degree(node) > 0 {
                stack.push((tree.children(node), path.len()));
                continue;
            }
            let field = rows.field("path");
            field.extend(is_json.then_some(b'['));
            field.extend(&path);
            field.extend(is_json.then_some(b']'));
            rows.end()?;
        }
        rows.flush()
    }

    fn values(
        &self,
        kind: Kind,
        len: u64,
        settings: &[(&str, Option<String>)],
        values: impl Iterator<Item = u64>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let mut rows = RowWriter::new(self, kind, &["value"], out)?;
        rows.describe(kind, len, settings)?;
        for value in values {
            rows.number("value", value);
            rows.end()?;
        }
        rows.flush()
    }
}

fn tree_as_dot(tree: &Tree, mut rows: RowWriter) -> Result<()> {
    rows.line("digraph {\n\t0")?;
    for node in tree.nodes() {
        if let (Some(parent), Some(label)) = (tree.parent(node), tree.label(node)) {
            rows.line(&format!("\t{parent} -> {node} [label={label}]"))?;
        }
    }
    rows.line("}")?;
    rows.flush()
}

/// A universe as a setting of JSON Lines, unless a build would arrive at it by itself.
fn universe_setting(universe: u128, largest: Option<u64>) -> (&'static str, Option<String>) {
    let least = largest.map_or(0, |largest| u128::from(largest) + 1);
    ("universe", u64::try_from(universe).ok().filter(|_| universe != least).map(|u| u.to_string()))
}
