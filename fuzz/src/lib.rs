//! What the fuzz targets share with the tests of the library.

#[path = "../../tests/support/catalogs.rs"]
pub mod catalogs;
#[path = "../../tests/support/checksums.rs"]
pub mod checksums;
#[cfg(feature = "readers")]
#[path = "../../tests/support/files.rs"]
pub mod files;
#[path = "../../tests/support/layers.rs"]
pub mod layers;
#[path = "../../tests/support/queries/mod.rs"]
pub mod queries;
#[path = "../../tests/support/samples.rs"]
pub mod samples;
#[path = "../../tests/support/stores.rs"]
pub mod stores;
#[cfg(feature = "readers")]
#[path = "../../tests/support/texts.rs"]
pub mod texts;
#[path = "../../tests/support/transactions.rs"]
pub mod transactions;
#[path = "../../tests/support/updates/mod.rs"]
pub mod updates;
