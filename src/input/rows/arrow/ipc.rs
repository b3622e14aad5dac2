//! The messages of a file or a stream, whose sizes are checked before the crate decodes them.

use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_ipc::{root_as_footer, root_as_message};
use arrow_schema::SchemaRef;

use super::cells::{cells, ids, unreadable};
use super::values::{property_cells, property_type};
use crate::error::{Cause, Result};
use crate::input::bytes::{PastLimit, Seekable, check_expansion, decoded};
use crate::input::rows::typed::{
    RowVisitor, SAMPLE_COLUMNS, SAMPLE_ROWS, TableHead, TypedRows, TypedTable,
};

const WHAT: &str = "Arrow data";
/// A larger batch is not decoded only to guess from, but for its first columns.
const SAMPLED_BATCH: u64 = 32 << 20;
const FIRST_COLUMNS: usize = 4;

pub(crate) struct ArrowTable<'a> {
    path: &'a Path,
    schema: SchemaRef,
    messages: MessageSource,
    dictionaries: HashMap<i64, ArrayRef>,
    /// The first batch, once it was sampled.
    first: Option<RawMessage>,
}

enum MessageSource {
    /// With the places of the messages that are left.
    File(Seekable, VecDeque<u64>),
    Stream(Box<dyn Read>),
}

struct RawMessage {
    head: Vec<u8>,
    body: Buffer,
    unpacked: u64,
}

impl<'a> ArrowTable<'a> {
    pub fn of_file(path: &'a Path, file: Seekable) -> Result<Self> {
        decoded(path, WHAT, || {
            let end = file.len().saturating_sub(10);
            let &[a, b, c, d, b'A', b'R', b'R', b'O', b'W', b'1'] = &file.range(end, 10)?[..]
            else {
                return Err(Cause::from("it has no footer"));
            };
            let len = u32::from_le_bytes([a, b, c, d]).into();
            let footer = file.range(end.saturating_sub(len), len)?;
            let footer = root_as_footer(&footer).map_err(unverified)?;
            let blocks = footer.dictionaries().into_iter().chain(footer.recordBatches()).flatten();
            let places = blocks.map(|block| block.offset().cast_unsigned()).collect();
            Self::new(path, footer.schema(), MessageSource::File(file, places))
        })
    }

    pub fn of_stream(path: &'a Path, mut stream: impl Read + 'static) -> Result<Self> {
        decoded(path, WHAT, || {
            let head = next_message(&mut stream)?.ok_or("it has no schema")?.head;
            let schema = root_as_message(&head).map_err(unverified)?.header_as_schema();
            Self::new(path, schema, MessageSource::Stream(Box::new(stream)))
        })
    }

    fn new(
        path: &'a Path,
        schema: Option<arrow_ipc::Schema<'_>>,
        messages: MessageSource,
    ) -> Result<Self, Cause> {
        let schema = schema.filter(|schema| schema.endianness().equals_to_target_endianness());
        let schema =
            Arc::new(try_fb_to_schema(schema.ok_or("it has no schema for this byte order")?)?);
        Ok(Self { path, schema, messages, dictionaries: HashMap::new(), first: None })
    }

    /// Takes in the dictionaries before the next batch that has rows.
    fn next_batch(&mut self) -> Result<Option<RawMessage>, Cause> {
        loop {
            let raw = match &mut self.messages {
                _ if self.first.is_some() => self.first.take(),
                MessageSource::Stream(stream) => next_message(stream)?,
                MessageSource::File(file, places) => match places.pop_front() {
                    Some(place) => {
                        Some(next_message(&mut file.at(place))?.ok_or("a batch is missing")?)
                    }
                    None => None,
                },
            };
            let Some(raw) = raw else { return Ok(None) };
            let message = root_as_message(&raw.head).map_err(unverified)?;
            if let Some(batch) = message.header_as_dictionary_batch() {
                read_dictionary(
                    &raw.body,
                    batch,
                    &self.schema,
                    &mut self.dictionaries,
                    &message.version(),
                )?;
            } else if message.header_as_record_batch().ok_or("a message is no batch")?.length() != 0
            {
                return Ok(Some(raw));
            }
        }
    }

    fn decode(&self, raw: &RawMessage, columns: &[usize]) -> Result<RecordBatch> {
        decoded(self.path, WHAT, || {
            let message = root_as_message(&raw.head).map_err(unverified)?;
            let (batch, schema) = (
                message.header_as_record_batch().ok_or("a message is no batch")?,
                self.schema.clone(),
            );
            Ok::<_, Cause>(read_record_batch(
                &raw.body,
                batch,
                schema,
                &self.dictionaries,
                Some(columns),
                &message.version(),
            )?)
        })
    }
}

