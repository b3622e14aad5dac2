//! A graph in webgraph's format.

use std::path::Path;

use anyhow::Result;
use dsi_bitstream::traits::BE;
use webgraph::graphs::bvgraph::store_ef_with_data;
use webgraph::prelude::*;

use crate::Csr;

/// BVGraph with its default codes, chosen at compile time, and its Elias-Fano index, in memory.
/// Also its size.
pub fn bvgraph(csr: &Csr, folder: &Path) -> Result<(impl RandomAccessGraph + Sync + use<>, u64)> {
    let base = folder.join("webgraph");
    let [graph, offsets, index] = ["graph", "offsets", "ef"].map(|part| base.with_extension(part));
    let arcs = VecGraph::from_arcs(csr.edges().map(|(u, v)| (u as usize, v as usize)));
    BvCompConf::new(&base).comp_graph::<BE>(&arcs)?;
    store_ef_with_data(
        csr.node_count() as usize,
        &graph,
        offsets,
        &index,
        dsi_progress_logger::no_logs![],
    )?;
    let size = graph.metadata()?.len() + index.metadata()?.len();
    let loaded = BvGraph::with_basename(base)
        .endianness::<BE>()
        .dispatch::<Static>()
        .mode::<LoadMem>()
        .load()?;
    Ok((loaded, size))
}
