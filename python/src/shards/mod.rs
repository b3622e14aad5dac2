//! What `tersedb.spark` calls: a `Plan` on the driver, and a `Task` on an executor. `rows` has their
//! edges as Arrow.

mod plan;
mod rows;
mod task;

pub use plan::{Plan, id_column, roles};
pub use rows::{Batch, Batches};
pub use task::Task;
