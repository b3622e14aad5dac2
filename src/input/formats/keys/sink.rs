//! Where entries go, and what is known of their map.

use crate::column::Weight;
use crate::error::{Error, Result};
use crate::input::options::Options;
use crate::input::rows::fields::{Dialect, Fields};
use crate::map::{MapBuilder, MapShape, MapUpdate};
use crate::options::Layout;

/// What the entries of an input are for.
#[allow(missing_docs, reason = "no part of the API")]
pub enum MapDestination<'a> {
    Map(&'a mut MapBuilder),
    Additions(&'a mut MapUpdate),
    Removals(&'a mut MapUpdate),
}

pub(super) struct EntrySink<'a> {
    destination: MapDestination<'a>,
    /// What the settings, the stored map or the input say.
    pub shape: MapShape,
    pub layout: Option<Layout>,
    /// That of the first part of a table, for the parts that lack it.
    pub header: Option<(Fields, Dialect)>,
}

impl<'a> EntrySink<'a> {
    pub fn new(destination: MapDestination<'a>, options: &Options) -> Self {
        let mut shape = match &destination {
            MapDestination::Map(_) => MapShape::default(),
            MapDestination::Additions(update) | MapDestination::Removals(update) => update.shape(),
        };
        shape.has_values |= options.values;
        Self { destination, shape, layout: None, header: None }
    }

    pub fn is_removal(&self) -> bool {
        matches!(self.destination, MapDestination::Removals(_))
    }

    pub fn needs_scores(&self) -> bool {
        self.shape.scores.is_some() && !self.is_removal()
    }

    #[inline]
    pub fn put(&mut self, key: &[u8], value: Option<&[u8]>, score: Option<Weight>) -> Result<()> {
        match &mut self.destination {
            MapDestination::Removals(update) => update.remove(key),
            _ if self.shape.has_values && value.is_none() && score.is_none() => {
                Err(Error::invalid(
                    "the key has no value after it (see `Input::delimiter` and `Input::format(Format::Csv)`)",
                ))
            }
            MapDestination::Map(builder) => builder.put(key, value, score),
            MapDestination::Additions(update) => update.put(key, value, score),
        }
    }

    pub fn finish(self) {
        if let MapDestination::Map(builder) = self.destination {
            builder.declare(self.shape, self.layout);
        }
    }
}
