//! A number that is an integer or a float.

use std::fmt;

use super::{PropertyType, Value};

/// An edge's weight, or a key's score. One dataset has one sort: if any is a float, all are.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// An integer, stored in as many bits as the range of the weights needs.
    Int(i64),
    /// A float, stored exactly.
    Float(f64),
}

impl Weight {
    /// The weight as a float, which rounds an integer past 2^53.
    pub fn to_f64(self) -> f64 {
        match self {
            Self::Int(weight) => weight as f64,
            Self::Float(weight) => weight,
        }
    }

    #[inline]
    pub(crate) fn of(value: &Value<'_>) -> Option<Self> {
        value.as_i64().map(Self::Int).or_else(|| value.as_f64().map(Self::Float))
    }

    pub(crate) fn bits(self) -> u64 {
        match self {
            Self::Int(weight) => weight.cast_unsigned(),
            Self::Float(weight) => weight.to_bits(),
        }
    }
}

impl From<Weight> for Value<'_> {
    #[inline]
    fn from(weight: Weight) -> Self {
        match weight {
            Weight::Int(weight) => Self::Int(weight),
            Weight::Float(weight) => Self::Float(weight),
        }
    }
}

/// The shortest text that reads back as the same number.
impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(weight) => weight.fmt(f),
            Self::Float(weight) => fmt::Debug::fmt(weight, f),
        }
    }
}

impl From<i64> for Weight {
    fn from(weight: i64) -> Self {
        Self::Int(weight)
    }
}

impl From<f64> for Weight {
    fn from(weight: f64) -> Self {
        Self::Float(weight)
    }
}

/// The sort of a graph's weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "remote", derive(serde::Deserialize, serde::Serialize))]
#[cfg_attr(feature = "remote", serde(rename_all = "lowercase"))]
pub(crate) enum WeightKind {
    Int,
    Float,
}

impl WeightKind {
    pub fn of(weight: Weight) -> Self {
        match weight {
            Weight::Int(_) => Self::Int,
            Weight::Float(_) => Self::Float,
        }
    }

    pub fn property_type(self) -> PropertyType {
        match self {
            Self::Int => PropertyType::Int,
            Self::Float => PropertyType::Float,
        }
    }

    #[inline]
    pub fn weight(self, bits: u64) -> Weight {
        match self {
            Self::Int => Weight::Int(bits.cast_signed()),
            Self::Float => Weight::Float(f64::from_bits(bits)),
        }
    }

    /// The bits of the same number in a kind that is no narrower.
    pub fn widen(self, bits: u64, to: Self) -> u64 {
        if self < to { self.weight(bits).to_f64().to_bits() } else { bits }
    }
}
