//! A graph's nodes and edges as the keys of a layer, which sort as the graph does.
//!
//! ```text
//! node: | 0 | key |                                its value is empty
//! pair: | 1 | source | label, if any | target |    how many edges join them, and the first one's weight
//! cell: | 2 | column | a node, or a pair and which of its edges |    a property's value
//!       | 3 |                                      the graph's tables
//! ```
//!
//! An integer is its number of bytes and then those, highest first. A name is a 9, its bytes with
//! 0 and 1 escaped, and a 0. A node with a type is a 10, the type, a 0, and its id.

use std::borrow::Cow;

use super::runs::EDGES_FOR_A_BYTE;
use super::tables::ColumnId;
use super::{Edge, NodeKey};
use crate::column::Weight;
use crate::kind::Kind;
use crate::layer::Changes;
use crate::varint::{put_number, take_number, unzigzag, zigzag};

const NODE: u8 = 0;
const EDGE: u8 = 1;
const CELL: u8 = 2;
pub(super) const TABLES_KEY: &[u8] = &[3];
const NAME: u8 = 9;
const TYPED: u8 = 10;
const ESCAPE: u8 = 1;

const INTEGER_WEIGHT: u8 = 0;
const FLOAT_WEIGHT: u8 = 1;
const SEVERAL: u8 = 2;

/// What a change puts or removes.
pub(crate) enum Subject<'k> {
    Node(NodeKey<'k>),
    Edge(Edge<'k>),
    Cell(ColumnId, Owner<'k>),
    Tables,
}

/// What has a property: a node, or the edge at some place among those with the same ends and label.
pub(crate) enum Owner<'k> {
    Node(NodeKey<'k>),
    Edge(Edge<'k>, u64),
}

/// The edges with the same ends and label.
#[derive(Clone, Copy)]
pub(crate) struct Pair {
    pub count: u64,
    /// That of the first. The others have theirs in cells.
    pub weight: Option<Weight>,
}

impl Pair {
    pub(super) fn of(mut value: &[u8]) -> Self {
        let is_several = value.first() == Some(&SEVERAL) && value.split_off_first().is_some();
        let mut several = || {
            let count = take_number(&mut value)?;
            value.split_off(..usize::try_from(count / EDGES_FOR_A_BYTE).ok()?).map(|_| count)
        };
        let count = if is_several { several().unwrap_or(1).max(1) } else { 1 };
        Self { count, weight: weight_of(value) }
    }

    pub(super) fn to_value(self) -> Vec<u8> {
        if self.count == 1 {
            return weight_value(self.weight);
        }
        let mut value = vec![SEVERAL];
        put_number(&mut value, self.count);
        let ballast = vec![0; (self.count / EDGES_FOR_A_BYTE) as usize];
        [value, ballast, weight_value(self.weight)].concat()
    }
}

/// Whether changes to a dataset of this kind give a graph new tables.
pub(crate) fn changes_schema(kind: u32, changes: &Changes) -> bool {
    kind == Kind::Graph as u32 && changes.get(TABLES_KEY).is_some()
}

pub(super) fn cell_key(column: ColumnId, owner: &Owner<'_>) -> Vec<u8> {
    let mut key = Vec::with_capacity(32);
    key.push(CELL);
    write_key(&column.0.into(), &mut key);
    match owner {
        Owner::Node(node) => {
            key.push(NODE);
            write_key(node, &mut key);
        }
        Owner::Edge(edge, place) => {
            write_edge(edge, &mut key);
            write_key(&(*place).into(), &mut key);
        }
    }
    key
}

pub(super) fn node_key(node: &NodeKey<'_>) -> Vec<u8> {
    let mut key = vec![NODE];
    write_key(node, &mut key);
    key
}

/// An undirected edge must have its smaller end first.
pub(super) fn edge_key(edge: &Edge<'_>) -> Vec<u8> {
    let mut key = Vec::with_capacity(24);
    write_edge(edge, &mut key);
    key
}

fn write_edge(edge: &Edge<'_>, out: &mut Vec<u8>) {
    out.push(EDGE);
    write_key(&edge.source, out);
    edge.label.iter().for_each(|label| write_key(&label[..].into(), out));
    write_key(&edge.target, out);
}

fn write_key(key: &NodeKey<'_>, out: &mut Vec<u8>) {
    match key {
        NodeKey::Int(id) => {
            let bytes = &id.to_be_bytes()[id.leading_zeros() as usize / 8..];
            out.push(bytes.len() as u8);
            out.extend_from_slice(bytes);
        }
        NodeKey::Name(name) => {
            out.push(NAME);
            for &byte in name.iter() {
                if byte <= ESCAPE { out.extend([ESCAPE, byte + 1]) } else { out.push(byte) }
            }
            out.push(0);
        }
        NodeKey::Typed(typed) => {
            out.extend([&[TYPED], typed.node_type.as_bytes(), &[0]].into_iter().flatten());
            write_key(&typed.id, out);
        }
    }
}

/// A tag, and the bytes of the weight up to the last that is not zero.
fn weight_value(weight: Option<Weight>) -> Vec<u8> {
    let (tag, bits) = match weight {
        None => return Vec::new(),
        Some(Weight::Int(weight)) => (INTEGER_WEIGHT, zigzag(weight)),
        Some(Weight::Float(weight)) => (FLOAT_WEIGHT, weight.to_bits().swap_bytes()),
    };
    [&[tag], &bits.to_le_bytes()[..8 - bits.leading_zeros() as usize / 8]].concat()
}

fn weight_of(value: &[u8]) -> Option<Weight> {
    let (&tag, bytes) = value.split_first()?;
    let bits = bytes.iter().rev().fold(0, |bits: u64, &byte| bits << 8 | u64::from(byte));
    Some(match tag {
        INTEGER_WEIGHT => Weight::Int(unzigzag(bits)),
        _ => Weight::Float(f64::from_bits(bits.swap_bytes())),
    })
}

impl<'k> Subject<'k> {
    /// The same for a cell, and at little cost `None` for any other.
    pub fn of_cell(key: &'k [u8]) -> Option<Self> {
        key.starts_with(&[CELL]).then(|| Self::of(key, None))?
    }

    /// `None` if the key is malformed.
    pub fn of(key: &'k [u8], value: Option<&[u8]>) -> Option<Self> {
        let (&tag, mut rest) = key.split_first()?;
        let subject = match tag {
            NODE => Self::Node(read_key(&mut rest)?),
            EDGE => {
                let (source, second) = (read_key(&mut rest)?, read_key(&mut rest)?);
                let (label, target) = match rest {
                    [] => (None, second),
                    _ => (Some(second.into_bytes()), read_key(&mut rest)?),
                };
                Self::Edge(Edge {
                    source,
                    label,
                    target,
                    weight: value.and_then(|value| Pair::of(value).weight),
                })
            }
            CELL => Self::Cell(ColumnId(read_key(&mut rest)?.to_int()?), read_owner(&mut rest)?),
            _ => (key == TABLES_KEY).then_some(Self::Tables)?,
        };
        rest.is_empty().then_some(subject)
    }
}

fn read_owner<'k>(bytes: &mut &'k [u8]) -> Option<Owner<'k>> {
    let (tag, source) = (*bytes.split_off_first()?, read_key(bytes)?);
    if tag != EDGE {
        return (tag == NODE).then_some(Owner::Node(source));
    }
    let (second, third) = (read_key(bytes)?, read_key(bytes)?);
    let (label, target, place) = match bytes {
        [] => (None, second, third),
        _ => (Some(second.into_bytes()), third, read_key(bytes)?),
    };
    Some(Owner::Edge(Edge { source, label, target, weight: None }, place.to_int()?))
}

fn read_key<'k>(bytes: &mut &'k [u8]) -> Option<NodeKey<'k>> {
    let Some(rest) = bytes.strip_prefix(&[TYPED]) else { return read_id(bytes) };
    let end = rest.iter().position(|&byte| byte == 0)?;
    *bytes = &rest[end + 1..];
    Some(NodeKey::typed(str::from_utf8(&rest[..end]).ok()?, read_id(bytes)?))
}

