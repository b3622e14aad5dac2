//! Runs a plan.
//!
//! A `worker` has one row, and takes it depth-first through the `starts` and `steps` of a pipeline. They read the graph's
//! `lists`, test for `neighbors`, follow `paths` and find `shortest` ones. `formulas` use `operators`, `functions`, `times` and the
//! properties of `entities`. At its end the row goes to one of the `sinks`, which keep `rows` and `aggregates` within
//! the `budget`. `pipelines` shares the work among threads, and joins their results in order.

mod aggregates;
mod budget;
mod entities;
mod formulas;
mod functions;
mod lists;
mod neighbors;
mod operators;
mod paths;
mod pipelines;
mod rows;
mod shortest;
mod sinks;
mod starts;
mod steps;
mod times;
mod worker;

pub(super) use budget::Budget;
pub(super) use entities::value_of;
pub(super) use lists::GraphLists;
pub(super) use worker::{Execution, Worker};
