//! From syntax to a `program`: each variable gets a slot in the row, and what cannot be right is refused.
//!
//! The `checker` keeps the scope, and goes through `expressions`, `patterns` and `projections`. It knows the
//! `functions`, and the `sorts` that a value may have.

mod checker;
mod expressions;
pub(super) mod functions;
mod patterns;
pub(super) mod program;
mod projections;
mod sorts;

pub(super) use checker::check;
