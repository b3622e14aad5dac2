//! The functions and the aggregates, by their names.

use std::f64::consts::{E, PI};

use super::sorts::Sorts;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Function {
    Aggregate(Aggregator),
    Constant(f64),
    OfFloat(fn(f64) -> f64),
    OfText(fn(&str) -> String),
    /// With whether a value of the wrong sort gives null, and no error.
    Convert(Conversion, bool),
    Abs,
    Atan2,
    Coalesce,
    Date,
    /// With whether it has a zone.
    Datetime(bool),
    ElementId,
    EndNode,
    Exists,
    Head,
    Id,
    IsEmpty,
    IsNaN,
    Keys,
    Labels,
    Last,
    Left,
    Length,
    Nodes,
    Now,
    NullIf,
    Properties,
    Rand,
    Range,
    Relationships,
    Replace,
    Reverse,
    Right,
    Round,
    Sign,
    Size,
    Split,
    StartNode,
    Substring,
    Tail,
    Type,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Conversion {
    Boolean,
    Integer,
    Float,
    Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aggregator {
    Count,
    Sum,
    Avg,
    Min,
    Max,
    Collect,
    /// With whether it is that of a sample.
    Deviation(bool),
    /// With whether it may lie between two values.
    Percentile(bool),
}

/// The name, the least and the most arguments, what the first may be, and what it gives.
pub(super) type FunctionRow = (&'static str, Function, [usize; 2], Sorts, Sorts);

pub(super) const FUNCTIONS: &[FunctionRow] = {
    use Function::*;
    const ANY: Sorts = Sorts::ANY;
    const NUMBER: Sorts = Sorts::NUMBER;
    const TEXT: Sorts = Sorts::TEXT;
    const LIST: Sorts = Sorts::LIST;
    const ONE: [usize; 2] = [1, 1];
    const fn numeric(name: &'static str, function: Function) -> FunctionRow {
        (name, function, ONE, NUMBER, NUMBER)
    }
    const fn textual(name: &'static str, change: fn(&str) -> String) -> FunctionRow {
        (name, OfText(change), ONE, TEXT, TEXT)
    }
    &[
        ("count", Aggregate(Aggregator::Count), [0, 1], ANY, NUMBER),
        ("collect", Aggregate(Aggregator::Collect), ONE, ANY, LIST),
        ("min", Aggregate(Aggregator::Min), ONE, ANY, ANY),
        ("max", Aggregate(Aggregator::Max), ONE, ANY, ANY),
        numeric("sum", Aggregate(Aggregator::Sum)),
        numeric("avg", Aggregate(Aggregator::Avg)),
        numeric("stDev", Aggregate(Aggregator::Deviation(true))),
        numeric("stDevP", Aggregate(Aggregator::Deviation(false))),
        ("percentileCont", Aggregate(Aggregator::Percentile(true)), [2, 2], NUMBER, NUMBER),
        ("percentileDisc", Aggregate(Aggregator::Percentile(false)), [2, 2], NUMBER, NUMBER),
        ("coalesce", Coalesce, [1, usize::MAX], ANY, ANY),
        ("nullIf", NullIf, [2, 2], ANY, ANY),
        ("exists", Exists, ONE, ANY, Sorts::BOOL),
        ("id", Id, ONE, Sorts::ENTITY, NUMBER),
        ("elementId", ElementId, ONE, Sorts::ENTITY, TEXT),
        ("labels", Labels, ONE, Sorts::NODE, LIST),
        ("type", Type, ONE, Sorts::EDGE, TEXT),
        ("startNode", StartNode, ONE, Sorts::EDGE, Sorts::NODE),
        ("endNode", EndNode, ONE, Sorts::EDGE, Sorts::NODE),
        ("keys", Keys, ONE, Sorts::KEYED, LIST),
        ("properties", Properties, ONE, Sorts::KEYED, Sorts::MAP),
        ("length", Length, ONE, Sorts::PATH, NUMBER),
        ("nodes", Nodes, ONE, Sorts::PATH, LIST),
        ("relationships", Relationships, ONE, Sorts::PATH, LIST),
        ("size", Size, ONE, LIST.or(TEXT), NUMBER),
        ("isEmpty", IsEmpty, ONE, LIST.or(TEXT).or(Sorts::MAP), Sorts::BOOL),
        ("reverse", Reverse, ONE, LIST.or(TEXT), LIST.or(TEXT)),
        ("head", Head, ONE, LIST, ANY),
        ("last", Last, ONE, LIST, ANY),
        ("tail", Tail, ONE, LIST, LIST),
        ("range", Range, [2, 3], NUMBER, LIST),
        ("toBoolean", Convert(Conversion::Boolean, false), ONE, ANY, Sorts::BOOL),
        ("toInteger", Convert(Conversion::Integer, false), ONE, ANY, NUMBER),
        ("toFloat", Convert(Conversion::Float, false), ONE, ANY, NUMBER),
        ("toString", Convert(Conversion::Text, false), ONE, ANY, TEXT),
        ("toBooleanOrNull", Convert(Conversion::Boolean, true), ONE, ANY, Sorts::BOOL),
        ("toIntegerOrNull", Convert(Conversion::Integer, true), ONE, ANY, NUMBER),
        ("toFloatOrNull", Convert(Conversion::Float, true), ONE, ANY, NUMBER),
        ("toStringOrNull", Convert(Conversion::Text, true), ONE, ANY, TEXT),
        ("left", Left, [2, 2], TEXT, TEXT),
        ("right", Right, [2, 2], TEXT, TEXT),
        ("substring", Substring, [2, 3], TEXT, TEXT),
        ("replace", Replace, [3, 3], TEXT, TEXT),
        ("split", Split, [2, 2], TEXT, LIST),
        textual("toLower", str::to_lowercase),
        textual("toUpper", str::to_uppercase),
        textual("trim", |text| text.trim().into()),
        textual("lTrim", |text| text.trim_start().into()),
        textual("rTrim", |text| text.trim_end().into()),
        ("date", Date, [0, 1], ANY, Sorts::TIME),
        ("datetime", Datetime(true), [0, 1], ANY, Sorts::TIME),
        ("localdatetime", Datetime(false), [0, 1], ANY, Sorts::TIME),
        ("timestamp", Now, [0, 0], ANY, NUMBER),
        ("rand", Rand, [0, 0], ANY, NUMBER),
        ("pi", Constant(PI), [0, 0], ANY, NUMBER),
        ("e", Constant(E), [0, 0], ANY, NUMBER),
        ("round", Round, [1, 2], NUMBER, NUMBER),
        ("atan2", Atan2, [2, 2], NUMBER, NUMBER),
        ("isNaN", IsNaN, ONE, NUMBER, Sorts::BOOL),
        numeric("abs", Abs),
        numeric("sign", Sign),
        numeric("ceil", OfFloat(f64::ceil)),
        numeric("floor", OfFloat(f64::floor)),
        numeric("sqrt", OfFloat(f64::sqrt)),
        numeric("exp", OfFloat(f64::exp)),
        numeric("log", OfFloat(f64::ln)),
        numeric("log10", OfFloat(f64::log10)),
        numeric("sin", OfFloat(f64::sin)),
        numeric("cos", OfFloat(f64::cos)),
        numeric("tan", OfFloat(f64::tan)),
        numeric("cot", OfFloat(|angle| 1.0 / angle.tan())),
        numeric("asin", OfFloat(f64::asin)),
        numeric("acos", OfFloat(f64::acos)),
        numeric("atan", OfFloat(f64::atan)),
        numeric("haversin", OfFloat(|angle| (1.0 - angle.cos()) / 2.0)),
        numeric("degrees", OfFloat(f64::to_degrees)),
        numeric("radians", OfFloat(f64::to_radians)),
    ]
};

pub(super) fn function(name: &str) -> Option<&'static FunctionRow> {
    FUNCTIONS.iter().find(|row| row.0.eq_ignore_ascii_case(name))
}
