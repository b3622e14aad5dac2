//! Sets in blocks of 32, each block in the codec that suits it.
//!
//! A query reads the block's row in the `directory`, then its `totals`, which give the set's size,
//! and then the set itself. The codecs are `fixed`, `split`, `lists` (each set a `list` of `chunk`s)
//! and `shared` (the same, over ranks in the block's `union`). `plan` picks one, and `writer`
//! encodes many blocks at once.

mod batch;
mod chunk;
mod directory;
mod fixed;
mod list;
mod plan;
mod split;
mod stored_set;
mod totals;
mod union;
mod view;
mod writer;

pub(crate) use batch::Question;
pub(super) use chunk::{CHUNK_LEN, Decoded};
pub(super) use totals::BLOCK_SETS;
pub(super) use view::{Blocks, value_width};
pub(super) use writer::BlocksWriter;
