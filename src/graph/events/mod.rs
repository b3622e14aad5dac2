//! A graph in time: each node's edges as events, in the order of their times.
//!
//! The base has them in the timelines of its time's column, which `write` makes. Each overlay has `patches`:
//! the events that it adds and removes. So a node's events are a few sorted `strands`. `spans` finds those of many
//! nodes at once and takes events from them, and `queries` are the calls that users have.

mod patches;
mod queries;
mod spans;
mod strands;
mod write;

pub(super) use patches::{ChangedEvent, TimePatches};
pub use queries::Events;
pub(crate) use spans::Spans;
pub use strands::Event;
pub(super) use write::write_times;
