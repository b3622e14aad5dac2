//! JSON Lines: values with any bytes in them, and the description that opens an export.

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;

use super::number::integer;
use crate::error::{Error, Result, escaped, quoted};
use crate::export::{JSON_VERSION, SCHEMA_VERSION};
use crate::input::bytes::{LINE_LIMIT, Lines, export_limit};
use crate::input::options::Format;
use crate::input::reading::Reading;
use crate::kind::Kind;
use crate::options::Layout;

/// A line may hold a value for so many bytes of its limit. Each takes far more memory than its text.
const BYTES_FOR_A_VALUE: usize = 16;
const PAST_LIMIT: &str = "the line passes the limit";
/// A line up to this long cannot reach the limit, so it is not weighed.
const SHORT_LINE: usize = 4096;
/// What an array or a member, and what an object, take in memory, counted in values.
const CONTAINER_WEIGHT: usize = 4;
const OBJECT_WEIGHT: usize = 24;

/// One that passes a limit counts, so that its reader can say so.
pub(crate) fn is_object(line: &[u8]) -> bool {
    line.starts_with(b"{")
        && parse(line).err().is_none_or(|error| error.to_string().starts_with(PAST_LIMIT))
}

/// Whether a list is JSON Lines: because the user says so, or because it is an export.
pub(crate) fn is_list(reading: &Reading, lines: &mut Lines) -> Result<bool> {
    if let Some(format) = reading.options.format {
        return Ok(format == Format::JsonLines);
    }
    let is_description = |line| is_object(line) && parse(line).is_ok_and(|v| v["tersedb"].is_u64());
    Ok(lines.preview()?.lines().next().is_some_and(is_description))
}

pub(crate) fn parse(line: &[u8]) -> Result<Value> {
    parse_within(line, LINE_LIMIT)
}

fn parse_within(line: &[u8], limit: usize) -> Result<Value> {
    let most = limit / BYTES_FOR_A_VALUE;
    if line.len() > SHORT_LINE && weight_in_memory(line) > most {
        return Err(Error::invalid(format!("{PAST_LIMIT} of about {most} JSON values")));
    }
    let lenient = |error| {
        let mut text = Vec::new();
        PythonJson::default().translate(line, &mut text);
        serde_json::from_slice(&text).map_err(|_| error)
    };
    serde_json::from_slice(line).or_else(lenient).map_err(|error| {
        let error = escaped(error.to_string().replace("line 1 ", "").as_bytes());
        Error::invalid(match error.starts_with("recursion limit") {
            true => format!("{PAST_LIMIT} of 127 levels of JSON"),
            false => format!("the line is not JSON ({error})"),
        })
    })
}

/// Turns the `NaN` and `Infinity` that Python writes into `null` and `"inf"`.
#[derive(Default)]
pub(crate) struct PythonJson {
    in_string: bool,
    escaped: bool,
    /// The start of such a word, held back until it ends.
    word: Vec<u8>,
}

impl PythonJson {
    pub fn translate(&mut self, text: &[u8], out: &mut Vec<u8>) {
        const WORDS: [(&[u8], &[u8]); 3] =
            [(b"NaN", b"null"), (b"Infinity", b"\"inf\""), (b"-Infinity", b"\"-inf\"")];
        for &byte in text {
            self.in_string ^= byte == b'"' && !self.escaped;
            self.escaped = byte == b'\\' && !self.escaped;
            if self.word.is_empty() && (self.in_string || !b"NI-".contains(&byte)) {
                out.push(byte);
                continue;
            }
            self.word.push(byte);
            match WORDS.iter().find(|(word, _)| word.starts_with(&self.word)) {
                Some((word, json)) if word.len() == self.word.len() => out.extend(*json),
                Some(_) => continue,
                None => out.extend(&self.word),
            }
            self.word.clear();
        }
    }
}

/// About the number of values in a line, where an object counts for the node of its B-tree.
fn weight_in_memory(line: &[u8]) -> usize {
    let (mut weight, mut in_string, mut escaped) = (0, false, false);
    for &byte in line {
        in_string ^= byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        weight += match byte {
            b',' if !in_string => 1,
            b'[' | b':' if !in_string => CONTAINER_WEIGHT,
            b'{' if !in_string => OBJECT_WEIGHT,
            _ => 0,
        };
    }
    weight
}

/// The bytes of a string, of `{"base64": "…"}`, or else of the value as JSON.
pub(crate) fn bytes(value: &Value) -> Result<Cow<'_, [u8]>> {
    Ok(match (value, &value["base64"]) {
        (Value::String(text), _) => text.as_bytes().into(),
        (_, Value::String(code)) => from_base64(code)?.into(),
        _ => value.to_string().into_bytes().into(),
    })
}

pub(super) fn from_base64(code: &str) -> Result<Vec<u8>> {
    BASE64_STANDARD.decode(code).map_err(|_| Error::invalid("the base64 is not valid"))
}

pub(crate) fn number(value: &Value) -> Result<u64> {
    value.as_u64().map_or_else(|| integer(&bytes(value)?), Ok)
}

/// The member `name` of an object, or the whole of any other value.
pub(crate) fn member<'a>(value: &'a Value, name: &str) -> Result<&'a Value> {
    let found = if value.is_object() { &value[name] } else { value };
    let missing = || Error::invalid(format!("the line has no {}", quoted(name.as_bytes())));
    if found.is_null() { Err(missing()) } else { Ok(found) }
}

/// One line of a file.
pub(crate) enum JsonLine<'a> {
    /// The first line of an export. A file may hold several exports.
    Description(&'a Value),
    Record(&'a Value),
}

/// Hands each line to `take`, and checks that exports are of this `kind` and complete.
pub(crate) fn read(
    reading: &mut Reading,
    lines: &mut Lines,
    kind: Kind,
    mut take: impl FnMut(&mut Reading, &Lines, JsonLine) -> Result<()>,
) -> Result<()> {
    let (mut found, mut due) = (0u64, 0u64);
    while lines.advance_to_data(|_| false)? {
        let outcome = match parse_within(lines.line(), lines.limit) {
            Ok(value) if value["tersedb"].is_u64() => {
                check_description(&value, kind).map_err(|problem| lines.bad_line(problem))?;
                due = due.saturating_add(value["records"].as_u64().unwrap_or(0));
                (reading.summary.described, lines.limit) = (true, export_limit());
                match take(reading, lines, JsonLine::Description(&value)) {
                    Err(Error::Invalid { problem }) => return Err(lines.bad_line(problem)),
                    outcome => outcome?,
                }
                continue;
            }
            parsed => parsed.and_then(|value| take(reading, lines, JsonLine::Record(&value))),
        };
        found += 1;
        reading.record(lines, outcome)?;
    }
    reading.check_count(lines.path(), "records", found, due)
}

pub(crate) fn check_description(description: &Value, kind: Kind) -> Result<(), String> {
    let found = description["kind"].as_str().unwrap_or_default();
    let is_values = |name: &str| ["set", "multiset", "sums"].contains(&name);
    if description["tersedb"]
        != if description["schema"].is_object() { SCHEMA_VERSION } else { JSON_VERSION }
    {
        Err("a newer release of tersedb wrote this export".to_owned())
    } else if found == kind.to_string() || (is_values(found) && is_values(&kind.to_string())) {
        Ok(())
    } else {
        Err(format!("the export is of kind {}, not {kind}", quoted(found.as_bytes())))
    }
}

pub(crate) fn layout(description: &Value) -> Option<Layout> {
    description["layout"].as_str()?.parse().ok().filter(|&layout| layout != Layout::Auto)
}
