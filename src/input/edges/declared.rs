//! What a file declares beside its edges: its direction, its nodes and its count.

use std::path::Path;

use super::sink::EdgeSink;
use crate::error::{Error, Result, shown_path};
use crate::input::bytes::bad_input;
use crate::input::reading::Reading;
use crate::input::rows::number::{digits, integer};

/// The most nodes that a header may declare beyond those that its edges could touch.
const LONE_NODE_LIMIT: u64 = 1 << 32;
/// The same where each must be spelled out.
pub(super) const LONE_NAME_LIMIT: u64 = 1 << 24;

impl EdgeSink<'_> {
    /// Takes the direction that a file states, unless the user gave one.
    pub fn declare_direction(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        directed: bool,
    ) -> Result<()> {
        if self.direction_is_given {
            return Ok(());
        }
        if let Some(other) = &self.direction_source
            && self.builder.is_directed() != directed
        {
            let other = shown_path(other);
            let problem = format!(
                "its direction is not that of {other}; pass `Input::directed(true)` or \
                 `Input::directed(false)`"
            );
            return Err(bad_input(path, problem));
        }
        if !directed {
            reading.note(
                path,
                "the graph is undirected, as the file says or as its format assumes; `Input::directed(true)` overrides",
            );
        }
        self.builder.set_directed(directed);
        self.direction_source = Some(path.to_owned());
        Ok(())
    }

    /// Adds so many sources and targets, from `first` on, once the edges of the file that declares them are read.
    pub fn declare_nodes(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        first: u64,
        counts: [u64; 2],
    ) -> Result<()> {
        let (count, has_names) = (counts[0].max(counts[1]), self.sides.is_some());
        let (most, shown) =
            if has_names { (LONE_NAME_LIMIT, "2^24 names") } else { (LONE_NODE_LIMIT, "2^32") };
        if count.saturating_sub(2 * reading.summary.records) > most
            || first.checked_add(count.saturating_sub(1)).is_none()
        {
            let problem = format!(
                "the header declares {count} nodes, and the limit is {shown} without edges"
            );
            return Err(bad_input(path, problem));
        }
        reading.summary.described |= count > 0;
        if self.sides.is_some() {
            return (0..2).try_for_each(|side| {
                (0..counts[side]).try_for_each(|at| self.add_on_side(side, (first + at).into()))
            });
        }
        if count == 0 { Ok(()) } else { self.builder.add_nodes(first..=first + (count - 1)) }
    }

    pub fn declare_count(&mut self, path: &Path, edges: u64) {
        let (_, due) = self.due.get_or_insert_with(|| (path.to_owned(), 0));
        // Parts may each repeat the count of the whole.
        *due = edges.max(*due);
    }

    pub fn check_count(&self, reading: &mut Reading) -> Result<()> {
        let found = reading.summary.records + reading.summary.skipped;
        self.due
            .as_ref()
            .map_or(Ok(()), |(path, due)| reading.check_count(path, "edges", found, *due))
    }
}

/// A node's number in a format that counts from 1 to `count`.
pub(crate) fn node_number(word: Option<&[u8]>, count: u64) -> Result<u64> {
    let word = word.ok_or_else(|| Error::invalid("the line has too few fields"))?;
    match digits(word).map_or_else(|| integer(word), Ok)? {
        id if (1..=count).contains(&id) => Ok(id),
        id => Err(Error::invalid(format!("{id} is outside the header's range, 1 to {count}"))),
    }
}
