//! Nodes and edges as users name them.

use std::borrow::Cow;
use std::fmt;

use super::{EdgeId, LabelId, NodeId};
use crate::column::Weight;

/// What a user calls a node: an integer or a name, and perhaps a type.
///
/// The nodes of one type, and those of none, have one sort. If any has a name, an integer stands for
/// its decimal digits.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NodeKey<'a> {
    /// An integer id, of any size and spacing.
    Int(u64),
    /// A name, of any bytes.
    Name(Cow<'a, [u8]>),
    /// An id among those of a node type. In a graph that has that type, the name `Person:1` finds it too.
    Typed(Box<TypedKey<'a>>),
}

/// The type of a node, and its id there.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct TypedKey<'a> {
    /// The name of the type.
    pub node_type: Cow<'a, str>,
    /// An integer or a name.
    pub id: NodeKey<'a>,
}

impl<'a> NodeKey<'a> {
    /// A node of a type, which has ids of its own: person 1 is not post 1.
    ///
    /// ```
    /// assert_eq!(tersedb::NodeKey::typed("Person", 1).to_string(), "Person:1");
    /// ```
    pub fn typed(node_type: impl Into<Cow<'a, str>>, id: impl Into<Self>) -> Self {
        Self::Typed(TypedKey { node_type: node_type.into(), id: id.into() }.into())
    }

    /// What stands before the first colon of a name, which may be a type, and the rest.
    #[inline]
    pub(crate) fn split(&self) -> Option<(&[u8], NodeKey<'_>)> {
        match self {
            Self::Int(_) => None,
            Self::Name(name) => {
                let colon = name.iter().position(|&byte| byte == b':')?;
                Some((&name[..colon], name[colon + 1..].into()))
            }
            Self::Typed(typed) => Some((typed.node_type.as_bytes(), (&typed.id).into())),
        }
    }

    /// The integer, also where a name spells one in plain decimal: `7`, but not `07`.
    #[inline]
    pub fn to_int(&self) -> Option<u64> {
        match self {
            Self::Int(id) => Some(*id),
            Self::Typed(_) => None,
            Self::Name(name) => match **name {
                [] | [b'0', _, ..] => None,
                _ => name.iter().try_fold(0u64, |id, byte| {
                    id.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?.into())
                }),
            },
        }
    }

    /// The name, or the integer's decimal digits. A type stands before them, with a colon.
    pub fn to_bytes(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Int(id) => Cow::Owned(id.to_string().into_bytes()),
            Self::Name(name) => Cow::Borrowed(name),
            Self::Typed(typed) => {
                typed.id.with_bytes(|id| [typed.node_type.as_bytes(), b":", id].concat().into())
            }
        }
    }

    pub(super) fn into_bytes(self) -> Cow<'a, [u8]> {
        match self {
            Self::Name(name) => name,
            number => number.to_bytes().into_owned().into(),
        }
    }

    pub(super) fn into_owned(self) -> NodeKey<'static> {
        match self {
            Self::Int(id) => NodeKey::Int(id),
            Self::Name(name) => name.into_owned().into(),
            Self::Typed(typed) => {
                NodeKey::typed(typed.node_type.into_owned(), typed.id.into_owned())
            }
        }
    }

    /// The key as a graph of names or of integers has it.
    pub(super) fn into_sort(self, is_name: bool) -> Option<Self> {
        if is_name { Some(Self::Name(self.into_bytes())) } else { self.to_int().map(Self::Int) }
    }

    /// Lends the same bytes as `to_bytes`, without allocating.
    pub(crate) fn with_bytes<R>(&self, visit: impl FnOnce(&[u8]) -> R) -> R {
        match self {
            Self::Int(id) => visit(itoa::Buffer::new().format(*id).as_bytes()),
            Self::Name(name) => visit(name),
            Self::Typed(_) => visit(&self.to_bytes()),
        }
    }
}

