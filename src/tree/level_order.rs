//! Puts a tree's edges in level order, within the memory budget and whatever its depth.

use crate::error::{Error, Result};
use crate::options::BuildOptions;
use crate::spill::{Entries, Sorter, Spool, Tape};

/// The parent's number and the label, for each node after the root.
pub(super) type LevelOrderEdges = Tape<[u64; 2]>;

/// The edges of the trie of `paths`, whose labels are four bytes each, big-endian.
///
/// A node is named by its depth and the first path through it. Those names sort in level order,
/// and a node's parent has the last name that is not above (depth - 1, path).
pub(super) fn from_paths(paths: &Entries, options: &BuildOptions) -> Result<LevelOrderEdges> {
    let (mut nodes, mut reader) = (Sorter::new(options), paths.reader());
    let (mut previous, mut index) = (Vec::new(), 0);
    while let Some((path, _)) = reader.next()? {
        let (labels, _) = path.as_chunks();
        let shared = labels.iter().zip(&previous).take_while(|(a, b)| a == b).count();
        for (depth, &label) in (shared as u64 + 1..).zip(&labels[shared..]) {
            nodes.push([depth, index, u32::from_be_bytes(label).into()])?;
        }
        labels.clone_into(&mut previous);
        index += 1;
    }

    let (nodes, mut edges) = (nodes.finish()?, Spool::new(options));
    let (mut parents, mut parent) = (nodes.reader(), 0);
    nodes.for_each(|[depth, path, label]| {
        while parents.peek()?.is_some_and(|next| next <= [depth - 1, path, u64::MAX]) {
            parents.next()?;
            parent += 1;
        }
        edges.push([parent, label]);
        Ok(())
    })?;
    edges.finish()
}

/// The edges of a tree given as sorted [parent, label, child], in the caller's own numbers.
/// Those run from 0 for the root to the number of edges, and a child's is above its parent's.
pub(super) fn from_pairs(
    pairs: &Tape<[u64; 3]>,
    options: &BuildOptions,
) -> Result<LevelOrderEdges> {
    let (mut starts, mut seen, mut previous) = (Spool::new(options), 0, None);
    pairs.for_each(|[parent, label, _]| {
        if previous.replace([parent, label]) == Some([parent, label]) {
            return Err(Error::invalid(format!("node {parent} has two children labelled {label}")));
        }
        (starts.len()..=parent).for_each(|_| starts.push(seen));
        seen += 1;
        Ok(())
    })?;
    (starts.len()..pairs.len() + 2).for_each(|_| starts.push(seen));
    let starts = starts.finish()?;
    pairs
        .with_slice(|pairs| starts.with_slice(|starts| breadth_first(pairs, starts, options)))??
}

fn breadth_first(
    pairs: &[[u64; 3]],
    starts: &[usize],
    options: &BuildOptions,
) -> Result<LevelOrderEdges> {
    let (mut edges, mut level, mut parent) = (Spool::new(options), Tape::from(vec![0]), 0);
    while level.len() > 0 {
        let mut below = Spool::new(options);
        level.for_each(|node: usize| {
            for &[_, label, child] in &pairs[starts[node]..starts[node + 1]] {
                edges.push([parent, label]);
                below.push(child as usize);
            }
            parent += 1;
            Ok(())
        })?;
        level = below.finish()?;
    }
    edges.finish()
}
