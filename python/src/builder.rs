//! One class for every builder and update.

use std::path::PathBuf;

use parking_lot::Mutex;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tersedb::input::Input;
use tersedb::input::batches::{BatchReader, Destination, EntryBatches, MapDestination};
use tersedb::*;

use crate::arrow_in::{self, Stream};
use crate::columns::Column;
use crate::draft::{Action, Draft, with_builder};
use crate::errors::Result;
use crate::events::{Bounds, windows_between};
use crate::job::Job;
use crate::tables::Table;
use crate::{datasets, files};

/// The notes on an input, and the warnings among them.
type InputNotes = (Vec<String>, Vec<String>);

#[pyclass(frozen, module = "tersedb._native")]
pub struct Builder {
    draft: Mutex<Option<Draft>>,
    temp_dir: PathBuf,
    job: Job,
    progress: Option<Py<PyAny>>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    layout: Option<String>,
    memory: Option<usize>,
    temp_dir: PathBuf,
    progress: Option<Py<PyAny>>,
}

impl Builder {
    fn with(
        py: Python<'_>,
        settings: Settings,
        start: impl FnOnce(BuildOptions) -> Result<Draft> + Send,
    ) -> Result<Self> {
        let (Settings { layout, memory, temp_dir, progress }, job) = (settings, Job::default());
        let options = BuildOptions::new().temp_dir(&temp_dir).cancel_when(job.is_cancelled.clone());
        let options = layout
            .map(|name| name.parse())
            .transpose()?
            .into_iter()
            .fold(options, BuildOptions::layout);
        let draft =
            job.run(py, None, || start(memory.into_iter().fold(options, BuildOptions::memory)))?;
        Ok(Self { draft: Some(draft).into(), temp_dir, job, progress })
    }

    fn fill<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Draft) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.job
            .run(py, self.progress.as_ref(), || work(self.draft.lock().as_mut().ok_or_else(spent)?))
    }

    pub fn finish<T: Send>(
        &self,
        py: Python<'_>,
        write: impl FnOnce(Draft) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.job.report("encoding", 0, None);
        self.job.run(py, self.progress.as_ref(), || write(self.take()?))
    }

    pub fn take(&self) -> PyResult<Draft> {
        self.draft.lock().take().ok_or_else(spent)
    }

    fn input(&self, paths: Vec<PathBuf>, settings: &Bound<'_, PyDict>) -> Result<Input> {
        let (input, job) = (files::configure(Input::new(paths), settings)?, self.job.clone());
        let input = input.temp_dir(&self.temp_dir).cancel_when(job.is_cancelled.clone());
        Ok(input.on_progress(move |done, total| job.report("reading", done, total)))
    }
}

pub fn spent() -> PyErr {
    PyValueError::new_err("the builder was used up")
}

#[pymethods]
impl Builder {
    /// `limit` is the universe or the arity.
    #[new]
    #[pyo3(signature = (kind, settings, *, directed=true, reverse=false, values=false, limit=None))]
    fn new(
        py: Python<'_>,
        kind: &str,
        settings: Settings,
        directed: bool,
        reverse: bool,
        values: bool,
        limit: Option<u64>,
    ) -> Result<Self> {
        Self::with(py, settings, |options| {
            let limit = limit.into_iter();
            Ok(match kind {
                "graph" => {
                    let graph = if directed {
                        GraphBuilder::directed()
                    } else {
                        GraphBuilder::undirected()
                    };
                    Draft::Graph(
                        if reverse { graph.with_reverse() } else { graph }.with_options(options),
                    )
                }
                "map" => Draft::Map(
                    if values { MapBuilder::new().with_values() } else { MapBuilder::new() }
                        .with_options(options),
                ),
                "set" => Draft::Set(
                    limit.fold(SetBuilder::new().with_options(options), SetBuilder::with_universe),
                ),
                "multiset" => Draft::Multiset(limit.fold(
                    MultisetBuilder::new().with_options(options),
                    MultisetBuilder::with_universe,
                )),
                "sums" => Draft::Sums(PrefixSumsBuilder::new().with_options(options)),
                "set-list" => Draft::SetList(limit.fold(
                    SetListBuilder::new().with_options(options),
                    SetListBuilder::with_universe,
                )),
                "tree" => Draft::Tree(
                    limit.fold(TreeBuilder::new().with_options(options), TreeBuilder::with_arity),
                ),
                _ => Draft::Bits(BitVectorBuilder::new().with_options(options)),
            })
        })
    }

