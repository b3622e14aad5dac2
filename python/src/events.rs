//! A graph's edges in time, by dense ids.

use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::prelude::*;
use tersedb::{Clock, Date, NodeId, PropertyType, Time, TimeUnit, Timestamp, Value, Window};

use crate::columns::{Array, signed};
use crate::errors::Result;
use crate::graph::{BATCH, Dense, Graph, Object, dense, in_batches};
use crate::job::{run, run_here};
use crate::values::value_of;

/// Some times as `tersedb._times` gives them: what they are, and they themselves.
pub type Bounds<'py> = (String, Object<'py>);

/// What `window` makes of each time. A single one stands for all `len`.
pub fn windows<'c>(
    clock: Clock<'c>,
    (kind, times): &Bounds<'_>,
    len: usize,
    window: impl Fn(Clock<'c>, Value<'_>) -> tersedb::Result<Window>,
) -> Result<Vec<Window>> {
    let of_words = |value: &dyn Fn(i64) -> Value<'static>| -> Result<Vec<Window>> {
        let words: Dense = times.extract()?;
        Ok(words
            .as_array()
            .iter()
            .map(|&word| window(clock, value(word)))
            .collect::<tersedb::Result<_>>()?)
    };
    let unit =
        [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond]
            .into_iter()
            .find(|unit| unit.symbol() == kind);
    let all = match (&kind[..], unit) {
        (_, Some(unit)) => {
            let zero = Timestamp::new(0, unit).in_zone("UTC");
            of_words(&|ticks| {
                let mut time = zero.clone();
                time.ticks = ticks;
                time.into()
            })?
        }
        ("integer", _) => of_words(&Value::Int)?,
        ("ticks", _) => of_words(&|ticks| match clock.kind() {
            PropertyType::Date => Date(ticks.clamp(i32::MIN.into(), i32::MAX.into()) as i32).into(),
            PropertyType::Timestamp(..) => clock.value(Time(ticks)),
            _ => ticks.into(),
        })?,
        ("float", _) => {
            let floats: PyReadonlyArray1<f64> = times.extract()?;
            floats
                .as_array()
                .iter()
                .map(|&float| window(clock, float.into()))
                .collect::<tersedb::Result<_>>()?
        }
        _ => times
            .try_iter()?
            .map(|time| Ok(window(clock, value_of(&time?)?)?))
            .collect::<Result<_>>()?,
    };
    Ok(if let [only] = all[..] { vec![only; len] } else { all })
}

/// The windows from `since` on and up to `before`, either of which may be open.
pub fn windows_between(
    graph: &tersedb::Graph,
    [since, before]: &[Option<Bounds<'_>>; 2],
    len: usize,
) -> Result<Vec<Window>> {
    let clock = graph.clock()?;
    let before =
        before.as_ref().map(|times| windows(clock, times, len, |clock, time| clock.before(time)));
    let mut all = before.unwrap_or_else(|| Ok(vec![Window::ALL; len]))?;
    if let Some(times) = since {
        let later = windows(clock, times, len, |clock, time| clock.since(time))?;
        all.iter_mut().zip(later).for_each(|(window, later)| *window = window.and(later));
    }
    Ok(all)
}

/// The bits of a time in the array that `tersedb._times` makes of them.
#[inline]
pub fn word_of(time: Time, are_floats: bool) -> i64 {
    if are_floats { time.to_float().to_bits().cast_signed() } else { time.0 }
}

pub fn time_words<'py>(
    py: Python<'py>,
    graph: &tersedb::Graph,
    times: Vec<Time>,
) -> Array<'py, i64> {
    let are_floats = graph.clock().is_ok_and(|clock| *clock.kind() == PropertyType::Float);
    Vec::from_iter(times.into_iter().map(|time| word_of(time, are_floats))).into_pyarray(py)
}

#[pyclass(frozen, module = "tersedb._native")]
pub struct Events(Graph);

impl Events {
    pub fn queries(
        graph: &Graph,
        nodes: &Dense<'_>,
        bounds: &[Option<Bounds<'_>>; 2],
    ) -> Result<Vec<(NodeId, Window)>> {
        let nodes = dense(nodes);
        let windows = windows_between(&graph.stored, bounds, nodes.len())?;
        Ok(nodes.into_iter().zip(windows).collect())
    }
}

#[pymethods]
impl Events {
    /// It checks large times against their checksums.
    #[new]
    fn new(py: Python<'_>, graph: &Graph) -> PyResult<Self> {
        run_here(py, || Ok(graph.edges().events().map(|_| Self(graph.clone()))?))
    }

    /// The last of the graph's possible times that is not after each of these.
    fn last_until<'py>(
        &self,
        py: Python<'py>,
        times: Bounds<'py>,
        len: usize,
    ) -> Result<Array<'py, i64>> {
        let windows =
            windows(self.0.stored.clock()?, &times, len, |clock, time| clock.until(time))?;
        Ok(time_words(py, &self.0.stored, windows.into_iter().map(Window::last).collect()))
    }

    fn count<'py>(
        &self,
        py: Python<'py>,
        nodes: Dense<'py>,
        bounds: [Option<Bounds<'py>>; 2],
    ) -> Result<Array<'py, i64>> {
        let (queries, events) =
            (Self::queries(&self.0, &nodes, &bounds)?, self.0.edges().events()?);
        let counts = in_batches(py, queries.len(), |first, counts| {
            events.count_batch(&queries[first..][..counts.len()], counts);
            Ok(())
        });
        Ok(signed(py, counts?))
    }

    /// Fills a row of `count` neighbours, times and ids for each node. Where there are fewer, they are -1, `no_time` and -1.
    fn recent<'py>(
        &self,
        py: Python<'py>,
        nodes: Dense<'py>,
        bounds: [Option<Bounds<'py>>; 2],
        shape: (usize, i64),
        columns: [Bound<'py, PyArray1<i64>>; 3],
    ) -> Result<()> {
        let (queries, events) =
            (Self::queries(&self.0, &nodes, &bounds)?, self.0.edges().events()?);
        let (count, no_time) = shape;
        let are_floats = *self.0.stored.clock()?.kind() == PropertyType::Float;
        let mut columns = columns.each_ref().map(|column| column.readwrite());
        let [neighbors, times, ids] =
            columns.each_mut().map(|column| column.as_slice_mut().unwrap_or_default());
        let fill = |queries: &[_], [neighbors, times, ids]: [&mut [i64]; 3]| {
            let mut cells = neighbors.iter_mut().zip(times).zip(ids);
            events.recent_batch(queries, count, |events| {
                for (at, ((neighbor, time), id)) in (0..count).zip(&mut cells) {
                    (*neighbor, *time, *id) = events.get(at).map_or((-1, no_time, -1), |event| {
                        let time = word_of(event.time, are_floats);
                        (event.neighbor.index() as i64, time, event.id.index() as i64)
                    });
                }
            });
            Ok(())
        };
        let cells = BATCH.saturating_mul(count);
        Ok(match queries.len() {
            _ if count == 0 => Ok(()),
            ..=BATCH => run_here(py, || fill(&queries, [neighbors, times, ids])),
            _ => run(py, || {
                let [neighbors, times, ids] =
                    [neighbors, times, ids].map(|all| all.par_chunks_mut(cells));
                let parts = (queries.par_chunks(BATCH), neighbors, times, ids).into_par_iter();
                parts.try_for_each(|(queries, neighbors, times, ids)| {
                    fill(queries, [neighbors, times, ids])
                })
            }),
        }?)
    }
}
