//! Several layers read as one, in which the last change to a key wins.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use super::changes::{ChangeCursor, Changes, ChangesWriter};
use crate::error::Result;
use crate::options::BuildOptions;

#[derive(Clone)]
pub(crate) struct Merged<'a> {
    /// Each layer at its next change.
    heads: BinaryHeap<LayerHead<'a>>,
    key: Vec<u8>,
}

pub(crate) struct Change<'k, 'a> {
    pub key: &'k [u8],
    /// `None` if the key is removed.
    pub value: Option<&'a [u8]>,
    pub place: ValuePlace,
}

/// Finds a value again among the same layers.
#[derive(Default)]
pub(crate) struct ValuePlace {
    pub layer: usize,
    bytes: Range<usize>,
}

impl ValuePlace {
    pub fn within<'a>(&self, layers: &'a [Changes]) -> Option<&'a [u8]> {
        layers.get(self.layer)?.bytes.get(self.bytes.clone())
    }
}

impl<'a> Merged<'a> {
    /// The oldest layer comes first.
    pub fn new(layers: impl IntoIterator<Item = &'a Changes>) -> Self {
        let heads = layers.into_iter().enumerate().filter_map(|(layer, changes)| {
            let mut cursor = changes.cursor();
            cursor.advance().then_some(LayerHead { layer, cursor })
        });
        Self { heads: heads.collect(), key: Vec::new() }
    }

    pub fn next(&mut self) -> Option<Change<'_, 'a>> {
        let LayerHead { layer, cursor } = self.heads.peek()?;
        self.key.clone_from(&cursor.key);
        let place = ValuePlace { layer: *layer, bytes: cursor.value.clone().unwrap_or_default() };
        let changes: &'a Changes = cursor.changes;
        let value = cursor.value.clone().map(|value| &changes.bytes[value]);
        while let Some(mut head) = self.heads.peek_mut().filter(|head| head.cursor.key == self.key)
        {
            if !head.cursor.advance() {
                PeekMut::pop(head);
            }
        }
        Some(Change { key: &self.key, value, place })
    }

    pub fn into_layer(self, options: &BuildOptions) -> Result<Changes> {
        self.into_layer_of(options, |_| true)
    }

    /// The changes that are `wanted`.
    pub fn into_layer_of(
        mut self,
        options: &BuildOptions,
        wanted: impl Fn(&Change<'_, 'a>) -> bool,
    ) -> Result<Changes> {
        let mut out = ChangesWriter::new(options);
        while let Some(change) = self.next() {
            options.cancel.check()?;
            if wanted(&change) {
                out.push(change.key, change.value);
            }
        }
        out.finish()
    }
}

/// The greatest has the least key and, among those, the latest layer.
#[derive(Clone)]
struct LayerHead<'a> {
    layer: usize,
    cursor: ChangeCursor<'a>,
}

impl Ord for LayerHead<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.cursor.key.cmp(&self.cursor.key).then(self.layer.cmp(&other.layer))
    }
}

impl PartialOrd for LayerHead<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for LayerHead<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for LayerHead<'_> {}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn the_last_change_to_a_key_wins_and_is_found() {
        let (mut rng, options) = (fastrand::Rng::with_seed(1), BuildOptions::new());
        let (mut layers, mut all) = (Vec::new(), BTreeMap::new());
        let mut text = |most| Vec::from_iter((0..rng.usize(..most)).map(|_| rng.u8(..3)));
        for len in [300, 0, 1, 17, 90] {
            let layer = (0..len).map(|i| (text(7), (i % 3 > 0).then(|| text(200))));
            let (layer, mut out) = (BTreeMap::from_iter(layer), ChangesWriter::new(&options));
            layer.iter().for_each(|(key, value)| out.push(key, value.as_deref()));
            layers.push(out.finish().unwrap());
            all.extend(layer);
        }
        let merged = Merged::new(&layers).into_layer(&options).unwrap();
        assert!(merged.is_sound() && merged.len == all.len() as u64);
        for key in all.keys().cloned().chain((0..500).map(|_| text(8))) {
            assert_eq!(merged.get(&key), all.get(&key).map(Option::as_deref));
        }
    }
}
