//! Arrow as a table: the record batches of an `ipc` file or stream, and the `cells` of their arrays.
//! Those of a property are its `values`.

mod cells;
mod ipc;
mod values;

pub(crate) use cells::{CellReader, cells, ids, unreadable};
pub(crate) use ipc::ArrowTable;
pub(crate) use values::property_cells;
pub use values::property_type;
