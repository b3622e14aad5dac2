//! A graph's algorithms, which take dense ids, and mostly give them.

use std::ops::ControlFlow;
use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use tersedb::{
    Analysis, Betweenness, Components, EdgeId, Leiden, NodeId, PageRank, Progress, Stage, Strategy,
};

use crate::columns::{Array, signed};
use crate::errors::Result;
use crate::events::{Bounds, Events, time_words};
use crate::graph::{Dense, Graph, NOWHERE, Object, dense, indexes};
use crate::job::{Job, Signals, run_here};

/// How an algorithm runs.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Resources {
    memory: Option<usize>,
    temp_dir: Option<PathBuf>,
    progress: Option<Py<PyAny>>,
}

#[pyclass(frozen, module = "tersedb._native")]
pub struct Algorithms(Graph);

impl Algorithms {
    fn analyse<T: Send + 'static>(
        &self,
        py: Python<'_>,
        Resources { memory, temp_dir, progress }: Resources,
        algorithm: impl FnOnce(Analysis<'_>) -> tersedb::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (job, graph) = (Job::default(), self.0.clone());
        let (flag, heard) = (job.is_cancelled.clone(), progress.is_some().then(|| job.clone()));
        job.run_or_leave(py, progress.as_ref(), move || {
            let analysis = graph.edges().analysis().cancel_when(flag);
            let analysis = memory.into_iter().fold(analysis, Analysis::memory);
            let analysis = temp_dir.iter().fold(analysis, Analysis::temp_dir);
            algorithm(match heard {
                Some(job) => analysis.on_progress(move |progress| report(&job, progress)),
                None => analysis,
            })
        })
    }
}

fn report(job: &Job, progress: Progress) -> ControlFlow<()> {
    let stage = match progress.stage {
        Stage::Reversing => "reversing".to_owned(),
        Stage::Round(number) => format!("round {number}"),
        _ => "preparing".to_owned(),
    };
    job.report(stage, progress.done, Some(progress.total));
    ControlFlow::Continue(())
}

fn ranks(damping: f64, starts: Vec<(u64, f64)>, weighted: bool) -> PageRank {
    let starts = starts.into_iter().map(|(node, share)| (NodeId::new(node), share));
    PageRank::new().damping(damping).weighted(weighted).from_shares(starts)
}

#[pymethods]
impl Algorithms {
    #[new]
    fn new(graph: &Graph) -> Self {
        Self(graph.clone())
    }