    #[staticmethod]
    fn update(
        py: Python<'_>,
        kind: &str,
        settings: Settings,
        datasets: &datasets::Datasets,
        name: &str,
    ) -> Result<Self> {
        Self::with(py, settings, |options| {
            Ok(match kind {
                "graph" => Draft::GraphUpdate(
                    GraphUpdate::new(&datasets.0.graph(name)?).with_options(options),
                ),
                "map" => {
                    Draft::MapUpdate(MapUpdate::new(&datasets.0.map(name)?).with_options(options))
                }
                _ => Draft::SetUpdate(SetUpdate::new(&datasets.0.set(name)?).with_options(options)),
            })
        })
    }

    fn read_files(
        &self,
        py: Python<'_>,
        action: &str,
        paths: Vec<PathBuf>,
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<InputNotes> {
        let input = self.input(paths, settings)?;
        let (action, mut draft) = (Action::named(action), self.take()?);
        // No signal ends the read of a pipe that has stalled, so the work may be left with its draft.
        let read = move || Ok((draft.read(action, input)?, draft));
        let (read, draft) = self.job.run_or_leave(py, self.progress.as_ref(), read)?;
        *self.draft.lock() = Some(draft);
        Ok((read.notes, read.warnings))
    }

    /// Takes a graph's tables, those of nodes first, and then its files. One without a subject is plain edges.
    /// The pool gets only rows that are at hand, so it never waits for a table.
    fn read_tables(
        &self,
        py: Python<'_>,
        action: &str,
        tables: Vec<(Option<files::Subject>, Bound<'_, PyAny>)>,
        paths: Vec<PathBuf>,
        settings: &Bound<'_, PyDict>,
    ) -> Result<InputNotes> {
        let (input, mut draft) = (self.input(paths, settings)?, self.draft.lock());
        let table_of = |subject: &files::Subject| files::table(subject.clone(), Vec::new());
        let edge_tables = Vec::from_iter(
            tables
                .iter()
                .filter_map(|table| table.0.as_ref())
                .filter(|subject| !subject.0)
                .map(table_of),
        );
        let destination = match (draft.as_mut(), Action::named(action)) {
            (Some(Draft::Graph(graph)), _) => Destination::Graph(graph),
            (Some(Draft::GraphUpdate(graph)), Action::Remove) => Destination::Removals(graph),
            (Some(Draft::GraphUpdate(graph)), Action::SetEdges) => Destination::Settings(graph),
            (Some(Draft::GraphUpdate(graph)), _) => Destination::Additions(graph),
            _ => return Err(spent().into()),
        };
        let (job, progress) = (&self.job, self.progress.as_ref());
        let mut reader =
            job.run(py, progress, move || Ok(BatchReader::new(input, destination, &edge_tables)?))?;
        for (subject, table) in &tables {
            let mut table = Table::of(table.clone())?;
            let head = table.head()?;
            job.run(
                py,
                None,
                || Ok(reader.start(&head, subject.as_ref().map(table_of).as_ref())?),
            )?;
            drop(head);
            let (mut done, total) = (0, table.row_count()?);
            while let Some(chunks) = table.next(reader.columns())? {
                done += chunks[0].row_count() as u64;
                job.report("reading", done, total);
                job.run(py, progress, || Ok(reader.add(&chunks)?))?;
            }
        }
        let read = job.run(py, progress, || Ok(reader.finish()?))?;
        Ok((read.notes, read.warnings))
    }

    /// Takes a map's entries from the columns of a table.
    fn read_entries(
        &self,
        py: Python<'_>,
        action: &str,
        table: Bound<'_, PyAny>,
        settings: &Bound<'_, PyDict>,
    ) -> Result<InputNotes> {
        let (input, mut draft, mut table) =
            (self.input(Vec::new(), settings)?, self.draft.lock(), Table::of(table)?);
        let destination = match (draft.as_mut(), Action::named(action)) {
            (Some(Draft::Map(map)), _) => MapDestination::Map(map),
            (Some(Draft::MapUpdate(map)), Action::Remove) => MapDestination::Removals(map),
            (Some(Draft::MapUpdate(map)), _) => MapDestination::Additions(map),
            _ => return Err(spent().into()),
        };
        let mut reader = EntryBatches::new(input, destination, &table.head()?)?;
        let (mut done, total) = (0, table.row_count()?);
        while let Some(chunks) = table.next(reader.columns())? {
            done += chunks[0].row_count() as u64;
            self.job.report("reading", done, total);
            self.job.run(py, self.progress.as_ref(), || Ok(reader.add(&chunks)?))?;
        }
        let read = reader.finish();
        Ok((read.notes, read.warnings))
    }

    /// It comes before any entry.
    fn compress(&self) -> PyResult<()> {
        let draft = match self.take()? {
            Draft::Map(map) => Draft::Map(map.with_compression()),
            other => other,
        };
        *self.draft.lock() = Some(draft);
        Ok(())
    }

    /// Whether it makes a graph, and updates none.
    #[getter]
    fn is_new(&self) -> bool {
        matches!(*self.draft.lock(), Some(Draft::Graph(_)))
    }

    /// It comes before any edge.
    fn set_repeats(&self, rule: &str) -> Result<()> {
        let rule = rule.parse()?;
        let draft = match self.take()? {
            Draft::Graph(graph) => Draft::Graph(graph.with_repeats(rule)),
            Draft::GraphUpdate(graph) => Draft::GraphUpdate(graph.with_repeats(rule)),
            other => other,
        };
        *self.draft.lock() = Some(draft);
        Ok(())
    }

    /// In an update of a graph with times: what its edges have before those.
    fn timed_roles(&self) -> Option<Vec<&'static str>> {
        let draft = self.draft.lock();
        let Some(Draft::GraphUpdate(update)) = draft.as_ref() else { return None };
        let graph = update.graph();
        let roles = [
            ("source", true),
            ("target", true),
            ("label", graph.has_labels()),
            ("weight", graph.has_weights()),
        ];
        graph
            .has_times()
            .then(|| roles.into_iter().filter(|role| role.1).map(|role| role.0).collect())
    }

    fn remove_before(&self, time: Bounds<'_>) -> Result<()> {
        let mut draft = self.draft.lock();
        let Some(Draft::GraphUpdate(update)) = draft.as_mut() else { return Ok(()) };
        Ok(update.remove_between(windows_between(update.graph(), &[None, Some(time)], 1)?[0])?)
    }

    /// Whether there was such a property.
    fn drop_property(&self, of_edges: bool, name: &str) -> bool {
        let mut draft = self.draft.lock();
        let Some(Draft::GraphUpdate(graph)) = draft.as_mut() else { return false };
        if of_edges { graph.drop_edge_property(name) } else { graph.drop_node_property(name) }
    }

    /// Takes all that a graph or a view has.
    fn add_graph(&self, py: Python<'_>, graph: &crate::graph::Graph) -> PyResult<()> {
        self.fill(py, |draft| {
            if let Draft::Graph(builder) = draft {
                Ok(builder.add_graph(&graph.viewed())?)
            } else {
                Err(spent().into())
            }
        })
    }

    /// Takes a table of keys or numbers, or of as many columns as `most`: keys and their values.
    fn add_table(
        &self,
        py: Python<'_>,
        action: &str,
        table: &Bound<'_, PyAny>,
        most: usize,
    ) -> PyResult<()> {
        let mut stream = Stream::of(table)?;
        // pyarrow keeps the numbers of the rows that a filter has left in a frame of pandas.
        let fields = stream.schema.fields().iter();
        let width = fields
            .take_while(|field| {
                !(field.name().starts_with("__index_level_") && field.data_type().is_integer())
            })
            .count();
        if !(1..=most).contains(&width) {
            let expected = if most == 1 { "one column" } else { "one column or two" };
            return Err(PyValueError::new_err(format!(
                "expected a table of {expected}, not {width}"
            )));
        }
        while let Some(batch) = stream.next()? {
            self.fill(py, |draft| {
                let columns = batch.columns()[..width].iter().map(|array| arrow_in::column(array));
                let columns = columns.collect::<PyResult<Vec<_>>>()?;
                draft.add(Action::named(action), std::array::from_fn(|at| columns.get(at)))
            })?;
        }
        Ok(())
    }

    /// A column that is `None` is left out. A list of sets and a tree take lengths, and then all values.
    fn add_columns(
        &self,
        py: Python<'_>,
        action: &str,
        columns: Vec<Option<Bound<'_, PyAny>>>,
    ) -> PyResult<()> {
        let columns = columns
            .iter()
            .map(|column| column.as_ref().map(Column::of).transpose())
            .collect::<PyResult<Vec<_>>>()?;
        self.fill(py, |draft| {
            draft.add(Action::named(action), std::array::from_fn(|at| columns.get(at)?.as_ref()))
        })
    }

    /// A segment in memory, with the dataset under this name.
    fn build(&self, py: Python<'_>, name: &str) -> PyResult<datasets::Datasets> {
        self.finish(py, |draft| {
            let mut writer = SegmentWriter::new(Vec::new());
            with_builder!(draft, |builder| writer.put(name, builder))?;
            Ok(datasets::Datasets(Datasets::clone(&*Segment::from_bytes(writer.finish()?)?)))
        })
    }
}
