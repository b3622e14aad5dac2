//! Pajek: `*Vertices` and their names, and then sections of arcs, of edges, of lists or a matrix.

use crate::error::{Error, Result, quoted};
use crate::input::bytes::{Lines, bad_input};
use crate::input::edges::{Document, EdgeSink, Undeclared, node_number};
use crate::input::reading::Reading;
use crate::input::rows::number::{digits, is_number};

#[derive(Clone, Copy, PartialEq)]
enum PajekSection {
    Vertices,
    /// These two say whether their edges are directed.
    Pairs(bool),
    Lists(bool),
    /// With the number of entries so far.
    Matrix(u64),
    /// A partition or a vector of a project, which has a `*Vertices` of its own.
    Other,
}

struct PajekReader {
    document: Document,
    section: Option<PajekSection>,
    /// The number of vertices, and of those in the first of two modes.
    count: Option<u64>,
    first_mode: u64,
    /// The vertices that have a line.
    listed: Vec<u64>,
    /// The name of the section's relation.
    relation: Option<Vec<u8>>,
    /// That of the last section, for a graph without edges.
    directed: bool,
}

pub(super) fn read(reading: &mut Reading, lines: &mut Lines, edges: &mut EdgeSink) -> Result<()> {
    let path = &lines.path().to_owned();
    let mut document = Document::new(reading, path, "Pajek", edges);
    // Its `w` is the width of a line.
    document.weigh_only_by(&["weight"]);
    let mut reader = PajekReader {
        document,
        section: None,
        count: None,
        first_mode: 0,
        listed: Vec::new(),
        relation: None,
        directed: true,
    };
    while lines.advance_to_data(|line| matches!(line[0], b'%' | b'#'))? {
        let line = lines.line().trim_ascii();
        if reader.section.is_none() && !opens_network(line) {
            reading.note_line(lines, "skipped as a remark");
        } else if line[0] == b'*' {
            reader.start_section(line).map_err(|why| lines.bad_line(why.to_string()))?;
        } else {
            reading.check_line(lines, reader.add(line))?;
        }
    }
    reader.check_matrix().map_err(|why| bad_input(path, why.to_string()))?;
    let PajekReader { mut document, mut listed, directed, .. } = reader;
    let count = reader
        .count
        .ok_or_else(|| bad_input(path, "expected Pajek's `*Vertices` (see `Input::format`)"))?;
    if listed.is_empty() {
        document.finish(reading, edges, Some(directed), Undeclared::Node)?;
        return edges.declare_nodes(reading, path, 1, [count; 2]);
    }
    listed.sort_unstable();
    let mut next = 1;
    for id in listed.into_iter().chain([count.saturating_add(1)]) {
        document.add_unnamed(next..id).map_err(|why| bad_input(path, why.to_string()))?;
        next = id.saturating_add(1);
    }
    document.finish(reading, edges, Some(directed), Undeclared::Fault)
}

/// Whether a line is the first that is no remark.
pub(super) fn opens_network(line: &[u8]) -> bool {
    let name = tokens(line).next().unwrap_or_default();
    name.eq_ignore_ascii_case(b"*vertices") || name.eq_ignore_ascii_case(b"*network")
}

/// The words of a line, where quotes hold a word together.
fn tokens(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let word_end =
            |text: &[u8]| text.iter().position(u8::is_ascii_whitespace).unwrap_or(text.len());
        let closes = |inside: &[u8], at: usize| {
            inside[at] == b'"' && inside.get(at + 1).is_none_or(u8::is_ascii_whitespace)
        };
        let (word, len) = match rest {
            [] => return None,
            [b'"', inside @ ..] => match (0..inside.len()).find(|&at| closes(inside, at)) {
                Some(at) => (&inside[..at], at + 2),
                None => (inside, rest.len()),
            },
            _ => (&rest[..word_end(rest)], word_end(rest)),
        };
        rest = &rest[len..];
        Some(word)
    })
}

