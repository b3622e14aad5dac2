//! Sections: the named runs of bytes that every structure is made of.
//!
//! A structure is a pair. Its builder writes sections to a [`SectionWriter`], and its view opens
//! them from [`Sections`] and reads them in place. A structure made of others nests their
//! sections under a name, as in `ids.lows`. The `plan` of an update also offers its changes alone.
//! A `bundle` is a structure in one section. A large one is `deferred`.

mod bundle;
mod deferred;
mod descriptor;
mod plan;
mod reader;
mod structure;
mod writer;

pub(crate) use deferred::{AMENDMENT, Bundle, COLUMN, Deferred, LARGE};
pub(crate) use descriptor::{ALIGNMENT, Codec, Params, SectionDescriptor};
pub use plan::Report;
pub(crate) use plan::{Plan, Revision};
pub(crate) use reader::{Bundled, Origin, Section, Sections};
pub use structure::DatasetBuilder;
pub(crate) use structure::{Check, Encode, View, ensure};
pub(crate) use writer::{Attach, SectionWriter, bundle, draft};
