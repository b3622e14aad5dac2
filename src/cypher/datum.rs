//! The values that a query works with, and the three ways in which openCypher compares them.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::{Arc, OnceLock};

use foldhash::fast::FixedState;

use crate::column::Value;
use crate::graph::NodeId;

/// Lists and maps lie at most so deep within each other, and so do the expressions of a query.
pub(super) const DEEPEST: usize = 100;

/// An edge, without its id, which takes a search to find. An undirected one has its smaller end first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Relationship {
    pub source: NodeId,
    pub label: u32,
    pub target: NodeId,
    /// Its place among its parallel edges.
    pub place: u32,
}

impl Relationship {
    pub fn other_end(self, node: NodeId) -> NodeId {
        if self.source == node { self.target } else { self.source }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) enum Datum {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Node(NodeId),
    Edge(Relationship),
    Text(Arc<str>),
    List(Arc<Items>),
    /// Names and values in turn, sorted by name.
    Map(Arc<Items>),
    /// Nodes and edges in turn.
    Path(Arc<Items>),
    /// A date, a timestamp, bytes, or an integer from 2^63 on.
    Other(Arc<Value<'static>>),
}

#[derive(Debug)]
pub(super) struct Items {
    pub all: Vec<Datum>,
    /// What they would take if they shared nothing, which also bounds the time to compare them.
    size: usize,
    pub depth: usize,
    /// For a long list. The first search only sets the outer one, and the second builds it.
    index: OnceLock<OnceLock<Option<ItemIndex>>>,
}

/// The hash and the place of each item, sorted.
type ItemIndex = Vec<(u64, usize)>;

impl Items {
    pub fn new(all: Vec<Datum>) -> Arc<Self> {
        let size =
            all.iter().fold(size_of::<Self>(), |size, item| size.saturating_add(item.size()));
        let depth =
            1 + all.iter().filter_map(Datum::items).map(|items| items.depth).max().unwrap_or(0);
        Arc::new(Self { all, size, depth, index: OnceLock::new() })
    }

    pub fn members(&self) -> impl Iterator<Item = (&str, &Datum)> {
        self.all.as_chunks().0.iter().map(|[name, value]| (name.text().unwrap_or_default(), value))
    }

    pub fn member(&self, name: &str) -> Option<&Datum> {
        self.members().find(|member| member.0 == name).map(|member| member.1)
    }

    /// The operator `IN`.
    pub fn contains(&self, wanted: &Datum) -> Option<bool> {
        const LONG: usize = 16;
        let is_simple = |item: &Datum| !matches!(item, Datum::Null) && item.items().is_none();
        let is_indexed = self.all.len() > LONG && is_simple(wanted);
        let index = is_indexed
            .then(|| self.index.get().or_else(|| self.index.set(OnceLock::new()).ok().and(None)))
            .flatten();
        let index = index.and_then(|index| {
            let build = || {
                let mut hashes = Vec::from_iter(
                    self.all.iter().map(|item| hash_of(std::slice::from_ref(item))).zip(0..),
                );
                hashes.sort_unstable();
                self.all.iter().all(is_simple).then_some(hashes)
            };
            index.get_or_init(build).as_ref()
        });
        if let Some(index) = index {
            let hash = hash_of(std::slice::from_ref(wanted));
            let mut same = index[index.partition_point(|entry| entry.0 < hash)..]
                .iter()
                .take_while(|entry| entry.0 == hash);
            return Some(same.any(|entry| self.all[entry.1].equals(wanted) == Some(true)));
        }
        all_of(self.all.iter().map(|item| item.equals(wanted).map(|is_equal| !is_equal)))
            .map(|is_none| !is_none)
    }
}

/// `AND` of three values.
fn all_of(truths: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut all = Some(true);
    for truth in truths {
        match truth {
            Some(false) => return truth,
            None => all = None,
            Some(true) => {}
        }
    }
    all
}

impl Datum {
    pub fn list(items: impl IntoIterator<Item = Self>) -> Self {
        Self::List(Items::new(items.into_iter().collect()))
    }

    /// The last of equal names counts.
    pub fn map(members: impl IntoIterator<Item = (Arc<str>, Self)>) -> Self {
        let mut members = Vec::from_iter(members);
        members.reverse();
        members.sort_by(|a, b| a.0.cmp(&b.0));
        members.dedup_by(|a, b| a.0 == b.0);
        Self::Map(Items::new(
            members.into_iter().flat_map(|(name, value)| [Self::Text(name), value]).collect(),
        ))
    }

    pub fn items(&self) -> Option<&Items> {
        if let Self::List(items) | Self::Map(items) | Self::Path(items) = self {
            Some(items)
        } else {
            None
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub fn float(&self) -> Option<f64> {
        self.scalar()?.as_f64()
    }

    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    #[inline]
    pub fn size(&self) -> usize {
        size_of::<Self>().saturating_add(match self {
            Self::Text(text) => 16 + text.len(),
            Self::List(items) | Self::Map(items) | Self::Path(items) => items.size,
            Self::Other(value) => value.size(1).unwrap_or(0),
            _ => 0,
        })
    }

    pub fn scalar(&self) -> Option<Value<'_>> {
        Some(match self {
            &Self::Bool(truth) => truth.into(),
            &Self::Int(number) => number.into(),
            &Self::Float(number) => number.into(),
            Self::Text(text) => text[..].into(),
            Self::Other(value) => Value::clone(value),
            _ => return None,
        })
    }

    /// What it is, for messages, and its place in `ORDER BY`.
    pub fn sort(&self) -> (&'static str, u8) {
        match self {
            Self::Map(_) => ("a map", 0),
            Self::Node(_) => ("a node", 1),
            Self::Edge(_) => ("an edge", 2),
            Self::List(_) => ("a list", 3),
            Self::Path(_) => ("a path", 4),
            Self::Other(value) => match **value {
                Value::Date(_) => ("a date", 5),
                Value::Timestamp(_) => ("a datetime", 5),
                Value::Unsigned(_) => ("an integer of 2^63 or more", 9),
                _ => ("bytes", 6),
            },
            Self::Text(_) => ("text", 7),
            Self::Bool(_) => ("a boolean", 8),
            Self::Int(_) => ("an integer", 9),
            Self::Float(number) => ("a float", 9 + u8::from(number.is_nan())),
            Self::Null => ("null", 11),
        }
    }

    /// The operator `=`.
    #[inline]
    pub fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(a == b),
            (Self::Node(a), Self::Node(b)) => Some(a == b),
            (Self::Text(a), Self::Text(b)) => Some(a == b),
            _ => self.equals_otherwise(other),
        }
    }

    fn equals_otherwise(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Null, _) | (_, Self::Null) => None,
            (Self::Edge(a), Self::Edge(b)) => Some(a == b),
            (Self::List(a), Self::List(b))
            | (Self::Map(a), Self::Map(b))
            | (Self::Path(a), Self::Path(b))
                if a.all.len() == b.all.len() =>
            {
                all_of(a.all.iter().zip(&b.all).map(|(a, b)| a.equals(b)))
            }
            _ => Some(
                self.scalar().zip(other.scalar()).and_then(|(a, b)| a.compare(&b))
                    == Some(Ordering::Equal),
            ),
        }
    }

    /// For `<` and the like. It is `None` where they give null, and `Some(None)` where they are all false.
    #[inline]
    pub fn compare(&self, other: &Self) -> Option<Option<Ordering>> {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => Some(Some(a.cmp(b))),
            _ => self.compare_otherwise(other),
        }
    }

    fn compare_otherwise(&self, other: &Self) -> Option<Option<Ordering>> {
        if let (Self::List(a), Self::List(b)) = (self, other) {
            let mut orders = a.all.iter().zip(&b.all).map(|(a, b)| a.compare(b));
            return orders
                .find(|order| *order != Some(Some(Ordering::Equal)))
                .unwrap_or(Some(Some(a.all.len().cmp(&b.all.len()))));
        }
        let (a, b) = self.scalar().zip(other.scalar())?;
        a.compare(&b).map(Some).or_else(|| a.as_f64().and(b.as_f64()).map(|_| None))
    }

    /// The order of `ORDER BY`. What is equal in it is one group.
    #[inline]
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            (Self::Node(a), Self::Node(b)) => a.cmp(b),
            _ => self.order_otherwise(other),
        }
    }

    fn order_otherwise(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Edge(a), Self::Edge(b)) => a.cmp(b),
            (Self::List(a), Self::List(b))
            | (Self::Map(a), Self::Map(b))
            | (Self::Path(a), Self::Path(b)) => {
                let mut orders = a.all.iter().zip(&b.all).map(|(a, b)| a.order(b));
                orders.find(|order| order.is_ne()).unwrap_or(a.all.len().cmp(&b.all.len()))
            }
            _ => self
                .sort()
                .1
                .cmp(&other.sort().1)
                .then_with(|| self.compare(other).flatten().unwrap_or(Ordering::Equal)),
        }
    }

    fn feed(&self, hasher: &mut impl Hasher) {
        match self {
            Self::Null => hasher.write_u8(2),
            Self::Bool(truth) => truth.hash(hasher),
            Self::Int(number) => number.hash(hasher),
            &Self::Float(number) if number.fract() == 0.0 && number.abs() < 2e19 => {
                (number as i128 as i64).hash(hasher)
            }
            Self::Float(number) => if number.is_nan() { 0 } else { number.to_bits() }.hash(hasher),
            Self::Node(node) => node.hash(hasher),
            Self::Edge(edge) => edge.hash(hasher),
            Self::Text(text) => text.hash(hasher),
            Self::List(items) | Self::Map(items) | Self::Path(items) => {
                items.all.iter().for_each(|item| item.feed(hasher))
            }
            Self::Other(value) => match &**value {
                Value::Unsigned(number) => number.cast_signed().hash(hasher),
                Value::Bytes(bytes) => bytes.hash(hasher),
                time => time.nanoseconds().hash(hasher),
            },
        }
    }
}

