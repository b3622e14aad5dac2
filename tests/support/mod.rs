//! Models, samples and checks that the tests share with the fuzz targets.

pub mod bundles;
pub mod catalogs;
pub mod checksums;
#[cfg(feature = "cypher")]
pub mod cypher;
#[cfg(feature = "formats")]
pub mod files;
pub mod layers;
pub mod properties;
pub mod queries;
#[cfg(feature = "remote")]
pub mod remotes;
pub mod samples;
pub mod stores;
#[cfg(feature = "text")]
pub mod texts;
pub mod transactions;
pub mod updates;
