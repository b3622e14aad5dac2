//! Every base and layer that a recovery finds, and which of them make up each dataset.

use std::collections::BTreeMap;

use super::catalog::{Listing, Placement};
use super::folder::SegmentId;
use crate::error::{Error, quoted, shown_path};
use crate::segment::Dataset;

/// What the segments hold under one name.
#[derive(Default)]
pub(super) struct Versions(pub BTreeMap<SegmentId, Dataset>);

impl Versions {
    /// The newest base or layer that has everything below it, and those as one dataset. Each newer
    /// layer is added to `lost`.
    pub fn newest(&self, lost: &mut Vec<Error>) -> Option<(Listing, Dataset)> {
        let mut chain = self.0.iter().rev().find_map(|(&id, top)| {
            let chain = self.chain(id, top);
            if chain.is_none() {
                let count = top.as_layer().and_then(Result::ok).map(|(changes, _)| changes.len);
                let cause = if count.is_some() { LACKS_BASE } else { "their layer is damaged" };
                lost.push(lost_changes(top.name(), count, &shown_path(top.path()), cause));
            }
            chain
        })?;
        let placement = |&(segment, one): &(_, &Dataset)| Placement {
            segment,
            signature: one.signature(),
            version: None,
        };
        let listing =
            Listing { files: chain.iter().rev().map(placement).collect(), ..Listing::default() };
        let mut dataset = chain.pop()?.1.clone();
        chain.into_iter().rev().for_each(|(_, layer)| dataset.push_stored_layer(layer.clone()));
        Some((listing, dataset))
    }

    /// From `top` down to a base, if each layer finds the very bytes that it was written over.
    fn chain<'a>(
        &'a self,
        id: SegmentId,
        top: &'a Dataset,
    ) -> Option<Vec<(SegmentId, &'a Dataset)>> {
        let mut chain = vec![(id, top)];
        while let Some(&(id, dataset)) = chain.last()
            && let Some(layer) = dataset.as_layer()
        {
            let below = layer.ok().map(|(_, below)| below).filter(|below| below.segment < id)?;
            let found = self
                .0
                .get(&below.segment)
                .filter(|one| one.signature().fingerprint == below.fingerprint)?;
            chain.push((below.segment, found));
        }
        Some(chain)
    }
}

pub(super) const LACKS_BASE: &str = "what they were made to is not there";

pub(super) fn lost_changes(name: &str, count: Option<u64>, place: &str, cause: &str) -> Error {
    let changes = match count {
        Some(1) => "1 change".to_owned(),
        Some(count) => format!("{count} changes"),
        None => "the changes".to_owned(),
    };
    Error::invalid(format!(
        "could not bring back {changes} to {} in {place}: {cause}",
        quoted(name.as_bytes())
    ))
}
