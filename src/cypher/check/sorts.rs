//! What a value may be, as far as the query's text says.

use std::ops::BitOr;

use crate::cypher::datum::Datum;

/// A set of sorts. Null is in each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sorts(u16);

impl Sorts {
    pub const BOOL: Self = Self(1);
    pub const NUMBER: Self = Self(2);
    pub const TEXT: Self = Self(4);
    pub const LIST: Self = Self(8);
    pub const MAP: Self = Self(16);
    pub const NODE: Self = Self(32);
    pub const EDGE: Self = Self(64);
    pub const PATH: Self = Self(128);
    pub const TIME: Self = Self(256);
    pub const ANY: Self = Self(511);
    pub const ENTITY: Self = Self::NODE.or(Self::EDGE);
    pub const KEYED: Self = Self::ENTITY.or(Self::MAP);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn of(literal: &Datum) -> Self {
        match literal {
            Datum::Bool(_) => Self::BOOL,
            Datum::Int(_) | Datum::Float(_) => Self::NUMBER,
            Datum::Text(_) => Self::TEXT,
            _ => Self::ANY,
        }
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn name(self) -> String {
        let names = [
            "a boolean",
            "a number",
            "text",
            "a list",
            "a map",
            "a node",
            "an edge",
            "a path",
            "a date",
        ];
        Vec::from_iter((0..).zip(names).filter(|(bit, _)| self.0 >> bit & 1 == 1).map(|own| own.1))
            .join(" or ")
    }
}

impl BitOr for Sorts {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.or(other)
    }
}
