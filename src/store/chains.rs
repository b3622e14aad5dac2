//! Every base and layer that a recovery finds, and which of them make up each dataset.

use std::collections::BTreeMap;

use super::catalog::{Listing, Placement};
use super::folder::SegmentId;
use crate::error::{Error, quoted, shown_path};
use crate::segment::{ATTACHMENT, Dataset, LayerParent};

/// What the segments hold under one name.
#[derive(Default)]
pub(super) struct Chains(pub BTreeMap<SegmentId, Dataset>);

/// A file that has everything below it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    /// The highest number in its chain. A merge writes under layers that are older than its own file.
    newest: SegmentId,
    /// Its place among the layers: its own number, or that of the one that it stands for.
    place: SegmentId,
    id: SegmentId,
    below: Option<SegmentId>,
}

impl Chains {
    /// The newest base or layer that has everything below it, and those as one dataset. Each newer
    /// layer is added to `lost`.
    pub fn newest(&self, lost: &mut Vec<Error>) -> Option<(Listing, Dataset)> {
        let links = self.links();
        let top = links.values().max().copied();
        for (id, layer) in
            self.0.iter().rev().filter(|(id, file)| !links.contains_key(id) && !is_attachment(file))
        {
            let found = layer.as_layer().and_then(Result::ok);
            let place = found
                .as_ref()
                .and_then(|(_, footing)| footing.stands_for.as_ref())
                .map_or(*id, |(last, _)| last.segment);
            let count = found.map(|(changes, _)| changes.len);
            if top.is_none_or(|top| place > top.place) && count != Some(0) {
                let cause = if count.is_some() { LACKS_BASE } else { "their layer is damaged" };
                lost.push(lost_changes(layer.name(), count, &shown_path(layer.path()), cause));
            }
        }
        let mut chain = Vec::from_iter(std::iter::successors(Some(top?.id), |id| links[id].below));
        chain.reverse();
        let files = chain.iter().map(|&segment| Placement {
            segment,
            signature: self.0[&segment].signature(),
            version: None,
        });
        let mut dataset = self.0[&chain[0]].clone();
        chain[1..].iter().for_each(|id| dataset.push_stored_layer(self.0[id].clone()));
        let attached = self.attach_to(&mut dataset);
        Some((Listing { files: files.collect(), attached, past: <_>::default() }, dataset))
    }

    /// Gives a base those of its attachments that are here and sound, the newest of each.
    fn attach_to(&self, base: &mut Dataset) -> Vec<Placement> {
        let needed = base.needs().unwrap_or_default();
        let find = |hash| {
            let is_it =
                |file: &Dataset| is_attachment(file) && file.hash().is_ok_and(|own| own == hash);
            let (&segment, file) = self.0.iter().rfind(|(_, file)| is_it(file))?;
            base.attach(file.known_as(segment, Some(hash), file.findings().clone()));
            Some(Placement { segment, signature: file.signature(), version: Some(hash) })
        };
        needed.into_iter().filter_map(find).collect()
    }

    /// A layer lies on the very bytes that it was written over, or on a layer that stands for them.
    fn links(&self) -> BTreeMap<SegmentId, Link> {
        let own_name =
            |id| LayerParent { segment: id, fingerprint: self.0[&id].signature().fingerprint };
        let (mut links, mut named, mut layers) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for (&id, file) in &self.0 {
            match file.as_layer() {
                None if is_attachment(file) => {}
                None => {
                    links.insert(id, Link { newest: id, place: id, id, below: None });
                    named.insert(own_name(id), links[&id]);
                }
                Some(Ok((_, footing))) => layers.push((
                    footing.stands_for.map_or(own_name(id), |(last, _)| last),
                    id,
                    footing.below,
                )),
                Some(Err(_)) => {}
            }
        }
        layers.sort();
        for (name, id, below) in layers {
            let Some(&below) = named.get(&below) else { continue };
            let link = Link {
                newest: below.newest.max(id),
                place: name.segment,
                id,
                below: Some(below.id),
            };
            links.insert(id, link);
            for name in [name, own_name(id)] {
                named.entry(name).and_modify(|best| *best = link.max(*best)).or_insert(link);
            }
        }
        links
    }
}

fn is_attachment(file: &Dataset) -> bool {
    file.signature().kind == ATTACHMENT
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
