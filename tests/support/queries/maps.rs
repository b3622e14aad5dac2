use tersedb::{Map, MapCursor, Tree, TreeNode};

use super::{Answers, probes};

pub fn map(map: &Map, answers: &mut Answers) {
    answers.describe(map, map.bound_bits());
    answers.note((map.has_values(), map.layout()));
    answers.walk(|| map.iter());
    answers.note((map.iter().rev().nth(20), map.iter().next_ref(), map.iter().next_back_ref()));
    answers.note(map.fuzzy("kalo", 1).take(8).count());
    answers.note(map.try_fuzzy("ka", 2).ok().map(|mut matches| matches.next()));
    #[cfg(any(feature = "regex", fuzzing))]
    {
        static PATTERN: std::sync::LazyLock<tersedb::Pattern> =
            std::sync::LazyLock::new(|| "[km].[l-s].*".parse().unwrap());
        answers.walk(|| map.grep(&PATTERN).take(8));
    }
    let keys = Vec::from_iter(probes(map.len()).map(|id| map.key(id).unwrap_or_default()));
    let (mut ids, mut values) = (vec![None; keys.len()], vec![None; keys.len()]);
    map.id_batch(&keys, &mut ids);
    map.get_batch(&keys, &mut values);
    answers.agree(ids, keys.iter().map(|key| map.id(key)).collect());
    answers.agree(values, keys.iter().map(|key| map.get(key)).collect());
    let (mut copies, mut value) = (Vec::new(), Vec::new());
    map.get_many(&keys, |value| copies.push(value.map(<[u8]>::to_vec)));
    answers.agree(
        copies,
        keys.iter().map(|key| map.get_into(key, &mut value).then(|| value.clone())).collect(),
    );
    for (prefix, distance) in [("", 0), ("k1", 0), ("kal", 1)] {
        for found in map.fuzzy_top(prefix, distance, 12).unwrap_or_default() {
            answers.agree(map.id(&found.key), Some(found.id));
            answers.agree(
                map.score(found.id).map(|score| score.to_string()),
                Some(found.score.to_string()),
            );
        }
    }
    for id in probes(map.len()) {
        let mut key = map.key(id).unwrap_or_else(|| id.to_le_bytes().repeat(id as usize % 3));
        if id < map.len() {
            answers.agree(map.id(&key), Some(id));
            answers.agree(map.get(&key), map.value(id));
        }
        answers.note((map.contains_key(&key), map.longest_prefix(&key)));
        answers.walk(|| map.prefixes(&key));
        key.truncate(key.len().div_ceil(2));
        answers.agree(map.count_prefix(&key), map.prefix(&key).len() as u64);
        answers.note((map.count_below(&key), map.floor(&key), map.ceiling(&key)));
        answers.note((map.range(&key[..]..).next(), map.range(..=&key[..]).next_back()));
        if id % 4 == 0 {
            cursor(map.cursor(), &key, answers);
        }
    }
}

fn cursor(mut cursor: MapCursor<'_>, labels: &[u8], answers: &mut Answers) {
    answers.note(cursor.descend(labels));
    answers.note((cursor.prefix(), cursor.label(), cursor.is_key(), cursor.id(), cursor.value()));
    answers.agree(cursor.count(), cursor.entries().len() as u64);
    answers.agree(cursor.degree(), cursor.children().count() as u64);
    let near = [cursor.child(b'a'), cursor.nth_child(1), cursor.parent()];
    answers.note(near.map(|other| other.map(|other| other.count())));
    answers.note((cursor.ascend(), cursor.count()));
}

pub fn tree(tree: &Tree, answers: &mut Answers) {
    answers.describe(tree, tree.bound_bits());
    answers.walk(|| tree.nodes());
    for node in probes(tree.len()).map(TreeNode::new) {
        answers.walk(|| tree.children(node));
        answers.note((tree.degree(node), tree.nth_child(node, u64::MAX)));
        answers.note([0, tree.arity() as u32, u32::MAX].map(|label| tree.child(node, label)));
        if let Some(path) = tree.path(node) {
            answers.agree(tree.find(&path), Some(node));
        }
        let (label, position) = (tree.label(node), tree.position(node));
        let Some(parent) = tree.parent(node) else { continue };
        answers.agree(label.and_then(|label| tree.child(parent, label)), Some(node));
        answers.agree(position.and_then(|index| tree.nth_child(parent, index)), Some(node));
    }
}
