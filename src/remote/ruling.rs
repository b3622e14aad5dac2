//! What a push or a pull does with one dataset.

use std::collections::BTreeSet;

use super::ledger::Ledger;
use super::manifest::Digests;
use crate::error::{Error, Result};
use crate::store::IfExists;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ruling {
    /// Both sides have the same, or neither has it.
    Same,
    /// The destination gets the source's, or loses its own if the source has none.
    Follow,
    /// Only the destination has changed.
    Keep,
    Conflict,
}

impl Ruling {
    /// Each state is `None` where there is no such dataset. One that only the destination has
    /// removed comes back if `restores`.
    pub fn of(
        [source, destination, agreed]: [Option<&Digests>; 3],
        restores: bool,
        if_exists: IfExists,
    ) -> Self {
        let comes_back = destination.is_none() && (restores || source != agreed);
        if source == destination {
            Self::Same
        } else if destination == agreed || comes_back || if_exists == IfExists::Replace {
            Self::Follow
        } else if source == agreed || source.is_none() {
            Self::Keep
        } else {
            Self::Conflict
        }
    }
}

/// The datasets to weigh: those that are `asked` for, or else all that the source has or once had.
pub(super) fn chosen<'a>(
    asked: &[&str],
    at_source: impl Iterator<Item = &'a str>,
    ledger: &Ledger,
) -> Result<BTreeSet<String>> {
    let existing: Vec<_> = at_source.map(str::to_owned).collect();
    let known: BTreeSet<_> = existing.iter().chain(ledger.agreed.keys()).cloned().collect();
    match asked.iter().find(|&&name| !known.contains(name)) {
        Some(&name) => Err(Error::NoSuchDataset { name: name.to_owned(), existing }),
        None if asked.is_empty() => Ok(known),
        None => Ok(asked.iter().map(|&name| name.to_owned()).collect()),
    }
}
