//! What becomes of an edge that is given again.

use std::fmt;
use std::str::FromStr;

use crate::column::Weight;
use crate::error::{Error, Result, quoted};

/// What a build or an update does with edges that have the same ends and label. A graph remembers
/// its rule for its updates. It prints and parses as its name in lower case.
///
/// Unless they are kept, they become one edge, which has the properties of the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Repeats {
    /// The edge has the last weight.
    #[default]
    Last,
    /// They stay apart, as parallel edges, in the order in which they came.
    Keep,
    /// The edge has the first weight, and the first properties.
    First,
    /// The edge has the least weight.
    Min,
    /// The edge has the greatest weight.
    Max,
    /// The edge has the sum of the weights.
    Sum,
    /// The edge's weight counts how often it came.
    Count,
}

impl Repeats {
    /// Each with its name, at the number that is stored for it.
    pub(super) const ALL: [(Self, &str); 7] = [
        (Self::Last, "last"),
        (Self::Keep, "keep"),
        (Self::First, "first"),
        (Self::Min, "min"),
        (Self::Max, "max"),
        (Self::Sum, "sum"),
        (Self::Count, "count"),
    ];

    pub(crate) fn needs_weights(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Sum)
    }

    /// The weight of an edge that had `old`, and comes again with `new`.
    pub(super) fn combine(self, old: Weight, new: Weight) -> Result<Weight> {
        let overflow = || {
            Error::invalid(
                "an edge's weights add up to more than 64 bits hold; give them as floats",
            )
        };
        Ok(match (self, old, new) {
            (Self::Last | Self::Keep, ..) => new,
            (Self::First, ..) => old,
            (Self::Min, Weight::Int(old), Weight::Int(new)) => old.min(new).into(),
            (Self::Max, Weight::Int(old), Weight::Int(new)) => old.max(new).into(),
            (_, Weight::Int(old), Weight::Int(new)) => {
                old.checked_add(new).ok_or_else(overflow)?.into()
            }
            (Self::Min, ..) => old.to_f64().min(new.to_f64()).into(),
            (Self::Max, ..) => old.to_f64().max(new.to_f64()).into(),
            _ => (old.to_f64() + new.to_f64()).into(),
        })
    }
}

impl fmt::Display for Repeats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::ALL[*self as usize].1)
    }
}

impl FromStr for Repeats {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|(_, known)| *known == name);
        found.map(|(rule, _)| rule).ok_or_else(|| {
            Error::invalid(format!(
                "{} is not keep, last, first, min, max, sum or count",
                quoted(name.as_bytes())
            ))
        })
    }
}
