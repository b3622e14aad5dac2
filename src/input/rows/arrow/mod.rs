//! Arrow as a table: the record batches of an `ipc` file or stream, and the `cells` of their arrays.

mod cells;
mod ipc;

pub(crate) use cells::{CellReader, cells, ids, unreadable};
pub(crate) use ipc::ArrowTable;