/// The same for rows that are equal in [`Datum::order`].
#[inline]
pub(super) fn hash_of(row: &[Datum]) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    for datum in row {
        if let Datum::Node(node) = datum { node.hash(&mut hasher) } else { datum.feed(&mut hasher) }
    }
    hasher.finish()
}

/// As it was written, where 1 is not 1.0.
impl PartialEq for Datum {
    fn eq(&self, other: &Self) -> bool {
        self.sort() == other.sort() && self.order(other).is_eq()
    }
}

impl From<Value<'_>> for Datum {
    #[inline]
    fn from(value: Value<'_>) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(truth) => Self::Bool(truth),
            Value::Int(number) => Self::Int(number),
            Value::Unsigned(number) if let Ok(number) = number.try_into() => Self::Int(number),
            Value::Float(number) => Self::Float(number),
            Value::Text(text) => text[..].into(),
            Value::List(items) => Self::list(items.into_iter().map(Self::from)),
            Value::Vector(vector) => Self::list(vector.iter().map(Self::Float)),
            Value::Map(members) => {
                Self::map(members.into_iter().map(|(name, value)| (name.into(), value.into())))
            }
            other => Self::Other(other.into_owned().into()),
        }
    }
}

impl From<&str> for Datum {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<Option<bool>> for Datum {
    #[inline]
    fn from(truth: Option<bool>) -> Self {
        truth.map_or(Self::Null, Self::Bool)
    }
}
