//! Columns: typed values by row, some of them missing, each read in constant time.
//!
//! A `value` has one of the `types`. Dates and timestamps are in `time`, and `vector` has fixed runs of
//! floats. `cast` reads values from text and fits them to a type, which `guess` finds for a column of
//! text. `tagged` makes bytes of any one. A `weight` is either sort of number.
//!
//! A `stored` column knows which of its rows have values, and has those values as `ints`, `floats`,
//! `texts` or lists of another column, with a short way to its `numbers`. The `writer` picks their codecs, with `ints_writer` and
//! `texts_writer`. A map's long texts may be `frames`. A merge that changes little of a large column writes only an `amendment`.
//!
//! The column that orders a graph's edges has `times`, which lie in `timeline`s. A `clock` says what they mean.

mod amendment;
mod cast;
mod clock;
mod floats;
#[cfg(feature = "long-values")]
mod frames;
#[cfg(feature = "text")]
mod guess;
mod ints;
mod ints_writer;
mod numbers;
mod stored;
mod tagged;
mod texts;
mod texts_writer;
mod time;
mod timeline;
mod times;
mod types;
mod value;
mod vector;
mod weight;
mod writer;

pub(crate) use amendment::{Amended, AmendmentWriter};
pub(crate) use clock::check_zone;
pub use clock::{Clock, Time, Window};
pub(crate) use numbers::NumberReader;
pub(crate) use stored::PlainColumn;
pub(crate) use texts::{TextSpan, Texts};
pub(crate) use texts_writer::TextsWriter;
pub use time::{Date, TimeUnit, Timestamp};
pub(crate) use timeline::{CHUNK_EVENTS, EventChunk, EventRecord, Timeline, within};
pub(crate) use times::{TIMELINES, TimeScale, Times};
pub use types::PropertyType;
pub use value::Value;
pub use vector::{Precision, Vector};
pub use weight::Weight;
pub(crate) use weight::WeightKind;
pub(crate) use writer::ColumnWriter;
#[cfg(feature = "text")]
pub(crate) use {cast::exact_float, guess::TypeGuess};
