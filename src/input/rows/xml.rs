//! XML as a stream of elements, within limits.

use std::collections::HashMap;
use std::io::{BufReader, Read};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::lists::bracketed;
use crate::column::{PropertyType, Value};
use crate::error::{Cause, Error, Result, escaped, quoted};
use crate::input::bytes::{LINE_LIMIT, Lines, bad_input, export_limit, shown_limit};

const NESTING_LIMIT: usize = 256;
const ATTRIBUTE_LIMIT: usize = 1024;

pub(crate) struct Element {
    /// Without its prefix.
    pub name: String,
    pub attributes: Vec<(String, String)>,
}

impl Element {
    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| &value[..])
    }

    pub fn need(&self, name: &str) -> Result<&str> {
        self.get(name)
            .ok_or_else(|| Error::invalid(format!("an element <{}> has no {name}", self.name)))
    }
}

pub(crate) enum XmlEvent<'a> {
    Open(&'a Element),
    /// With the text after its last child.
    Close(&'a Element, &'a str),
}

/// Hands `visit` each event with the elements around it, in a document whose root is called `root`.
pub(crate) fn read(
    lines: &mut Lines,
    root: &str,
    mut visit: impl FnMut(XmlEvent<'_>, &[Element]) -> Result<()>,
) -> Result<()> {
    let path = lines.path().to_owned();
    let mut reader = Reader::from_reader(BufReader::new(lines.take(0)));
    reader.config_mut().expand_empty_elements = true;
    let (mut open, mut text, mut buffer, mut has_root) =
        (Vec::new(), String::new(), Vec::new(), false);
    // What the open elements hold, which is kept until they close.
    let (mut held, mut limit) = (vec![0], LINE_LIMIT);
    loop {
        buffer.clear();
        let used = text.len() + held.last().unwrap_or(&0);
        reader.get_mut().get_mut().set_limit(limit.saturating_sub(used) as u64);
        let event = reader.read_event_into(&mut buffer);
        let at = |problem: String| {
            bad_input(&path, format!("near byte {}: {problem}", reader.buffer_position()))
        };
        let malformed = |why: Cause| {
            at(format!(
                "the XML is cut short or malformed ({})",
                escaped(why.to_string().as_bytes())
            ))
        };
        if reader.get_ref().get_ref().limit() == 0 || open.len() > NESTING_LIMIT {
            let limit = shown_limit(limit);
            return Err(at(format!(
                "the XML passes {limit} for a tag or a text, or that of {NESTING_LIMIT} levels"
            )));
        }
        let outcome = match event.map_err(|why| malformed(why.into()))? {
            Event::Start(start) => {
                let element = element(&start).map_err(malformed)?;
                if element.attributes.len() > ATTRIBUTE_LIMIT {
                    return Err(at(format!(
                        "a tag passes the limit of {ATTRIBUTE_LIMIT} attributes"
                    )));
                }
                // The description of an export.
                if element.get("key") == Some("tersedb") {
                    limit = export_limit();
                }
                if open.is_empty()
                    && (std::mem::replace(&mut has_root, true) || element.name != root)
                {
                    return Err(at(format!(
                        "expected one element <{root}> around all else (see `Input::format`)"
                    )));
                }
                held.push(used - text.len() + start.len());
                text.clear();
                visit(XmlEvent::Open(&element), &open).map(|()| open.push(element))
            }
            Event::End(_) => {
                held.pop();
                let text = std::mem::take(&mut text);
                open.pop().map_or(Ok(()), |element| visit(XmlEvent::Close(&element, &text), &open))
            }
            Event::Text(more) => append(&mut text, &more.xml10_content()),
            Event::CData(more) => append(&mut text, &more.xml10_content()),
            Event::GeneralRef(entity) => {
                match entity.resolve_char_ref().map_err(|why| malformed(why.into()))? {
                    Some(character) => append(&mut text, character.encode_utf8(&mut [0; 4])),
                    None => resolve_predefined_entity(&entity)
                        .ok_or_else(unexpanded)
                        .and_then(|more| append(&mut text, more)),
                }
            }
            Event::DocType(definitions) if definitions.contains("<!ENTITY") => Err(unexpanded()),
            Event::Eof if open.is_empty() && has_root => return Ok(()),
            Event::Eof => return Err(malformed("it ends early".into())),
            _ => Ok(()),
        };
        outcome.map_err(|error| {
            if let Error::Invalid { problem } = error { at(problem) } else { error }
        })?;
    }
}

fn append(text: &mut String, more: &str) -> Result<()> {
    text.push_str(more);
    if text.len() > LINE_LIMIT {
        Err(Error::invalid("a text passes the limit of 16 MiB"))
    } else {
        Ok(())
    }
}

fn unexpanded() -> Error {
    Error::invalid("entities beyond XML's own five are never expanded; xmllint can do that first")
}

fn element(start: &BytesStart<'_>) -> Result<Element, Cause> {
    let mut attributes = Vec::new();
    for attribute in start.attributes().with_checks(false).take(ATTRIBUTE_LIMIT + 1) {
        let attribute = attribute?;
        let value = attribute.normalized_value(XmlVersion::Implicit1_0)?.into_owned();
        attributes.push((attribute.key.into_inner().to_owned(), value));
    }
    Ok(Element { name: start.local_name().into_inner().to_owned(), attributes })
}

/// The attributes that a file declares for its edges or its nodes, and their values on the current one.
#[derive(Default)]
pub(crate) struct XmlAttributes {
    ids: HashMap<String, usize>,
    declared: Vec<DeclaredAttribute>,
}

struct DeclaredAttribute {
    name: String,
    kind: PropertyType,
    default: Option<String>,
    value: Option<String>,
}

impl XmlAttributes {
    pub fn declare(&mut self, id: &str, name: &str, kind: Option<&str>) -> Result<()> {
        if self.declared.len() >= ATTRIBUTE_LIMIT || id.len().max(name.len()) > ATTRIBUTE_LIMIT {
            return Err(Error::invalid(format!(
                "the limit is {ATTRIBUTE_LIMIT} attributes, with names of as many bytes"
            )));
        }
        self.ids.insert(id.to_owned(), self.declared.len());
        self.declared.push(DeclaredAttribute {
            name: name.to_owned(),
            kind: match kind.unwrap_or_default() {
                "liststring" => PropertyType::List(PropertyType::Text.into()),
                kind => kind.parse().unwrap_or(PropertyType::Text),
            },
            default: None,
            value: None,
        });
        Ok(())
    }

    pub fn has(&self, id: &str) -> bool {
        self.ids.contains_key(id)
    }

    pub fn set_default(&mut self, id: &str, text: &str) -> Result<()> {
        self.fill(id, text, |attribute| &mut attribute.default)
    }

    pub fn set(&mut self, id: &str, text: &str) -> Result<()> {
        self.fill(id, text, |attribute| &mut attribute.value)
    }

    /// What has no name, such as a drawing, is passed over.
    fn fill(
        &mut self,
        id: &str,
        text: &str,
        place: fn(&mut DeclaredAttribute) -> &mut Option<String>,
    ) -> Result<()> {
        let Some(&index) = self.ids.get(id) else { return Ok(()) };
        let attribute = &mut self.declared[index];
        let is_whole = attribute.kind == PropertyType::Float && text.trim().parse::<i128>().is_ok();
        *place(attribute) =
            Some(if is_whole { format!("{}.0", text.trim()) } else { text.to_owned() });
        let held = self
            .declared
            .iter()
            .flat_map(|attribute| [&attribute.default, &attribute.value])
            .flatten();
        // The longest label leaves room for a weight.
        match held.map(String::len).sum::<usize>() <= 2 * LINE_LIMIT {
            true => Ok(()),
            false => Err(Error::invalid("an edge's attributes pass the limit of 32 MiB")),
        }
    }

    /// The name and the text of each attribute that the current one has, and how to read its value.
    pub fn values<'a>(
        &'a self,
    ) -> impl Iterator<Item = (&'a str, &'a str, impl FnOnce() -> Result<Value<'a>>)> {
        self.declared.iter().filter_map(|DeclaredAttribute { name, kind, default, value }| {
            let text = value.as_ref().or(default.as_ref())?;
            let read = move || match kind {
                PropertyType::List(_) if !text.starts_with('[') => {
                    Ok(Value::List(text.split('|').map(Value::from).collect()))
                }
                PropertyType::List(_) => Ok(Value::List(
                    bracketed(text.as_bytes())
                        .into_iter()
                        .flatten()
                        .map(Value::text_or_bytes)
                        .collect(),
                )),
                _ if text.trim().is_empty() && *kind != PropertyType::Text => Ok(Value::Null),
                _ => Value::parse(text, kind).ok_or_else(|| {
                    Error::invalid(format!(
                        "attribute {} is of type {kind}, unlike {}",
                        quoted(name.as_bytes()),
                        quoted(text.as_bytes())
                    ))
                }),
            };
            Some((&name[..], &text[..], read))
        })
    }

    /// Starts on the next one.
    pub fn clear(&mut self) {
        self.declared.iter_mut().for_each(|attribute| attribute.value = None);
    }

    /// The edge's attributes as text, and then its `own`.
    pub fn texts<'a>(&'a self, own: &[(&'a str, &'a [u8])]) -> Vec<(&'a str, &'a [u8])> {
        self.values()
            .map(|(name, text, _)| (name, text.as_bytes()))
            .chain(own.iter().copied())
            .collect()
    }
}
