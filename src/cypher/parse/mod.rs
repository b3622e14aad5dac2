//! From text to `syntax`. The `lexer` cuts it, and a `parser` reads its `clauses`, `patterns` and `expressions`.
//!
//! It never goes back, and it refuses what is so long or so deep that a later stage could overflow the stack.

mod clauses;
mod expressions;
mod lexer;
mod parser;
mod patterns;
pub(super) mod syntax;

pub(super) use clauses::parse;
