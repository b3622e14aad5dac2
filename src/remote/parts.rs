//! A dataset of the store, taken apart into what a remote holds.

use super::digest::Digest;
use crate::error::Result;
use crate::segment::Dataset;

pub(super) struct Parts {
    /// The base, and the layers that are not empty.
    pub all: Vec<Dataset>,
    /// The dataset's version with each of them.
    pub versions: Vec<Digest>,
    /// So many of them are the first of the dataset's files.
    pub in_files: usize,
    /// The files of the base's large columns.
    pub attached: Vec<Dataset>,
}

impl Parts {
    pub fn of(dataset: &Dataset) -> Result<Self> {
        let is_filled = |part: &Dataset| {
            part.as_layer().is_none_or(|layer| layer.is_ok_and(|layer| layer.0.len > 0))
        };
        let parts = dataset.apart()?;
        let in_files =
            parts.iter().take_while(|(part, in_file)| *in_file && is_filled(part)).count();
        let parts = parts.into_iter().zip(dataset.versions()?);
        let filled = parts.filter(|((part, _), _)| is_filled(part));
        let (all, versions) =
            filled.map(|((part, _), version)| (part, Digest::from(version))).unzip();
        Ok(Self { all, versions, in_files, attached: dataset.attached().collect() })
    }

    /// The version with the part at `index`, if that is a layer with this digest on the version `below`.
    pub fn with_layer(
        &self,
        index: usize,
        below: Digest,
        digest: Digest,
    ) -> Result<Option<Digest>> {
        let Some(layer) = self.all.get(index).filter(|_| self.versions[index - 1] == below) else {
            return Ok(None);
        };
        Ok((Digest::of_part(layer)? == digest).then_some(self.versions[index]))
    }
}
