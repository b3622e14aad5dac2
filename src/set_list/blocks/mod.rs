//! Sets in blocks of 32, each block in the codec that suits it.
//!
//! A query (`view`) reads the block's row in the `directory`, then its `totals`, which give the set's
//! size, and then the `stored_set`. The codecs are `fixed`, `split`, lists (each set a `list` of
//! `chunk`s), `runs`, `edits`, and the early 0.1.0's lists over a `union`. `batch` overlaps many
//! queries, and `pass` decodes whole blocks. `plan` picks a codec, and `writer` encodes many blocks
//! at once.

mod batch;
mod chunk;
mod directory;
mod edits;
mod edits_plan;
mod fixed;
mod list;
mod pass;
mod plan;
mod runs;
mod split;
mod stored_set;
mod totals;
mod union;
mod view;
mod writer;

pub(crate) use batch::BatchQuery;
pub(super) use chunk::CHUNK_LEN;
pub(super) use totals::BLOCK_SETS;
pub(super) use view::{Blocks, value_width};
pub(super) use writer::BlocksWriter;