/// Bytes of a name that are not UTF-8 are shown as U+FFFD.
impl fmt::Display for NodeKey<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_bytes(|bytes| f.pad(&String::from_utf8_lossy(bytes)))
    }
}

// With a second integer type, a literal would default to `i32` and `add_edge(3, 7)` would not compile.
impl From<u64> for NodeKey<'_> {
    fn from(id: u64) -> Self {
        Self::Int(id)
    }
}

impl<'a> From<&'a [u8]> for NodeKey<'a> {
    fn from(name: &'a [u8]) -> Self {
        Self::Name(name.into())
    }
}

impl<'a, const N: usize> From<&'a [u8; N]> for NodeKey<'a> {
    fn from(name: &'a [u8; N]) -> Self {
        name[..].into()
    }
}

impl<'a> From<&'a str> for NodeKey<'a> {
    fn from(name: &'a str) -> Self {
        name.as_bytes().into()
    }
}

impl<'a> From<&&'a str> for NodeKey<'a> {
    fn from(name: &&'a str) -> Self {
        name.as_bytes().into()
    }
}

impl<'a> From<&'a String> for NodeKey<'a> {
    fn from(name: &'a String) -> Self {
        name.as_bytes().into()
    }
}

impl<'a> From<&'a Vec<u8>> for NodeKey<'a> {
    fn from(name: &'a Vec<u8>) -> Self {
        name[..].into()
    }
}

impl From<Vec<u8>> for NodeKey<'_> {
    fn from(name: Vec<u8>) -> Self {
        Self::Name(name.into())
    }
}

impl From<String> for NodeKey<'_> {
    fn from(name: String) -> Self {
        name.into_bytes().into()
    }
}

impl<'a> From<&'a NodeKey<'_>> for NodeKey<'a> {
    fn from(key: &'a NodeKey<'_>) -> Self {
        match key {
            NodeKey::Int(id) => Self::Int(*id),
            NodeKey::Name(name) => name[..].into(),
            NodeKey::Typed(typed) => Self::typed(&*typed.node_type, &typed.id),
        }
    }
}

/// An edge to add or to remove.
///
/// ```
/// let edge = tersedb::Edge::new("Lyon", "Geneva").label("rail").weight(1.9);
/// assert_eq!(edge.clone().label(7), edge.label(String::from("7")));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge<'a> {
    /// Where it starts.
    pub source: NodeKey<'a>,
    /// Where it ends.
    pub target: NodeKey<'a>,
    /// Its label, in a graph that has them.
    pub label: Option<Cow<'a, [u8]>>,
    /// Its weight, in a graph that has them.
    pub weight: Option<Weight>,
}

impl<'a> Edge<'a> {
    /// An edge with no label and no weight.
    pub fn new(source: impl Into<NodeKey<'a>>, target: impl Into<NodeKey<'a>>) -> Self {
        Self { source: source.into(), target: target.into(), label: None, weight: None }
    }

    /// The edge with a label: any name that a node could have, owned or borrowed.
    #[must_use]
    pub fn label(self, label: impl Into<NodeKey<'a>>) -> Self {
        Self { label: Some(label.into().into_bytes()), ..self }
    }

    /// The edge with a weight.
    #[must_use]
    pub fn weight(self, weight: impl Into<Weight>) -> Self {
        Self { weight: Some(weight.into()), ..self }
    }
}

impl<'a, S: Into<NodeKey<'a>>, T: Into<NodeKey<'a>>> From<(S, T)> for Edge<'a> {
    fn from((source, target): (S, T)) -> Self {
        Self::new(source, target)
    }
}

/// An edge of a stored graph.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StoredEdge {
    /// Its dense id.
    pub id: EdgeId,
    /// Where it starts.
    pub source: NodeId,
    /// Where it ends.
    pub target: NodeId,
    /// Its label, in a graph that has them.
    pub label: Option<LabelId>,
    /// Its weight, in a graph that has them.
    pub weight: Option<Weight>,
}
