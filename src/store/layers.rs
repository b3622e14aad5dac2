//! Writes changes as layers.

use super::catalog_change::CatalogChange;
use super::folder::STAGED;
use super::staging::Staging;
use crate::error::Result;
use crate::layer::{Changes, Version};
use crate::segment::{LayerParent, LayerPosition};

pub(super) struct NewLayer<'n> {
    pub name: &'n str,
    pub changes: Changes,
    /// The dataset's with it. A damaged dataset has none, and takes changes all the same.
    pub version: Option<Version>,
    /// See [`Footing::stands_for`].
    pub stands_for: Option<LayerParent>,
}

impl CatalogChange<'_> {
    /// Adds one segment with these layers, each on top of the files that its dataset has so far.
    pub fn add_layers(&mut self, layers: &[NewLayer<'_>]) -> Result<()> {
        if layers.is_empty() {
            return Ok(());
        }
        let mut staging = Staging::new(self.folder.clone(), STAGED);
        staging.append(|writer, _| {
            for NewLayer { name, changes, stands_for, .. } in layers {
                let files = self.files_of(name).to_vec();
                let footing = LayerPosition {
                    below: files[files.len() - 1].as_below(),
                    stands_for: stands_for.map(|last| (last, [].into())),
                };
                writer.put_layer(name, files[0].signature.kind, changes, &footing)?;
                self.listings.insert((*name).to_owned(), files);
            }
            Ok(layers.iter().map(|layer| (layer.name, layer.version)).collect())
        })?;
        staging.seal(&self.before.catalog)?.map_or(Ok(()), |sealed| self.add_segment(sealed))
    }
}
