//! The Graph Modelling Language: keys with values, of which a list in brackets is one.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use crate::column::{PropertyType, Value};
use crate::error::{Error, Result, quoted};
use crate::input::bytes::{LINE_LIMIT, Lines, bad_input, read_error};
use crate::input::edges::{Document, EdgeSink, Undeclared};
use crate::input::reading::Reading;

const NESTING_LIMIT: usize = 256;
const ATTRIBUTE_LIMIT: usize = 1024;

/// The entities of Latin-1, from U+00A0 on, by which GML writes what is not ASCII.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 \
    sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring \
    AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash \
    Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml \
    igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml";

enum GmlToken {
    Open,
    Close,
    Word(Vec<u8>),
    Text(Vec<u8>),
    End,
}

struct GmlLexer<'a> {
    text: BufReader<&'a mut Lines>,
    path: &'a Path,
    line: u64,
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    let mut document = Document::new(reading, path, "GML", edges);
    let mut lexer = GmlLexer { text: BufReader::new(lines), path, line: 1 };
    let directed = parse(&mut lexer, &mut document).map_err(|error| match error {
        Error::Invalid { problem } => bad_input(path, format!("line {}: {problem}", lexer.line)),
        other => other,
    })?;
    document.finish(reading, edges, Some(directed), Undeclared::Fault)
}

/// Returns whether the graph is directed.
fn parse(lexer: &mut GmlLexer, document: &mut Document) -> Result<bool> {
    let (mut open, mut graphs, mut directed) = (Vec::<String>::new(), 0, false);
    let (mut attributes, mut held) = (Vec::<(String, Vec<u8>)>::new(), 0);
    let mut values = Vec::<(String, Vec<Value>)>::new();
    loop {
        let key = match lexer.next()? {
            GmlToken::Word(key)
                if key.len() < 1024 && (key[0].is_ascii_alphabetic() || key[0] == b'_') =>
            {
                String::from_utf8_lossy(&key).into_owned()
            }
            GmlToken::Close if !open.is_empty() => {
                if let [graph, kind] = &open[..]
                    && graph == "graph"
                {
                    add(
                        kind,
                        &std::mem::take(&mut attributes),
                        std::mem::take(&mut values),
                        document,
                    )?;
                    held = 0;
                }
                open.pop();
                continue;
            }
            GmlToken::End if open.is_empty() && graphs == 1 => return Ok(directed),
            GmlToken::End => return Err(Error::invalid("the GML is cut short, or has no graph")),
            _ => return Err(Error::invalid("expected a key of GML (see `Input::format`)")),
        };
        let token = lexer.next()?;
        if let (GmlToken::Word(text) | GmlToken::Text(text), [graph, _, within @ ..]) =
            (&token, &open[..])
            && graph == "graph"
        {
            let name = within.iter().chain([&key]).cloned().collect::<Vec<_>>().join(".");
            if values.last().is_none_or(|(last, _)| *last != name) && values.len() < ATTRIBUTE_LIMIT
            {
                values.push((name, Vec::new()));
            }
            if let Some((_, items)) = values.last_mut().filter(|_| document.holds_values) {
                held += text.len() + size_of::<Value>();
                items.push(value_of(text, matches!(token, GmlToken::Word(_))));
            }
        }
        match (token, &open[..]) {
            (GmlToken::Open, _) => {
                graphs += u32::from(open.is_empty() && key == "graph");
                open.push(key);
            }
            (GmlToken::Word(value) | GmlToken::Text(value), [graph])
                if graph == "graph" && key == "directed" =>
            {
                directed = value != b"0"
            }
            (GmlToken::Word(value) | GmlToken::Text(value), [graph, _]) if graph == "graph" => {
                // NetworkX writes a list as its key many times over, and only the first can matter.
                if attributes.last().is_none_or(|(last, _)| *last != key) {
                    held += value.len();
                    attributes.push((key, value));
                }
            }
            (GmlToken::Word(_) | GmlToken::Text(_), _) => {}
            _ => {
                return Err(Error::invalid(format!(
                    "the GML is cut short, or {} has no value",
                    quoted(key.as_bytes())
                )));
            }
        }
        if graphs > 1 {
            return Err(Error::invalid("a second graph follows; give each in a file of its own"));
        } else if open.len() > NESTING_LIMIT
            || held > LINE_LIMIT
            || attributes.len() > ATTRIBUTE_LIMIT
        {
            return Err(Error::invalid(format!(
                "the GML passes the limit of {NESTING_LIMIT} levels, or of 16 MiB or \
                 {ATTRIBUTE_LIMIT} attributes for a node or an edge"
            )));
        }
    }
}