    /// The scores, the iterations, and whether the scores settled.
    #[expect(clippy::too_many_arguments)]
    fn pagerank<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        damping: f64,
        iterations: Option<u32>,
        tolerance: Option<f64>,
        starts: Vec<(u64, f64)>,
        weighted: bool,
    ) -> PyResult<(Array<'py, f64>, u32, bool)> {
        let settings = ranks(damping, starts, weighted);
        let settings = match tolerance {
            Some(tolerance) => iterations
                .into_iter()
                .fold(settings.tolerance(tolerance), PageRank::most_iterations),
            None => iterations.into_iter().fold(settings, PageRank::iterations),
        };
        let ranking = self.analyse(py, how, move |all| all.page_rank(&settings))?;
        Ok((ranking.scores.into_pyarray(py), ranking.iterations, ranking.converged))
    }

    /// The nodes near the starts, and their scores.
    fn local_pagerank<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        damping: f64,
        tolerance: Option<f64>,
        starts: Vec<(u64, f64)>,
        weighted: bool,
    ) -> PyResult<(Array<'py, i64>, Array<'py, f64>)> {
        let settings =
            tolerance.into_iter().fold(ranks(damping, starts, weighted), PageRank::tolerance);
        let (nodes, scores): (_, Vec<_>) =
            self.analyse(py, how, move |all| all.local_page_rank(&settings))?.into_iter().unzip();
        Ok((indexes(py, nodes), scores.into_pyarray(py)))
    }

    /// In the user's ids.
    fn components<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        strong: bool,
    ) -> PyResult<Object<'py>> {
        let parts: Components =
            self.analyse(
                py,
                how,
                move |all| if strong { all.strong_components() } else { all.components() },
            )?;
        self.0
            .array(py, py.detach(|| self.0.each_node(|node| parts.smallest(node).unwrap_or(node)))?)
    }

    fn triangles<'py>(&self, py: Python<'py>, how: Resources) -> PyResult<Array<'py, i64>> {
        Ok(signed(py, self.analyse(py, how, |all| all.triangles())?))
    }

    fn clustering<'py>(&self, py: Python<'py>, how: Resources) -> PyResult<Array<'py, f64>> {
        Ok(self.analyse(py, how, |all| all.clustering())?.into_pyarray(py))
    }

    /// Each node's community, and whether they have settled.
    fn communities<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        iterations: u32,
    ) -> PyResult<(Array<'py, i64>, bool)> {
        let found = self.analyse(py, how, move |all| all.propagate_labels(iterations))?;
        Ok((indexes(py, found.communities), found.has_settled))
    }

    /// Each node's community, and the modularity.
    fn leiden<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        resolution: f64,
        iterations: u32,
        weighted: bool,
        seed: u64,
    ) -> PyResult<(Array<'py, i64>, f64)> {
        let settings = Leiden::new()
            .resolution(resolution)
            .iterations(iterations)
            .weighted(weighted)
            .seed(seed);
        let found = self.analyse(py, how, move |all| all.leiden(&settings))?;
        Ok((indexes(py, found.smallest), found.modularity))
    }

    fn betweenness<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        samples: Option<u64>,
        weighted: bool,
        seed: u64,
    ) -> PyResult<Array<'py, f64>> {
        let settings = samples
            .into_iter()
            .fold(Betweenness::new().weighted(weighted).seed(seed), Betweenness::samples);
        Ok(self.analyse(py, how, move |all| all.betweenness(&settings))?.into_pyarray(py))
    }

    fn cores<'py>(&self, py: Python<'py>, how: Resources) -> PyResult<Array<'py, i64>> {
        Ok(signed(py, self.analyse(py, how, |all| all.cores())?))
    }

    /// Each node's depth, or -1.
    fn depths<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        start: u64,
        most: u64,
    ) -> PyResult<Array<'py, i64>> {
        Ok(signed(py, self.analyse(py, how, move |all| all.depths(NodeId::new(start), most))?))
    }

    fn distance_table<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        start: u64,
    ) -> PyResult<Array<'py, f64>> {
        Ok(self
            .analyse(py, how, move |all| all.distance_table(NodeId::new(start)))?
            .into_pyarray(py))
    }

    /// The nodes that are reached, nearest first, and their depths.
    fn bfs<'py>(
        &self,
        py: Python<'py>,
        start: u64,
        max_depth: u64,
    ) -> PyResult<(Array<'py, i64>, Array<'py, i64>)> {
        let (nodes, depths): (_, Vec<_>) = run_here(py, || {
            let (mut search, mut signals) =
                (self.0.edges().bfs(NodeId::new(start)), Signals::default());
            let found = std::iter::from_fn(|| search.try_next(|| signals.check()).transpose());
            Ok(found
                .take_while(|found| !matches!(found, Ok((_, depth)) if *depth > max_depth))
                .collect::<PyResult<_>>()?)
        })?;
        Ok((indexes(py, nodes), signed(py, depths)))
    }

    fn distances<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        start: u64,
    ) -> PyResult<(Array<'py, i64>, Object<'py>)> {
        let (nodes, totals): (_, Vec<_>) = self
            .analyse(py, how, move |all| all.distances(NodeId::new(start)))?
            .into_iter()
            .unzip();
        Ok((indexes(py, nodes), self.0.weights(py, &totals)))
    }

    fn path<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        source: u64,
        target: u64,
        weighted: bool,
    ) -> PyResult<Option<Array<'py, i64>>> {
        let [from, to] = [source, target].map(NodeId::new);
        let path = self.analyse(py, how, move |all| match weighted {
            true => Ok(all.lightest_path(from, to)?.map(|(path, _)| path)),
            false => all.shortest_path(from, to),
        });
        Ok(path?.map(|path| indexes(py, path)))
    }

    /// For each hop: sources, targets and edges' ids.
    #[expect(clippy::too_many_arguments)]
    fn sample<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        nodes: Dense<'py>,
        fanout: Vec<u64>,
        weighted: bool,
        edge_ids: bool,
        seed: u64,
    ) -> PyResult<Vec<[Array<'py, i64>; 3]>> {
        let nodes = dense(&nodes);
        let hops = self.analyse(py, how, move |all| {
            all.sampler(fanout).weighted(weighted).edge_ids(edge_ids).seed(seed).sample(&nodes)
        })?;
        let columns = |hop: tersedb::Hop| {
            [
                indexes(py, hop.sources),
                indexes(py, hop.targets),
                signed(py, hop.edges.into_iter().map(EdgeId::index)),
            ]
        };
        Ok(hops.into_iter().map(columns).collect())
    }

    /// For each hop in time: sources, targets, edges' ids, times and seeds.
    #[expect(clippy::too_many_arguments)]
    fn sample_events<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        nodes: Dense<'py>,
        bounds: [Option<Bounds<'py>>; 2],
        fanout: Vec<u64>,
        rules: (bool, bool),
        seed: u64,
    ) -> Result<Vec<[Array<'py, i64>; 5]>> {
        let (weighted, last) = rules;
        let (seeds, strategy) = (
            Events::queries(&self.0, &nodes, &bounds)?,
            if last { Strategy::Last } else { Strategy::Uniform },
        );
        let hops = self.analyse(py, how, move |all| {
            all.sampler(fanout).weighted(weighted).seed(seed).sample_events(&seeds, strategy)
        })?;
        let columns = |hop: tersedb::Hop| {
            [
                indexes(py, hop.sources),
                indexes(py, hop.targets),
                signed(py, hop.edges.into_iter().map(EdgeId::index)),
                time_words(py, &self.0.stored, hop.times),
                signed(py, hop.seeds.into_iter().map(|seed| seed as u64)),
            ]
        };
        Ok(hops.into_iter().map(columns).collect())
    }

    /// The walks end to end, each filled up with -1.
    #[expect(clippy::too_many_arguments)]
    fn walks<'py>(
        &self,
        py: Python<'py>,
        how: Resources,
        nodes: Dense<'py>,
        length: usize,
        bias: (f64, f64),
        weighted: bool,
        seed: u64,
    ) -> PyResult<Array<'py, i64>> {
        let nodes = dense(&nodes);
        let rows = self.analyse(py, how, move |all| {
            let walks = all
                .walker(length)
                .node2vec(bias.0, bias.1)
                .weighted(weighted)
                .seed(seed)
                .walks(&nodes)?;
            let mut rows = vec![NOWHERE; nodes.len() * length];
            rows.chunks_mut(length)
                .zip(walks.iter())
                .for_each(|(row, walk)| row[..walk.len()].copy_from_slice(walk));
            Ok(rows)
        });
        Ok(indexes(py, rows?))
    }
}
