//! A graph's nodes and edges as the keys of a layer, which sort as the graph does.
//!
//! ```text
//! node: | 0 | key |        edge: | 1 | source | label, if any | target |
//! ```
//!
//! An integer is its number of bytes and then those, highest first. A name is a 9, its bytes with
//! 0 and 1 escaped, and a 0.

use std::borrow::Cow;

use super::{Edge, NodeKey, Weight};

const NODE: u8 = 0;
const EDGE: u8 = 1;
const NAME: u8 = 9;
const ESCAPE: u8 = 1;

const INTEGER_WEIGHT: u8 = 0;
const FLOAT_WEIGHT: u8 = 1;

/// What a change puts or removes.
pub(crate) enum Subject<'k> {
    Node(NodeKey<'k>),
    Edge(Edge<'k>),
}

pub(super) fn node_key(node: &NodeKey<'_>) -> Vec<u8> {
    let mut key = vec![NODE];
    write_key(node, &mut key);
    key
}

/// An undirected edge must have its smaller end first.
pub(super) fn edge_key(edge: &Edge<'_>) -> Vec<u8> {
    let mut key = Vec::with_capacity(24);
    key.push(EDGE);
    write_key(&edge.source, &mut key);
    edge.label.iter().for_each(|label| write_key(&label[..].into(), &mut key));
    write_key(&edge.target, &mut key);
    key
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
    }
}

/// A tag, and the bytes of the weight up to the last that is not zero.
pub(super) fn weight_value(weight: Option<Weight>) -> Vec<u8> {
    let (tag, bits) = match weight {
        None => return Vec::new(),
        Some(Weight::Int(weight)) => (INTEGER_WEIGHT, (weight << 1 ^ weight >> 63).cast_unsigned()),
        Some(Weight::Float(weight)) => (FLOAT_WEIGHT, weight.to_bits().swap_bytes()),
    };
    [&[tag], &bits.to_le_bytes()[..8 - bits.leading_zeros() as usize / 8]].concat()
}

pub(super) fn weight_of(value: &[u8]) -> Option<Weight> {
    let (&tag, bytes) = value.split_first()?;
    let bits = bytes.iter().rev().fold(0, |bits: u64, &byte| bits << 8 | u64::from(byte));
    Some(match tag {
        INTEGER_WEIGHT => Weight::Int((bits >> 1).cast_signed() ^ -(bits & 1).cast_signed()),
        _ => Weight::Float(f64::from_bits(bits.swap_bytes())),
    })
}

impl<'k> Subject<'k> {
    /// `None` if the key is malformed.
    pub fn of(key: &'k [u8], value: Option<&[u8]>) -> Option<Self> {
        let (&tag, mut rest) = key.split_first()?;
        let first = read_key(&mut rest)?;
        let subject = match tag {
            NODE => Self::Node(first),
            EDGE => {
                let second = read_key(&mut rest)?;
                let (label, target) = match rest {
                    [] => (None, second),
                    _ => (Some(second.into_bytes()), read_key(&mut rest)?),
                };
                Self::Edge(Edge { source: first, label, target, weight: value.and_then(weight_of) })
            }
            _ => return None,
        };
        rest.is_empty().then_some(subject)
    }
}

fn read_key<'k>(bytes: &mut &'k [u8]) -> Option<NodeKey<'k>> {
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
