//! Checks every invariant of a map's keys.

use super::automaton::Automaton;
use super::front_coded::FrontCoded;
use super::shared_len;
use super::stored_keys::{KeyForm, StoredKeys};
use super::trie_size::TrieSize;
use crate::options::CancelFlag;
use crate::section::{Check, ensure};

pub(super) fn verify_keys(
    keys: &StoredKeys,
    trie_nodes: u64,
    alphabet: u64,
    cancel: &CancelFlag,
) -> Check {
    let mut size = TrieSize::default();
    match &keys.form {
        KeyForm::Blocks(blocks) => verify_blocks(blocks, &mut size, cancel)?,
        KeyForm::Automaton(automaton) => verify_automaton(automaton, keys.len, &mut size, cancel)?,
    }
    let stated = (keys.longest, trie_nodes, alphabet);
    let found = (size.longest, size.nodes(), size.alphabet());
    ensure(stated == found, "the trie has another size than it states")
}

/// Every transition is the last one to part some key from the one before, so these checks reach
/// every label and every rank.
fn verify_automaton(
    automaton: &Automaton,
    len: u64,
    size: &mut TrieSize,
    cancel: &CancelFlag,
) -> Check {
    let (mut key, mut last) = (Vec::new(), Vec::new());
    let mut reader = automaton.reader(0, &mut key);
    for id in cancel.until_set(0..len) {
        ensure(reader.advance(&mut key), "the automaton has fewer keys than it states")?;
        ensure(id == 0 || last < key, "the keys are out of order")?;
        ensure(automaton.id(&key) == Some(id), "the ranks along a key do not add up to its id")?;
        size.add(&key, shared_len(&last, &key));
        last.clone_from(&key);
    }
    ensure(reader.is_last(), "the automaton has more keys than it states")
}

fn verify_blocks(keys: &FrontCoded, size: &mut TrieSize, cancel: &CancelFlag) -> Check {
    ensure(keys.tokens.is_sound(), "a token lies outside its table or disagrees with its row")?;
    ensure(keys.start(0) == (0, 0), "the first block starts late")?;
    let (mut key, mut last) = (Vec::new(), Vec::new());
    for index in cancel.until_set(0..keys.block_count()) {
        let (mut block, first) = keys.block(index);
        ensure(block.len > 0, "a block is empty")?;
        block.stem_into(&mut key);
        ensure(key.len() as u64 == block.stem_len, "a stem has another length than it states")?;
        let stem = key.clone();
        while let Some(coded) = block.next() {
            let id = first + block.read() - 1;
            ensure(block.holds(coded), "a key leaves its block or names an unknown token")?;
            block.apply(coded, &mut key, keys.longest);
            ensure(id == 0 || last < key, "the keys are out of order")?;
            let shared = shared_len(&last, &key);
            let keep = if id == first { stem.len() } else { shared };
            let keeps_all = coded.keep == keep as u64 && keep >= stem.len();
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
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dict::damaged;
    use crate::map::{Map, MapBuilder};
    use crate::options::BuildOptions;
    use crate::section::{Encode, View, draft};

    #[test]
    fn a_map_that_verifies_finds_its_keys_and_one_that_does_not_still_answers() {
        let mut rng = fastrand::Rng::with_seed(8);
        let mut builder = MapBuilder::new();
        for _ in 0..400 {
            let (folder, file) = (["etc", "usr/share/doc", "usr/lib"][rng.usize(..3)], rng.u16(..));
            builder.insert_key(format!("{folder}/{file}.txt")).unwrap();
        }
        check_damaged(builder, &mut rng);
    }

    #[test]
    fn an_automaton_that_verifies_finds_its_keys_and_one_that_does_not_still_answers() {
        let mut builder = MapBuilder::new();
        (0..900).for_each(|n| {
            builder.insert_key(format!("{}/{:x}é.txt", n / 30 * 37, n % 30)).unwrap()
        });
        assert!(matches!(
            check_damaged(builder, &mut fastrand::Rng::with_seed(9)),
            KeyForm::Automaton(_)
        ));
    }

    fn check_damaged(builder: MapBuilder, rng: &mut fastrand::Rng) -> KeyForm {
        let sound = draft(&BuildOptions::new(), |out| builder.encode(out)).unwrap();
        assert_eq!(Map::open(&sound).unwrap().verify(&CancelFlag::default()), Ok(()));
        let mut caught = 0;
        for _ in 0..3000 {
            let Ok(map) = Map::open(&damaged(&sound, rng)) else { continue };
            let agrees = |(id, (key, _)): (u64, (Vec<u8>, _))| {
                (map.id(&key) == Some(id)) & (map.key(id) == Some(key))
            };
            let wrong = (0..).zip(&map).map(agrees).filter(|agrees| !agrees).count();
            let _ = (map.bound_bits(), map.cursor().degree(), map.fuzzy("etc/1.txt", 1).count());
            let verifies = map.verify(&CancelFlag::default()).is_ok();
            assert!(wrong == 0 || !verifies);
            caught += usize::from(!verifies);
        }
        assert!(caught > 300, "only {caught} were caught");
        Map::open(&sound).unwrap().base.form
    }
}