/// The complaint of flatbuffers, which has limits of its own and no public kind of error here.
fn unverified(why: impl ToString) -> Cause {
    match why.to_string() {
        why if why.contains("depth limit") || why.contains("Too many tables") => {
            PastLimit("its schema has more than about 60 levels or 300,000 columns".into()).into()
        }
        why => why.into(),
    }
}

fn next_message(from: &mut impl Read) -> Result<Option<RawMessage>, Cause> {
    let mut take = |len: u64, may_end: bool| {
        let mut bytes = Vec::new();
        match from.by_ref().take(len).read_to_end(&mut bytes)? as u64 {
            read if read == len || (may_end && read == 0) => Ok(bytes),
            _ => Err(Cause::from("a message ends early")),
        }
    };
    let mut len = take(4, true)?;
    if len == [0xff; 4] {
        len = take(4, false)?;
    }
    let len @ 1.. = len.try_into().map_or(0, u32::from_le_bytes) else { return Ok(None) };
    let head = take(len.into(), false)?;
    let message = root_as_message(&head).map_err(unverified)?;
    let body = take(message.bodyLength().cast_unsigned(), false)?;
    let batch =
        message.header_as_record_batch().or_else(|| message.header_as_dictionary_batch()?.data());
    // A compressed buffer starts with its length, or with -1.
    let claim = |buffer: &arrow_ipc::Buffer| {
        let start =
            body.get(usize::try_from(buffer.offset()).ok()?..).filter(|_| buffer.length() > 0)?;
        u64::try_from(i64::from_le_bytes(*start.first_chunk()?)).ok()
    };
    let buffers =
        batch.filter(|batch| batch.compression().is_some()).and_then(|batch| batch.buffers());
    let unpacked = buffers
        .into_iter()
        .flatten()
        .filter_map(claim)
        .fold(body.len() as u64, u64::saturating_add);
    check_expansion(body.len() as u64, unpacked)?;
    Ok(Some(RawMessage { head, body: body.into(), unpacked }))
}

impl TypedTable for ArrowTable<'_> {
    fn head(&mut self) -> Result<TableHead> {
        self.first = decoded(self.path, WHAT, || self.next_batch())?;
        let fields = self.schema.fields();
        let sample = |at: usize| {
            let raw = self
                .first
                .as_ref()
                .filter(|raw| at < FIRST_COLUMNS || raw.unpacked <= SAMPLED_BATCH)?;
            let batch = self.decode(raw, &[at]).ok()?;
            let cell = cells(&fields[at], batch.column(0))?;
            Some((0..batch.num_rows().min(SAMPLE_ROWS)).map(|row| cell(row).sample()).collect())
        };
        let setting = |key: &str| serde_json::from_str(self.schema.metadata().get(key)?).ok();
        Ok(TableHead {
            names: fields.iter().map(|field| field.name()).collect(),
            types: fields.iter().map(|field| property_type(field)).collect(),
            samples: (0..fields.len().min(SAMPLE_COLUMNS))
                .map(|at| sample(at).unwrap_or_default())
                .collect(),
            len: None,
            description: setting("tersedb"),
            pandas: setting("pandas"),
        })
    }

    fn read(
        &mut self,
        columns: &[usize],
        roles: &[usize],
        visit: &mut RowVisitor<'_>,
    ) -> Result<()> {
        while let Some(raw) = decoded(self.path, WHAT, || self.next_batch())? {
            let batch = self.decode(&raw, columns)?;
            if let [first, second] = batch.columns()
                && let (Some(first), Some(second)) = (ids(first), ids(second))
            {
                visit(TypedRows::Pairs(&first, &second))?;
                continue;
            }
            let readers = columns.iter().zip(batch.columns()).map(|(&at, array)| {
                let field = self.schema.field(at);
                match roles.contains(&at) {
                    true => cells(field, array).filter(|_| !field.data_type().is_null()),
                    false => property_cells(field, array),
                }
                .ok_or_else(|| unreadable(self.path, field))
            });
            let (readers, mut row) = (readers.collect::<Result<Vec<_>>>()?, Vec::new());
            for at in 0..batch.num_rows() {
                row.clear();
                row.extend(readers.iter().map(|cell| cell(at)));
                visit(TypedRows::One(&row))?;
            }
        }
        Ok(())
    }
}
