//! What every format shares: the settings, the notes and the counts.
//!
//! The caller describes an `input`, with any `table` of nodes or edges. A `pass` over it hands each part to a format, keeps the notes
//! and the count of bad lines, and ends in a summary.

mod input;
mod pass;
mod table;

pub use input::Input;
pub(super) use pass::InputParts;
pub(super) use pass::Reading;
pub use pass::Summary;
pub use table::Table;
pub(super) use table::TableSubject;