fn value_of(text: &[u8], is_bare: bool) -> Value<'static> {
    let number = |kind| Value::parse(str::from_utf8(text).ok().filter(|_| is_bare)?, &kind);
    let is_whole = !text.iter().any(|byte| b".eE".contains(byte));
    let integer =
        number(PropertyType::Int).or_else(|| number(PropertyType::Unsigned)).filter(|_| is_whole);
    integer
        .or_else(|| number(PropertyType::Float))
        .unwrap_or(Value::text_or_bytes(text))
        .into_owned()
}

fn add(
    kind: &str,
    attributes: &[(String, Vec<u8>)],
    values: Vec<(String, Vec<Value>)>,
    document: &mut Document,
) -> Result<()> {
    let roles: &[&str] = match kind {
        "node" => &["id"],
        "edge" => &["source", "target"],
        _ => return Ok(()),
    };
    for (name, mut items) in values.into_iter().filter(|(name, _)| !roles.contains(&&name[..])) {
        // So NetworkX marks a list of one item.
        let is_list =
            items.extract_if(.., |item| item.as_str() == Some("_networkx_list_start")).count() > 0
                || items.len() > 1;
        document.set(kind == "node", &name, || {
            Ok(if is_list { Value::List(items) } else { items.pop().unwrap_or_default() })
        })?;
    }
    let get =
        |key: &str| attributes.iter().find(|(own, _)| own == key).map(|(_, value)| &value[..]);
    let need = |key| get(key).ok_or_else(|| Error::invalid(format!("the {kind} has no {key}")));
    match kind {
        "node" => document
            .add_node(need("id")?, get("label"))
            .and_then(|()| document.give_values(need("id")?)),
        _ => {
            let others = attributes.iter().filter(|(key, _)| key != "source" && key != "target");
            let others: Vec<_> = others.map(|(key, value)| (&key[..], &value[..])).collect();
            document.add_edge([need("source")?, need("target")?], None, &others)
        }
    }
}

impl GmlLexer<'_> {
    fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.text.fill_buf().map_err(|cause| read_error(self.path, cause))?.first().copied())
    }

    fn next(&mut self) -> Result<GmlToken> {
        loop {
            let Some(byte) = self.peek()? else { return Ok(GmlToken::End) };
            self.text.consume(1);
            match byte {
                b'[' => return Ok(GmlToken::Open),
                b']' => return Ok(GmlToken::Close),
                b'"' => {
                    let text = self.until(b'"')?;
                    let text = text.strip_suffix(b"\"").ok_or_else(|| {
                        Error::invalid("a quote is not closed within the limit of 16 MiB")
                    })?;
                    return Ok(GmlToken::Text(unescape(text)));
                }
                b'#' => drop(self.until(b'\n')?),
                _ if byte.is_ascii_whitespace() => self.line += u64::from(byte == b'\n'),
                _ => return self.word(byte),
            }
        }
    }

    fn word(&mut self, first: u8) -> Result<GmlToken> {
        let mut word = vec![first];
        while let Some(byte) =
            self.peek()?.filter(|byte| !byte.is_ascii_whitespace() && !b"[]\"".contains(byte))
        {
            self.text.consume(1);
            word.push(byte);
            if word.len() > LINE_LIMIT {
                return Err(Error::invalid("a word passes the limit of 16 MiB"));
            }
        }
        Ok(GmlToken::Word(word))
    }

    fn until(&mut self, end: u8) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        self.text
            .by_ref()
            .take(LINE_LIMIT as u64)
            .read_until(end, &mut text)
            .map_err(|cause| read_error(self.path, cause))?;
        self.line += memchr::memchr_iter(b'\n', &text).count() as u64;
        Ok(text)
    }
}

/// An entity that is not known stays as it is.
fn unescape(text: &[u8]) -> Vec<u8> {
    let character = |name: &str| match name {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        _ => char::from_u32(match (name.strip_prefix("#x"), name.strip_prefix('#')) {
            (Some(hex), _) => u32::from_str_radix(hex, 16).ok()?,
            (_, Some(decimal)) => decimal.parse().ok()?,
            _ => 0xa0 + LATIN_1.split(' ').position(|known| known == name)? as u32,
        }),
    };
    let mut pieces = text.split(|&byte| byte == b'&');
    let mut out = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        let end = piece.iter().position(|&byte| byte == b';');
        match end.and_then(|end| Some((character(str::from_utf8(&piece[..end]).ok()?)?, end))) {
            Some((found, end)) => out.extend(
                found.encode_utf8(&mut [0; 4]).bytes().chain(piece[end + 1..].iter().copied()),
            ),
            None => out.extend([b'&'].iter().chain(piece)),
        }
    }
    out
}
