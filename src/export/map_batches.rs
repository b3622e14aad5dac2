//! A map's entries as batches of Arrow.

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};

use super::arrays::{array, field};
use super::batches::unencodable;
use super::whole::{describe, map_settings};
use crate::column::{PropertyType, Value};
use crate::error::Result;
use crate::kind::Kind;
use crate::map::Map;

const BATCH_ROWS: usize = 1 << 16;
const BATCH_BYTES: usize = 4 << 20;

/// The columns `key`, `value` and `score`, as far as the map has them. Text that is not all UTF-8 is binary.
pub struct MapBatches {
    map: Map,
    schema: SchemaRef,
    next: u64,
}

#[expect(missing_docs, reason = "no part of the API")]
impl MapBatches {
    pub fn new(map: &Map, has_binary_values: bool) -> Self {
        let (mut entries, mut value, mut are_text) =
            (map.iter(), Vec::new(), [true, !has_binary_values]);
        while let Some(key) = entries.next_into(&mut value) {
            are_text = [
                are_text[0] && str::from_utf8(key).is_ok(),
                are_text[1] && str::from_utf8(&value).is_ok(),
            ];
        }
        let [keys, values] =
            are_text.map(|is_text| if is_text { PropertyType::Text } else { PropertyType::Bytes });
        let scores = map.shape().scores.map(|kind| kind.property_type());
        let columns =
            [("key", Some(keys)), ("value", map.has_values().then_some(values)), ("score", scores)];
        let fields = columns.iter().filter_map(|(name, kind)| {
            Some(field(name, kind.as_ref()?, false).with_nullable(false))
        });
        let metadata = [("tersedb".to_owned(), describe(Kind::Map, &map_settings(map)))];
        Self {
            map: map.clone(),
            schema: Schema::new(Vec::from_iter(fields)).with_metadata(metadata).into(),
            next: 0,
        }
    }

    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl Iterator for MapBatches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let (mut entries, mut value, mut size) = (self.map.iter_from(self.next), Vec::new(), 0);
        let [mut keys, mut values, mut scores] = [const { Vec::new() }; 3];
        while keys.len() < BATCH_ROWS
            && size < BATCH_BYTES
            && let Some(key) = entries.next_into(&mut value)
        {
            size += key.len() + value.len();
            keys.push(Value::text_or_bytes(key.to_vec()));
            values.extend(self.map.has_values().then(|| Value::text_or_bytes(value.clone())));
            scores.extend(self.map.score(self.next).map(Value::from));
            self.next += 1;
        }
        let columns = [keys, values, scores].into_iter().filter(|column| !column.is_empty());
        let arrays = Vec::from_iter(
            columns.zip(self.schema.fields()).map(|(column, field)| array(field, column)),
        );
        let batch = |arrays: Vec<_>| {
            RecordBatch::try_new(self.schema(), arrays.into_iter().collect::<Result<_, _>>()?)
        };
        (!arrays.is_empty()).then(|| batch(arrays).map_err(unencodable))
    }
}
