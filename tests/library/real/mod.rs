//! Tests on the public data in the folder that `TERSE_DATA` names.

#[cfg(all(feature = "cypher", feature = "gzip"))]
mod cypher;
mod formats;
mod graphs;
mod maps;