fn read_id<'k>(bytes: &mut &'k [u8]) -> Option<NodeKey<'k>> {
    let tag = *bytes.split_off_first()?;
    if tag < NAME {
        let digits =
            bytes.split_off(..usize::from(tag)).filter(|digits| digits.first() != Some(&0))?;
        return Some(NodeKey::Int(digits.iter().fold(0, |id, &byte| id << 8 | u64::from(byte))));
    }
    let len = bytes.iter().position(|&byte| byte == 0).filter(|_| tag == NAME)?;
    let mut text = &bytes.split_off(..=len)?[..len];
    if !text.contains(&ESCAPE) {
        return Some(text.into());
    }
    let mut name = Vec::new();
    while let Some(&byte) = text.split_off_first() {
        name.push(match byte {
            ESCAPE => text.split_off_first().filter(|&&escaped| escaped <= ESCAPE + 1)? - 1,
            plain => plain,
        });
    }
    Some(NodeKey::Name(Cow::Owned(name)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_sort_as_their_edges_do_and_read_back() {
        let ints = [0, 1, 255, 256, 1 << 40, u64::MAX].map(NodeKey::Int);
        let names =
            ["", "\0", "\0\0", "\x01", "\x02", "a", "a\0", "a\x01b", "ab"].map(NodeKey::from);
        let weights = [0.into(), i64::MIN.into(), (-3).into(), 0.1.into(), (-2.0).into()].map(Some);
        for nodes in [&ints[..], &names] {
            let mut keys = Vec::new();
            for source in nodes {
                for label in &names {
                    for (target, &weight) in nodes.iter().zip(weights.iter().cycle()) {
                        let edge = Edge { weight, ..Edge::new(source, target).label(label) };
                        let key = edge_key(&edge);
                        let read = Subject::of(&key, Some(&weight_value(weight)));
                        assert!(matches!(read, Some(Subject::Edge(read)) if read == edge));
                        keys.push(key);
                    }
                }
            }
            assert!(keys.is_sorted_by(|a, b| a < b));
        }
    }
}
