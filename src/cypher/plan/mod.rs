//! From a program to `steps`.
//!
//! The `planner` cuts the operations into pipelines. For a pattern it makes `estimates` from the graph's counts, sorts
//! its `conditions` by what they can be used for, finds the cheapest `order` in which to bind the variables, and has `emit`
//! write that out. `explain` prints the result.

mod conditions;
mod emit;
mod estimates;
mod explain;
mod order;
mod planner;
pub(super) mod steps;

pub(super) use explain::explain;
pub(super) use planner::plan;