impl PajekReader {
    fn start_section(&mut self, line: &[u8]) -> Result<()> {
        use PajekSection::*;
        self.check_matrix()?;
        let mut words = tokens(line);
        let name = words.next().unwrap_or_default().to_ascii_lowercase();
        let section = match &name[..] {
            b"*network" if self.count.is_some() => {
                return Err(Error::invalid(
                    "a second network follows; give each in a file of its own",
                ));
            }
            b"*network" | b"*partition" | b"*vector" | b"*permutation" | b"*cluster"
            | b"*hierarchy" | b"*description" => Other,
            b"*vertices" if self.count.is_some() && self.section == Some(Other) => Other,
            b"*vertices" if self.count.is_none() => {
                let count = words
                    .next()
                    .and_then(digits)
                    .ok_or_else(|| Error::invalid("expected the number of vertices"))?;
                (self.count, self.first_mode) =
                    (Some(count), words.next().and_then(digits).unwrap_or(0).min(count));
                Vertices
            }
            _ if self.count.is_none() => {
                return Err(Error::invalid("expected Pajek's `*Vertices` (see `Input::format`)"));
            }
            b"*arcs" | b"*edges" => Pairs(name == b"*arcs"),
            b"*arcslist" | b"*edgeslist" => Lists(name == b"*arcslist"),
            b"*matrix" => Matrix(0),
            _ => {
                return Err(Error::invalid(format!(
                    "{} is no section of Pajek that is read",
                    quoted(&name)
                )));
            }
        };
        if let Pairs(directed) | Lists(directed) = section {
            self.directed = directed;
        }
        // As in `*Arcs :2 "likes"`.
        let number = words.next().and_then(|word| word.strip_prefix(b":"));
        self.relation = number.map(|number| words.last().unwrap_or(number).to_vec());
        self.section = Some(section);
        Ok(())
    }

    /// A matrix's rows and columns, and the number before its first column.
    fn matrix_shape(&self) -> (u64, u64, u64) {
        let (count, first) = (self.count.unwrap_or(0), self.first_mode);
        (if first > 0 { first } else { count }, count - first, first)
    }

    fn check_matrix(&self) -> Result<()> {
        let (rows, columns, _) = self.matrix_shape();
        match self.section {
            Some(PajekSection::Matrix(seen)) if seen < rows.saturating_mul(columns) => {
                Err(Error::invalid("the matrix is cut short"))
            }
            _ => Ok(()),
        }
    }

    fn add(&mut self, line: &[u8]) -> Result<()> {
        let (count, mut words) = (self.count.unwrap_or(0), tokens(line).peekable());
        let id =
            |word: Option<&[u8]>| node_number(word, count).map(|id| id.to_string().into_bytes());
        let mut attributes =
            Vec::from_iter(self.relation.as_deref().map(|name| ("relation", name)));
        match self.section.unwrap_or(PajekSection::Other) {
            PajekSection::Other => Ok(()),
            PajekSection::Vertices => {
                let number = node_number(words.next(), count)?;
                self.listed.push(number);
                self.document.add_node(number.to_string().as_bytes(), words.next())
            }
            PajekSection::Pairs(directed) => {
                let relation = words.next_if(|word| word.ends_with(b":"));
                attributes.extend(relation.map(|word| ("relation", &word[..word.len() - 1])));
                let ends = [id(words.next())?, id(words.next())?];
                attributes.extend(
                    words
                        .next_if(|word| is_number(word) || word.ends_with(b"inf"))
                        .map(|weight| ("weight", weight)),
                );
                while let (Some(name), Some(value)) = (words.next(), words.next()) {
                    attributes.extend(
                        str::from_utf8(name)
                            .ok()
                            .map(|name| (if name == "l" { "label" } else { name }, value)),
                    );
                }
                self.document.add_edge([&ends[0], &ends[1]], Some(directed), &attributes)
            }
            PajekSection::Lists(directed) => {
                let source = id(words.next())?;
                words.try_for_each(|word| {
                    self.document.add_edge([&source, &id(Some(word))?], Some(directed), &attributes)
                })
            }
            PajekSection::Matrix(mut seen) => {
                let (rows, columns, before) = self.matrix_shape();
                for word in words {
                    let row =
                        seen.checked_div(columns).filter(|&row| row < rows && is_number(word));
                    let row = row.ok_or_else(|| {
                        Error::invalid("the matrix has too many entries, or one is no number")
                    })?;
                    let ends = [row + 1, before + seen % columns + 1]
                        .map(|id| id.to_string().into_bytes());
                    if word.iter().any(|byte| matches!(byte, b'1'..=b'9')) {
                        self.document.add_edge(
                            [&ends[0], &ends[1]],
                            Some(true),
                            &[&attributes[..], &[("weight", word)]].concat(),
                        )?;
                    }
                    seen += 1;
                }
                self.section = Some(PajekSection::Matrix(seen));
                Ok(())
            }
        }
    }
}
