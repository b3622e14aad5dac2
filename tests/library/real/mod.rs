//! Tests on the public data in the folder that `TERSE_DATA` names.

mod formats;
mod graphs;
mod maps;
