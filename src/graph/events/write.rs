//! Writes the column that is a graph's time: a timeline for each order in which its events are asked for.

use crate::bits::width_of;
use crate::column::{
    ColumnWriter, EventRecord, PropertyType, TIMELINES, Time, TimeScale, Timeline, Times,
};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::arcs::{Arcs, DenseArc};
use crate::options::{BuildOptions, Layout};
use crate::section::{bundle, draft};
use crate::spill::{Sorter, Tape};

/// A query for all labels merges the lists of up to so many. If a node has more, all get a list for all labels too.
const MOST_MERGED_LABELS: u64 = 8;

/// The bundle of the times of `shape`, which has no layers. They are given by the edges' ids.
pub(in crate::graph) fn write_times(
    shape: &Graph,
    kind: &PropertyType,
    times: &Tape<i64>,
    options: &BuildOptions,
) -> Result<Tape<u8>> {
    if times.len() != shape.edge_count() {
        return Err(Error::invalid("some edges have times, and others have none"));
    } else if times.len() == 0 {
        return ColumnWriter::new(kind, options).finish(0);
    }
    let (scale, state) = (TimeScale::of(times, *kind == PropertyType::Float)?, shape.state());
    let sides = 1 + usize::from(shape.incoming().is_some());
    let has_many = shape.label_count() > MOST_MERGED_LABELS
        && [state.arcs()].into_iter().chain(state.incoming()).any(has_many_labels);
    bundle(options, |out| {
        for (is_joined, names) in
            [false, true].into_iter().zip(TIMELINES).take(1 + usize::from(has_many))
        {
            for (is_turned, name) in [false, true].into_iter().zip(names).take(sides) {
                let events = sorted_events(shape, times, scale, (is_joined, is_turned), options)?;
                // The first has the ids in the order of their lists, so an id leads to its neighbour.
                let is_first = !is_joined && !is_turned;
                let has_neighbors = !is_first || options.layout == Layout::Fast;
                let neighbor = if has_neighbors { width_of(shape.node_count()) } else { 0 };
                let widths = [scale.width(), width_of(times.len() - 1), neighbor];
                let timeline =
                    draft(options, |out| Timeline::write(&events, widths, options, out))?;
                drop(events);
                out.nested(name, |out| out.copy(&timeline))?;
                if is_first {
                    Times::write(scale, &Timeline::open(&timeline)?, options, out)?;
                }
            }
        }
        ColumnWriter::write_rows(kind, times.len(), out)
    })
}

fn has_many_labels(arcs: Arcs<'_>) -> bool {
    let (mut last, mut labels) = (None::<DenseArc>, 0);
    arcs.iter().any(|arc| {
        labels = match last.replace(arc) {
            Some(last) if last.source == arc.source => labels + u64::from(last.label != arc.label),
            _ => 1,
        };
        labels > MOST_MERGED_LABELS
    })
}

/// A list has the events of a node and a label, or if it `is_joined` all of a node's. An undirected loop is not turned.
fn sorted_events(
    shape: &Graph,
    times: &Tape<i64>,
    scale: TimeScale,
    (is_joined, is_turned): (bool, bool),
    options: &BuildOptions,
) -> Result<Tape<EventRecord>> {
    let (mut events, mut times) = (Sorter::new(options), times.reader());
    let (runs, labels) = (shape.state().edge_runs(), shape.state().label_count());
    for (arc, pair) in shape.edge_arcs().zip(0..) {
        let DenseArc { source, label, target } = if is_turned { arc.reversed() } else { arc };
        let list = if is_joined { source } else { source * labels + label };
        for id in runs.span(pair) {
            let field = scale.field(Time(times.next()?.unwrap_or_default())).unwrap_or_default();
            if !is_turned || shape.is_directed() || source != target {
                events.push([list, field, id, target])?;
            }
        }
    }
    events.finish()
}
