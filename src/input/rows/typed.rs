//! Tables whose cells have types.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::fields::Fields;
use crate::column::{PropertyType, Value};
use crate::error::Result;

/// The rows that the guesses rest on, the columns in which they are decoded, and the bytes kept of a cell.
pub(crate) const SAMPLE_ROWS: usize = 1000;
pub(crate) const SAMPLE_COLUMNS: usize = 64;
const SAMPLE_BYTES: usize = 256;

/// One value of a row.
#[derive(Clone)]
#[allow(missing_docs, reason = "no part of the API")]
pub enum Cell<'a> {
    Null,
    Int(i128),
    Float(f64),
    Text(Cow<'a, [u8]>),
    /// Delimited text with blanks around it, which only a property of text keeps.
    Padded(&'a [u8]),
    /// A date or a time: as a weight the stored number, and as a name its text.
    Moment(i64, String),
    List(Vec<Cell<'a>>),
    /// A missing list: as neighbours an empty one, and as a property none.
    NullList,
    /// What only a property can be.
    Value(Value<'a>),
}

impl Cell<'_> {
    /// That of a list is its first item's.
    pub(crate) fn text(&self) -> Option<Cow<'_, [u8]>> {
        Some(match self {
            Self::Null | Self::NullList => return None,
            Self::Value(value) => value.to_string().into_bytes().into(),
            Self::Int(value) => value.to_string().into_bytes().into(),
            Self::Float(value) => format!("{value:?}").into_bytes().into(),
            Self::Text(text) => Cow::Borrowed(text),
            Self::Padded(text) => text.trim_ascii().into(),
            Self::Moment(_, text) => text.as_bytes().into(),
            Self::List(items) => return items.first()?.text(),
        })
    }

    pub(crate) fn borrowed(&self) -> Cell<'_> {
        if let Self::Text(text) = self { Cell::Text(Cow::Borrowed(text)) } else { self.clone() }
    }

    pub(crate) fn sample(&self) -> Vec<u8> {
        self.text().map_or(Vec::new(), |text| text[..text.len().min(SAMPLE_BYTES)].to_vec())
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Self::Text(text.into_bytes().into())
    }
}

/// What a table says of itself, and how it starts.
#[derive(Default)]
pub(crate) struct TableHead {
    pub names: Fields,
    /// Where it has none, each value has its own.
    pub types: Vec<PropertyType>,
    /// The first cells of the first columns. One that cannot be read has none.
    pub samples: Vec<Vec<Vec<u8>>>,
    /// The number of rows, if it is stated.
    pub len: Option<u64>,
    /// That of an export.
    pub description: Option<Json>,
    pub pandas: Option<Json>,
}

pub(crate) enum TypedRows<'r, 'c> {
    One(&'r [Cell<'c>]),
    /// Many rows of two ids, by columns.
    #[cfg_attr(not(feature = "arrow"), expect(dead_code))]
    Pairs(&'r [u64], &'r [u64]),
}

pub(crate) type RowVisitor<'v> = dyn FnMut(TypedRows<'_, '_>) -> Result<()> + 'v;

pub(crate) trait TypedTable {
    fn head(&mut self) -> Result<TableHead>;

    /// Visits each row's cells in these columns, and decodes no others. Those without one of the
    /// `roles` are properties, which may have any type.
    fn read(
        &mut self,
        columns: &[usize],
        roles: &[usize],
        visit: &mut RowVisitor<'_>,
    ) -> Result<()>;
}
