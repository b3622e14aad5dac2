//! What the fuzz targets share with the tests of the library.

#[path = "../../tests/support/mod.rs"]
mod support;

pub use support::*;
