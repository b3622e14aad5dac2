//! `Tree` against a list of its paths.

use std::collections::BTreeSet;

use crate::inputs::{LAYOUTS, options, segment, stored};
use tersedb::{Error, SegmentWriter, Tree, TreeBuilder, TreeNode};

/// The path to each node, in the order of its addition, and that node's parent.
fn random_tree(nodes: usize, arity: u64, seed: u64) -> Vec<(usize, Vec<u32>)> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (mut tree, mut seen) = (vec![(0, Vec::new())], BTreeSet::new());
    while tree.len() < nodes {
        let parent = rng.usize(..tree.len());
        let label = [0, arity - 1, rng.u64(..arity)][rng.usize(..3)] as u32;
        if seen.insert((parent, label)) {
            tree.push((parent, [&tree[parent].1[..], &[label]].concat()));
        }
    }
    tree
}

fn assert_holds(tree: &Tree, mut paths: Vec<&[u32]>) {
    paths.sort_by_key(|path| (path.len(), *path));
    let node_at = |path: &[u32]| {
        let found = paths.binary_search_by_key(&(path.len(), path), |path| (path.len(), path));
        found.ok().map(|index| TreeNode::new(index as u64))
    };
    let mut children = vec![Vec::new(); paths.len()];
    assert_eq!(tree.len(), paths.len() as u64);
    for (node, &path) in tree.nodes().zip(&paths).skip(1) {
        let (&label, above) = path.split_last().expect("only the root has no path");
        let siblings = &mut children[node_at(above).expect("it has a parent").index() as usize];
        assert_eq!((tree.parent(node), tree.label(node)), (node_at(above), Some(label)));
        assert_eq!(tree.position(node), Some(siblings.len() as u64));
        assert_eq!((tree.find(path), tree.path(node)), (Some(node), Some(path.to_vec())));
        siblings.push((label, node));
    }
    for ((node, path), children) in tree.nodes().zip(&paths).zip(children) {
        assert_eq!(tree.degree(node), children.len() as u64);
        assert_eq!(tree.children(node).collect::<Vec<_>>(), children);
        for index in (0..=children.len()).chain([usize::MAX]) {
            assert_eq!(tree.nth_child(node, index as u64), children.get(index).map(|c| c.1));
        }
        for label in [0, 1, 2, tree.arity() as u32, u32::MAX] {
            assert_eq!(tree.child(node, label), node_at(&[path, &[label][..]].concat()));
        }
    }
    for node in [0, tree.len(), 1 << 32, u64::MAX].map(TreeNode::new) {
        assert_eq!((tree.parent(node), tree.label(node), tree.position(node)), (None, None, None));
        if node != TreeNode::ROOT {
            assert_eq!((tree.degree(node), tree.child(node, 0), tree.path(node)), (0, None, None));
        }
    }
}

#[test]
fn every_query_follows_the_definition() {
    for arity in [1, 2, 3, 4, 26, 256, 1 << 32] {
        for nodes in [1, 2, 64, 65, 66, 513, 514, 1500] {
            let model = random_tree(nodes, arity, 15);
            for layout in LAYOUTS {
                let builder: TreeBuilder = model.iter().map(|(_, path)| path).collect();
                let tree = stored(builder.with_arity(arity).with_options(options(layout)))
                    .tree("d")
                    .unwrap();
                assert_holds(&tree, model.iter().map(|(_, path)| &path[..]).collect());
            }
        }
    }
}

#[test]
fn pairs_and_paths_give_the_same_bytes_at_any_budget() {
    let model = random_tree(20_000, 26, 16);
    let expected = segment(TreeBuilder::from_iter(model.iter().map(|(_, path)| path)));
    let builder = || TreeBuilder::new().with_options(options(LAYOUTS[0]).memory(0));
    let (mut pairs, mut paths) = (builder(), builder());
    for (node, (parent, path)) in (0..).zip(&model).skip(1) {
        assert_eq!(pairs.add_child(*parent as u64, path[path.len() - 1]).unwrap(), node);
        paths.add_path(path).unwrap();
    }
    assert!(segment(pairs) == expected && segment(paths) == expected);
}

#[test]
fn a_path_may_be_a_million_deep() {
    let path: Vec<u32> = (0..1_000_000).map(|depth| depth % 7).collect();
    for layout in LAYOUTS {
        let builder = || TreeBuilder::new().with_options(options(layout).memory(1 << 20));
        let (mut whole, mut pairs) = (builder(), builder());
        whole.add_path(&path).unwrap();
        path.iter().fold(0, |parent, &label| pairs.add_child(parent, label).unwrap());
        let (whole, pairs) = (whole.build().unwrap(), pairs.build().unwrap());
        assert_eq!(whole.find(&path), Some(TreeNode::new(1_000_000)));
        assert!(pairs.path(TreeNode::new(1_000_000)).unwrap() == path);
    }
}

#[test]
fn repeated_paths_are_reported() {
    let builder = TreeBuilder::from_iter([[1, 2], [1, 3], [1, 2]]);
    assert_eq!(SegmentWriter::new(Vec::new()).put("d", builder).unwrap().repeats, 1);
}

#[test]
fn what_is_not_a_tree_of_its_arity_is_refused() {
    let mut builder = TreeBuilder::new().with_arity(4);
    assert!(matches!(builder.add_path(&[1, 4]), Err(Error::Invalid { .. })));
    assert!(builder.add_child(1, 0).is_err());
    assert_eq!([0, 0].map(|root| builder.add_child(root, 3).unwrap()), [1, 2]);
    assert!(builder.add_path(&[1]).is_err());
    assert!(builder.build().unwrap_err().to_string().contains("two children labelled 3"));
    for arity in [0, 5, (1 << 32) + 1] {
        assert!(TreeBuilder::from_iter([[5]]).with_arity(arity).build().is_err());
    }
}

#[test]
fn options_given_after_some_paths_hold_from_then_on() {
    crate::inputs::assert_late_options_hold(
        TreeBuilder::new,
        TreeBuilder::with_options,
        |builder, mut items| items.try_for_each(|item| builder.add_path(&[item])),
    );
}

#[test]
fn options_given_after_some_pairs_hold_from_then_on() {
    crate::inputs::assert_late_options_hold(
        TreeBuilder::new,
        TreeBuilder::with_options,
        |builder, mut items| items.try_for_each(|item| builder.add_child(0, item).map(drop)),
    );
}
