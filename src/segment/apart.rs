//! A dataset taken apart: its base and each of its layers as a segment by itself.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use zerocopy::IntoBytes;

use super::format::{BLOCK_BYTES, Header};
use super::layer::{Layer, LayerParent};
use super::stored::StoredDataset;
use super::writer::{ending, header};
use super::{Dataset, Segment, SegmentWriter};
use crate::error::Result;

impl Dataset {
    /// The base, and then each layer, which is checked. Each says whether it lies in a segment.
    pub(crate) fn apart(&self) -> Result<Vec<(Self, bool)>> {
        let alone = |stored: &Arc<StoredDataset>| {
            let mut part = Self::new(stored.clone(), true);
            part.cancel = self.cancel.clone();
            part
        };
        let mut parts = vec![(alone(&self.base), true)];
        for layer in &self.layers {
            layer.verify(self.name(), &self.cancel)?;
            parts.push(match layer {
                Layer::Stored(stored) => (alone(stored), true),
                Layer::Recent(_, commits) => {
                    let mut writer = SegmentWriter::new(Vec::new());
                    let nowhere = LayerParent { segment: 0, fingerprint: 0 };
                    writer.put_layer(
                        self.name(),
                        self.signature().kind,
                        &commits.joined()?,
                        &nowhere.into(),
                    )?;
                    (Segment::from_bytes(writer.finish()?)?.dataset(self.name())?.clone(), false)
                }
            });
        }
        Ok(parts)
    }

    /// What can be read of a base or a lone layer at little cost, and is the same wherever it lies: a
    /// base's tables and checksums, or a layer's changes.
    pub(crate) fn outline(&self) -> Result<Vec<Bytes>> {
        if let Some(layer) = self.as_layer() {
            let (changes, footing) = layer?;
            // Layers with one digest must have one size.
            let joined =
                footing.stands_for.map(|(_, ids)| (ids.len() as u64).to_le_bytes().to_vec().into());
            let kind = self.signature().kind.to_le_bytes().to_vec().into();
            return Ok([kind, changes.bytes].into_iter().chain(joined).collect());
        }
        self.base.descriptors()?;
        let [_, table, checksums] = self.base.parts.clone();
        Ok(vec![Bytes::copy_from_slice(self.base.row.as_bytes()), table, checksums])
    }

    /// A segment that holds only this base or lone layer, in runs that are not copied.
    pub(crate) fn as_segment(&self) -> [Bytes; 5] {
        let [body, table, checksums] = self.base.parts.clone();
        let offset = size_of::<Header>() as u64 + self.signature().size;
        let ending = ending(&[self.base.row], self.name(), offset);
        [Bytes::copy_from_slice(header().as_bytes()), body, table, checksums, ending.into()]
    }

    /// The blocks that hold the bytes that are `wanted` of each section: their places in
    /// [`as_segment`](Self::as_segment), and their checksums.
    pub(crate) fn blocks(
        &self,
        wanted: impl Fn(&str) -> Range<u64>,
    ) -> Result<Vec<(Range<u64>, u32)>> {
        const BLOCK: u64 = BLOCK_BYTES as u64;
        let ([body, _, checksums], mut numbers) = (&self.base.parts, BTreeSet::new());
        self.base.sections()?;
        for section in self.base.descriptors()? {
            let Range { start, end } = wanted(&section.name);
            let [start, end] = [start, end].map(|at| section.offset + at.min(section.len));
            numbers.extend((start / BLOCK..end.div_ceil(BLOCK)).filter(|_| start < end));
        }
        let place =
            |number: u64| size_of::<Header>() as u64 + (number * BLOCK).min(body.len() as u64);
        let checksum = |number: u64| u32::from_le_bytes(checksums.as_chunks().0[number as usize]);
        Ok(numbers
            .into_iter()
            .map(|number| (place(number)..place(number + 1), checksum(number)))
            .collect())
    }

    /// The bytes at the start and at the end of a lone segment of `size` bytes that hold all but its blocks.
    pub(crate) fn ends_of_segment(size: u64) -> [Range<u64>; 2] {
        /// That is 500 sections, and the longest name.
        const TABLES: u64 = 66 << 10;
        let checksums = size / BLOCK_BYTES as u64 * size_of::<u32>() as u64;
        [0..size.min(size_of::<Header>() as u64), size.saturating_sub(checksums + TABLES)..size]
    }
}
