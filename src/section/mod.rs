//! Sections: the named runs of bytes that every structure is made of.
//!
//! A structure is a pair. Its builder writes sections to a [`SectionWriter`], and its view opens
//! them from [`Sections`] and reads them in place. A structure made of others nests their
//! sections under a name, as in `ids.lows`.

mod descriptor;
mod reader;
mod structure;
mod writer;

pub(crate) use descriptor::{ALIGNMENT, Codec, Params, SectionDescriptor};
pub(crate) use reader::{Origin, Section, Sections};
pub(crate) use structure::{Check, Encode, View, ensure};
pub use structure::{DatasetBuilder, Report};
pub(crate) use writer::{SectionWriter, draft};
