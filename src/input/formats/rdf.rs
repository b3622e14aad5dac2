//! N-Triples and Turtle: an edge from each subject to its object, with the predicate as its label.
//!
//! An IRI is its text. A literal keeps its quotes and a blank node its `_:`, so no two terms merge.

use std::collections::HashMap;
use std::io::{self, Read};

use oxrdf::{BlankNode, Term, Triple};
use oxttl::{NTriplesParser, TurtleParseError, TurtleParser};

use crate::error::{Error, Result, escaped};
use crate::graph::Edge;
use crate::input::bytes::{Lines, bad_input, token_error};
use crate::input::edges::EdgeSink;
use crate::input::options::Column;
use crate::input::reading::Reading;

/// Stands in for a base that the file does not give, and is taken off again.
const BASE: &str = "tersedb:/";
const NESTING_LIMIT: i64 = 10_000;
/// The parser gives `[]` a random label, which has at least so many digits.
const RANDOM_DIGITS: usize = 24;

struct TripleSink<'s, 'a> {
    edges: &'s mut EdgeSink<'a>,
    has_labels: bool,
    /// In Turtle: the numbers that stand for random labels, so that two runs give the same graph.
    anonymous: Option<(u64, HashMap<u128, u64>)>,
}

impl<'s, 'a> TripleSink<'s, 'a> {
    fn new(reading: &Reading, edges: &'s mut EdgeSink<'a>) -> Self {
        edges.prefer_names();
        let has_labels = edges
            .expected
            .map_or(reading.options.label != Some(Column::None), |graph| graph.labels);
        Self { edges, has_labels, anonymous: None }
    }

    fn add(&mut self, triple: Triple) -> Result<()> {
        let [source, label, target] =
            [triple.subject.into(), triple.predicate.into(), triple.object]
                .map(|term| self.name(term));
        let edge =
            Edge::new(self.edges.key(source.as_bytes())?, self.edges.key(target.as_bytes())?);
        self.edges
            .add(Edge { label: self.has_labels.then_some(label.as_bytes().into()), ..edge }, false)
    }

    fn name(&mut self, term: Term) -> String {
        match term {
            Term::NamedNode(iri) => {
                match iri.as_str().strip_prefix(BASE).filter(|_| self.anonymous.is_some()) {
                    Some(relative) => relative.to_owned(),
                    None => iri.into_string(),
                }
            }
            Term::BlankNode(node) => self
                .number(&node)
                .map_or_else(|| node.to_string(), |number| format!("_:[{number}]")),
            literal => literal.to_string(),
        }
    }

    fn number(&mut self, node: &BlankNode) -> Option<u64> {
        let (first, numbers) =
            self.anonymous.as_mut().filter(|_| node.as_str().len() >= RANDOM_DIGITS)?;
        let next = *first + numbers.len() as u64;
        Some(*numbers.entry(u128::from_str_radix(node.as_str(), 16).ok()?).or_insert(next))
    }
}

pub(super) fn read_ntriples(
    reading: &mut Reading,
    lines: &mut Lines,
    edges: &mut EdgeSink,
) -> Result<()> {
    reading.note(lines.path(), "read as N-Triples (`Input::format` overrides)");
    let mut sink = TripleSink::new(reading, edges);
    while lines.advance_to_data(|line| line[0] == b'#')? {
        let triples =
            NTriplesParser::new().for_slice(lines.line()).take(2).collect::<Result<Vec<_>, _>>();
        let outcome = match triples {
            Ok(triples) => triples.into_iter().try_for_each(|triple| sink.add(triple)),
            Err(why) => Err(Error::invalid(format!(
                "the line is not N-Triples ({})",
                escaped(why.message().as_bytes())
            ))),
        };
        sink.edges.record(reading, lines, outcome)?;
    }
    Ok(())
}

pub(super) fn read_turtle(
    reading: &mut Reading,
    lines: &mut Lines,
    edges: &mut EdgeSink,
) -> Result<()> {
    let path = &lines.path().to_owned();
    reading.note(path, "read as Turtle (`Input::format` overrides)");
    // A triple has at most two blank nodes, so earlier parts used no number past this.
    let anonymous = Some((2 * (reading.summary.records + reading.summary.skipped), HashMap::new()));
    let mut sink = TripleSink { anonymous, ..TripleSink::new(reading, edges) };
    let parser = TurtleParser::new().with_base_iri(BASE).expect("the base is an IRI");
    for (triple, number) in parser.for_reader(DepthLimiter { lines, depth: 0, last: 0 }).zip(1..) {
        match triple {
            Ok(triple) => {
                let outcome = sink.add(triple);
                sink.edges.record_at(reading, path, ("triple", number), outcome)?;
            }
            Err(TurtleParseError::Io(cause)) => return Err(token_error(path, cause)),
            Err(TurtleParseError::Syntax(why)) => {
                let (line, why) =
                    (why.location().start.line + 1, escaped(why.message().as_bytes()));
                reading.skip(bad_input(
                    path,
                    format!("line {line}: the Turtle is cut short or malformed ({why})"),
                ))?;
            }
        }
    }
    Ok(())
}

/// Stops a statement whose brackets, each of which the parser keeps in memory, only ever open.
struct DepthLimiter<'a> {
    lines: &'a mut Lines,
    depth: i64,
    last: u8,
}

impl Read for DepthLimiter<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.lines.read(buffer)?;
        for &byte in &buffer[..len] {
            self.depth = match (std::mem::replace(&mut self.last, byte), byte) {
                (b'.', b'\n' | b'\r') => 0,
                (_, b'[' | b'(') => self.depth + 1,
                (_, b']' | b')') => (self.depth - 1).max(0),
                _ => self.depth,
            };
            if self.depth > NESTING_LIMIT {
                return Err(io::Error::other(format!(
                    "the Turtle passes the limit of {NESTING_LIMIT} levels"
                )));
            }
        }
        Ok(len)
    }
}
