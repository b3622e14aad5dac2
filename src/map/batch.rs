//! Looks up many keys at once, so that their cache misses overlap.

use super::Map;
use super::stored_keys::KeyForm;

/// The keys whose blocks are on their way while the first of them is searched.
pub(super) const GROUP: usize = 16;

impl Map {
    /// Sets `ids[i]` to the [`id`](Self::id) of `keys[i]`. The reads of several keys overlap, which
    /// pays where the map is larger than the cache.
    ///
    /// ```
    /// let words = tersedb::MapBuilder::from_iter([("tea", "3"), ("ten", "5")]).build()?;
    /// let mut ids = [None; 2];
    /// words.id_batch(&["ten", "toe"], &mut ids);
    /// assert_eq!(ids, [Some(1), None]);
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If the slices differ in length.
    pub fn id_batch<K: AsRef<[u8]>>(&self, keys: &[K], ids: &mut [Option<u64>]) {
        self.batch(keys, ids, Some);
    }

    /// Sets `values[i]` to the value of `keys[i]`, in the way of [`id_batch`](Self::id_batch). A compressed
    /// map keeps them in memory, which [`get_many`](Self::get_many) does not.
    ///
    /// # Panics
    ///
    /// If the slices differ in length.
    pub fn get_batch<'a, K: AsRef<[u8]>>(&'a self, keys: &[K], values: &mut [Option<&'a [u8]>]) {
        self.batch(keys, values, |id| self.value(id));
    }

    /// Takes each step for a whole group before the next, so no read waits for another key's.
    fn batch<A>(
        &self,
        keys: &[impl AsRef<[u8]>],
        answers: &mut [Option<A>],
        answer: impl Fn(u64) -> Option<A>,
    ) {
        assert_eq!(keys.len(), answers.len(), "each query needs a place for its answer");
        let KeyForm::Blocks(form) = &self.base.form else {
            let ids = keys.iter().map(|key| self.id(key));
            return answers.iter_mut().zip(ids).for_each(|(to, id)| *to = id.and_then(&answer));
        };
        let overlay = self.keys().overlay;
        let (mut blocks, mut ids) = ([0; GROUP], [None; GROUP]);
        for (keys, answers) in keys.chunks(GROUP).zip(answers.chunks_mut(GROUP)) {
            for (block, key) in blocks.iter_mut().zip(keys) {
                *block = form.block_of(key.as_ref());
            }
            blocks[..keys.len()].iter().for_each(|&block| form.prefetch(block));
            for ((id, key), block) in ids.iter_mut().zip(keys).zip(blocks) {
                let place = form.place_within(block, key.as_ref());
                *id = overlay.map_or(place.id(), |overlay| {
                    let (below, is_key) = overlay.place(key.as_ref(), (place.below, place.found));
                    is_key.then_some(below)
                });
            }
            answers.iter_mut().zip(ids).for_each(|(to, id)| *to = id.and_then(&answer));
        }
    }
}
