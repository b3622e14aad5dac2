//! Checks every invariant of a map.

use super::write::TrieSize;
use super::{Map, shared_len};
use crate::section::{Check, ensure};

pub(super) fn verify(map: &Map) -> Check {
    let keys = &map.keys;
    ensure(keys.tokens.is_sound(), "a token lies outside its table or disagrees with its row")?;
    ensure(keys.start(0) == (0, 0), "the first block starts late")?;
    let (mut key, mut last, mut size) = (Vec::new(), Vec::new(), TrieSize::default());
    for index in 0..keys.block_count() {
        let (mut block, first) = keys.block(index);
        ensure(block.len > 0, "a block is empty")?;
        block.stem_into(&mut key);
        ensure(key.len() as u64 == block.stem_len, "a stem has another length than it states")?;
        let stem = key.clone();
        for id in first..first + block.len {
            let entry = block.next();
            ensure(block.holds(entry), "a key leaves its block or names an unknown token")?;
            block.apply(entry, &mut key, keys.longest);
            ensure(id == 0 || last < key, "the keys are out of order")?;
            let shared = shared_len(&last, &key);
            let keep = if id == first { stem.len() } else { shared };
            let keeps_all = entry.keep == keep as u64 && keep >= stem.len();
            ensure(keeps_all, "a key keeps another prefix than it shares")?;
            ensure(keys.block_of(&key) == index, "the top leads a key to another block")?;
            if id == first && id > 0 {
                let separator = &key[..=shared];
                let leads_here = keys.block_of(separator) == index && separator.starts_with(&stem);
                ensure(leads_here, "the top disagrees with a separator")?;
            }
            size.add(&key, shared);
            last.clone_from(&key);
        }
    }
    let stated = (keys.longest, map.trie_nodes, map.alphabet);
    let found = (size.longest, size.nodes(), size.alphabet());
    ensure(stated == found, "the trie has another size than it states")?;
    map.values.as_ref().map_or(Ok(()), |values| values.verify(map.len()))
}
