//! What the entries of an adjacency matrix mean, in whichever format.

use std::path::Path;

use super::sink::EdgeSink;
use crate::graph::Repeats;
use crate::input::reading::Reading;

impl EdgeSink<'_> {
    /// Lets the repeated entries of a sparse matrix add up, as they do for SciPy, unless there is another rule.
    /// An undirected graph would count both triangles, if it were given both.
    pub fn add_up_entries(&mut self, reading: &mut Reading, path: &Path, is_one_triangle: bool) {
        let is_alone = reading.is_one_part && self.expected.is_none() && !self.builder.has_edges();
        let is_open = self.keeps_weights && self.builder.repeats().is_none();
        if is_alone && is_open && (is_one_triangle || self.builder.is_directed()) {
            self.builder.set_repeats(Repeats::Sum, Repeats::Last);
            reading.note(path, "any repeated entries add up (`Input::repeats` overrides)");
        }
    }

    /// Whether an entry is an edge. A dense matrix marks a missing one with zero, infinity or NaN.
    #[inline]
    pub fn is_edge(&mut self, value: f64, is_dense: bool) -> bool {
        let doubt = match (is_dense, value == 0.0, value.is_finite()) {
            (_, false, true) => return true,
            (true, true, _) => return false,
            (true, false, false) => "an entry that is infinite or NaN is read as no edge",
            (false, true, _) => {
                "a stored zero is read as an edge; SciPy's `eliminate_zeros` removes those"
            }
            (false, false, false) => "a stored infinity or NaN is read as an edge",
        };
        self.warning.get_or_insert_with(|| doubt.to_owned());
        !is_dense
    }
}
