//! The keys of a map's base, in either form: from a string to its place, and from an id to its key.

use std::ops::Range;

use super::automaton::{self, Automaton, PathReader, PrefixState};
use super::front_coded::{self, BlockBranch, BlockReader, FrontCoded};
use crate::error::Result;
use crate::section::{Codec, Section, Sections};

pub(super) const CODECS: [Codec; 2] = [front_coded::CODEC, automaton::CODEC];

#[derive(Clone)]
pub(super) struct StoredKeys {
    pub len: u64,
    pub longest: usize,
    pub form: KeyForm,
}

#[derive(Clone)]
#[allow(clippy::large_enum_variant, reason = "the large one is the usual one")]
pub(super) enum KeyForm {
    Blocks(FrontCoded),
    Automaton(Automaton),
}

impl StoredKeys {
    pub fn open(sections: &Sections, blocks: &Section<'_>) -> Result<Self> {
        let form = match blocks.codec {
            automaton::CODEC => KeyForm::Automaton(Automaton::open(blocks)?),
            _ => KeyForm::Blocks(FrontCoded::open(sections, blocks)?),
        };
        let [len, _, longest, ..] = blocks.params;
        Ok(Self { len, longest: longest as usize, form })
    }

    #[inline]
    pub fn id(&self, key: &[u8]) -> Option<u64> {
        match &self.form {
            KeyForm::Blocks(blocks) => blocks.place(key).id(),
            KeyForm::Automaton(automaton) => automaton.id(key),
        }
    }

    /// How many keys are below `key`, and whether it is one.
    pub fn place(&self, key: &[u8]) -> (u64, bool) {
        match &self.form {
            KeyForm::Blocks(blocks) => {
                let place = blocks.place(key);
                (place.below, place.found)
            }
            KeyForm::Automaton(automaton) => {
                let descent = automaton.descend(key, None);
                (descent.ids.start, descent.is_key)
            }
        }
    }

    /// Where the keys that start with `prefix` end.
    pub fn place_past(&self, prefix: &[u8]) -> u64 {
        match &self.form {
            KeyForm::Blocks(blocks) => blocks.place_past(prefix),
            KeyForm::Automaton(automaton) => automaton.descend(prefix, None).ids.end,
        }
    }

    /// The keys that start with `prefix`. The search starts from `above`, if that is given: the
    /// branch of a shorter prefix of it.
    #[inline]
    pub fn branch<'a>(
        &'a self,
        prefix: &[u8],
        above: Option<&StoredBranch<'a>>,
    ) -> StoredBranch<'a> {
        match (&self.form, above) {
            (KeyForm::Blocks(blocks), Some(StoredBranch::Blocks(above))) => {
                StoredBranch::Blocks(blocks.branch(prefix, Some(above)))
            }
            (KeyForm::Blocks(blocks), _) => StoredBranch::Blocks(blocks.branch(prefix, None)),
            (KeyForm::Automaton(automaton), Some(StoredBranch::Automaton(above))) => {
                StoredBranch::Automaton(automaton.descend(prefix, Some(above)))
            }
            (KeyForm::Automaton(automaton), _) => {
                StoredBranch::Automaton(automaton.descend(prefix, None))
            }
        }
    }

    /// The length and the id of the longest key that `text` starts with.
    pub fn longest_prefix(&self, text: &[u8]) -> Option<(usize, u64)> {
        match &self.form {
            KeyForm::Blocks(blocks) => blocks.longest_prefix(text),
            KeyForm::Automaton(automaton) => automaton.longest_prefix(text),
        }
    }

    /// A reader whose next key is `id`. It owns the contents of `key` from now on.
    pub fn reader(&self, id: u64, key: &mut Vec<u8>) -> StoredReader<'_> {
        match &self.form {
            KeyForm::Blocks(blocks) => StoredReader::Blocks(blocks.reader(id, key)),
            KeyForm::Automaton(automaton) => StoredReader::Automaton(automaton.reader(id, key)),
        }
    }

    /// Sets `key` to the key of `id`, which exists.
    pub fn key_into(&self, id: u64, key: &mut Vec<u8>) {
        match &self.form {
            KeyForm::Blocks(blocks) => blocks.key_into(id, key),
            KeyForm::Automaton(automaton) => automaton.key_into(id, key),
        }
    }
}

/// The keys that start with some prefix.
#[derive(Clone)]
pub(super) enum StoredBranch<'a> {
    Blocks(BlockBranch<'a>),
    Automaton(PrefixState),
}

impl StoredBranch<'_> {
    pub fn ids(&self) -> Range<u64> {
        let (Self::Blocks(BlockBranch { ids, .. }) | Self::Automaton(PrefixState { ids, .. })) =
            self;
        ids.clone()
    }

    /// Whether the first of them is the prefix.
    pub fn is_key(&self) -> bool {
        let (Self::Blocks(BlockBranch { is_key, .. })
        | Self::Automaton(PrefixState { is_key, .. })) = self;
        *is_key
    }
}

/// Decodes keys in order, each in the buffer that holds the one before.
#[derive(Clone)]
pub(super) enum StoredReader<'a> {
    Blocks(BlockReader<'a>),
    Automaton(PathReader<'a>),
}

impl StoredReader<'_> {
    #[inline]
    pub fn advance(&mut self, key: &mut Vec<u8>) {
        match self {
            Self::Blocks(reader) => reader.advance(key),
            Self::Automaton(reader) => _ = reader.advance(key),
        }
    }

    /// Moves on to the next key that does not start with the first `len` bytes of `key`, and
    /// returns its id, if it is near. If not, those bytes stay.
    pub fn advance_past(&mut self, len: usize, key: &mut Vec<u8>) -> Option<u64> {
        match self {
            Self::Blocks(reader) => reader.advance_past(len, key),
            Self::Automaton(reader) => reader.advance_past(len, key),
        }
    }
}
