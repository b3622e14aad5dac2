//! Answers on standard output, as text or as JSON.
//!
//! An answer is absent, one item, or a list of items. An item is one value or some named fields.
//!
//! |        | one query         | a batch           | `--json`            |
//! |--------|-------------------|-------------------|---------------------|
//! | absent | nothing           | an empty line     | `null`              |
//! | fields | joined by tabs    | joined by tabs    | an object           |
//! | list   | an item on a line | joined by tabs    | an array            |

use std::io::{self, IsTerminal, StdoutLock, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use tersedb::export::{write_json_value, write_tsv_entry, write_tsv_field};
use tersedb::{Value, Weight};

use crate::messages::{Result, Status};

const BUFFER: usize = 64 << 10;

pub struct Answers {
    stdout: StdoutLock<'static>,
    text: Vec<u8>,
    json: bool,
    batch: bool,
    terminal: bool,
    in_list: bool,
    in_fields: bool,
    status: Status,
}

impl Answers {
    pub fn new(json: bool, batch: bool) -> Self {
        let stdout = io::stdout().lock();
        Self {
            terminal: stdout.is_terminal(),
            stdout,
            text: Vec::with_capacity(2 * BUFFER),
            json,
            batch,
            in_list: false,
            in_fields: false,
            status: Status::Success,
        }
    }

    /// Writes what is buffered, and gives the status of the answers so far.
    pub fn flush(&mut self) -> Result<Status> {
        self.stdout.write_all(&self.text)?;
        self.stdout.flush()?;
        self.text.clear();
        Ok(if self.batch { Status::Success } else { self.status })
    }

    pub fn absent(&mut self) -> Result<()> {
        self.status = Status::Absent;
        if self.json {
            self.text.extend_from_slice(b"null");
        }
        if self.json || self.batch { self.end_line() } else { Ok(()) }
    }

    #[inline]
    pub fn truth(&mut self, truth: bool) -> Result<()> {
        self.status = if truth { Status::Success } else { Status::Absent };
        self.text.extend_from_slice(if truth { b"true" } else { b"false" });
        self.end_line()
    }

    #[inline]
    pub fn one<T>(&mut self, item: Option<T>, write: impl FnOnce(&mut Self, T)) -> Result<()> {
        let Some(item) = item else { return self.absent() };
        write(self, item);
        self.end_item();
        self.end_line()
    }

    /// A list that counts as found even if it is empty, as a node's neighbours do.
    #[inline]
    pub fn list<T>(
        &mut self,
        items: Option<impl IntoIterator<Item = T>>,
        mut write: impl FnMut(&mut Self, T),
    ) -> Result<()> {
        let Some(items) = items else { return self.absent() };
        let is_one_line = self.json || self.batch;
        self.text.extend(self.json.then_some(b'['));
        self.in_list = true;
        for (index, item) in items.into_iter().enumerate() {
            if is_one_line && index > 0 {
                self.text.push(if self.json { b',' } else { b'\t' });
            }
            write(self, item);
            self.end_item();
            if is_one_line { self.flush_if_full()? } else { self.end_line()? }
        }
        self.in_list = false;
        self.text.extend(self.json.then_some(b']'));
        if is_one_line { self.end_line() } else { Ok(()) }
    }

    /// The results of a search, which count as absent if there are none.
    pub fn matches<T>(
        &mut self,
        items: impl Iterator<Item = T>,
        write: impl FnMut(&mut Self, T),
    ) -> Result<()> {
        let mut items = items.peekable();
        if items.peek().is_none() {
            self.status = Status::Absent;
        }
        self.list(Some(items), write)
    }

    /// Starts a field of the current item. Its value comes next.
    #[inline]
    pub fn field(&mut self, name: &str) -> &mut Self {
        let is_later = std::mem::replace(&mut self.in_fields, true);
        if self.json {
            self.text.extend_from_slice(if is_later { b",\"" } else { b"{\"" });
            self.text.extend_from_slice(name.as_bytes());
            self.text.extend_from_slice(b"\":");
        } else if is_later {
            self.text.push(b'\t');
        }
        self
    }

    #[inline]
    pub fn number(&mut self, number: u64) {
        self.text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    }

    pub fn weight(&mut self, weight: Weight) {
        if let Weight::Int(weight) = weight {
            return self.text.extend_from_slice(itoa::Buffer::new().format(weight).as_bytes());
        }
        // JSON has no infinities and no NaN.
        let quote = if self.json && !weight.to_f64().is_finite() { "\"" } else { "" };
        let _ = write!(self.text, "{quote}{weight}{quote}");
    }

    pub fn value(&mut self, value: &Value) {
        if self.json {
            write_json_value(&mut self.text, value)
        } else {
            self.name(value.to_string().as_bytes())
        }
    }

    /// In JSON one field, and else a field `name=value` for each.
    pub fn properties(&mut self, properties: Vec<(&str, Value)>) {
        if self.json {
            return self.field("properties").value(&Value::Map(
                properties.into_iter().map(|(name, value)| (name.into(), value)).collect(),
            ));
        }
        properties
            .iter()
            .for_each(|(name, value)| self.field(name).name(format!("{name}={value}").as_bytes()));
    }

    /// A name, spelled as an export spells it.
    pub fn name(&mut self, name: &[u8]) {
        if self.json { self.json_bytes(name) } else { write_tsv_field(&mut self.text, name) }
    }

    /// A key or a value that is the whole answer. It is escaped only to keep a batch in step.
    pub fn bytes(&mut self, bytes: &[u8]) {
        if self.json || self.needs_field(bytes) {
            self.name(bytes);
        } else if self.batch && !bytes.is_empty() {
            write_tsv_entry(&mut self.text, bytes, None);
        } else {
            self.text.extend_from_slice(bytes);
        }
    }

    /// A key, and its value if the map has values.
    pub fn entry(&mut self, key: &[u8], value: Option<&[u8]>) {
        if self.json || self.needs_field(key) || value.is_some_and(|value| self.needs_field(value))
        {
            self.field("key").name(key);
            value.inspect(|value| self.field("value").name(value));
        } else {
            write_tsv_entry(&mut self.text, key, value);
        }
    }

    /// A byte, as itself if it is printable ASCII and otherwise as `\xNN`.
    pub fn byte(&mut self, byte: u8) {
        if self.json {
            self.number(byte.into());
        } else if (b' '..=b'~').contains(&byte) {
            self.text.push(byte);
        } else {
            let hex = |digit: u8| b"0123456789abcdef"[usize::from(digit)];
            self.text.extend([b'\\', b'x', hex(byte >> 4), hex(byte & 15)]);
        }
    }

    /// Whether these bytes could steer a terminal, or split an item of a list that tabs join.
    fn needs_field(&self, bytes: &[u8]) -> bool {
        let steers = |c: char| c.is_control() && c != '\t';
        (self.batch && self.in_list && bytes.contains(&b'\t'))
            || (self.terminal && !str::from_utf8(bytes).is_ok_and(|text| !text.contains(steers)))
    }

    fn json_bytes(&mut self, bytes: &[u8]) {
        // Writing to a vector cannot fail.
        match str::from_utf8(bytes) {
            Ok(text) => drop(serde_json::to_writer(&mut self.text, text)),
            Err(_) => {
                drop(write!(self.text, r#"{{"base64":"{}"}}"#, BASE64_STANDARD.encode(bytes)))
            }
        }
    }

    #[inline]
    fn end_item(&mut self) {
        if std::mem::take(&mut self.in_fields) && self.json {
            self.text.push(b'}');
        }
    }

    #[inline]
    fn end_line(&mut self) -> Result<()> {
        self.text.push(b'\n');
        self.flush_if_full()
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.text.len() < BUFFER { Ok(()) } else { self.flush().map(drop) }
    }
}
