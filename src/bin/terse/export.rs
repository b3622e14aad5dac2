//! How `export` and `graph ego` print.

use std::io::{self, IsTerminal};

use clap::Args;
use tersedb::export::{Export, Format};
use tersedb::{Datasets, Graph};

use crate::messages::{Result, fail, note};

#[derive(Args)]
pub struct ExportFlags {
    /// tsv, csv, jsonl or dot, and for a graph parquet, arrow, mtx or graphml. JSON Lines, which --json also
    /// picks, Parquet and Arrow build back exactly
    #[arg(long, default_value = "tsv", default_value_if("json", "true", "jsonl"))]
    format: Format,
    /// Name the columns of TSV and CSV in a first row
    #[arg(long)]
    header: bool,
    /// List a graph's nodes, those without edges too, instead of its edges
    #[arg(long)]
    nodes: bool,
    /// Put ' before text that a spreadsheet would run as a formula
    #[arg(long)]
    guard_formulas: bool,
}

impl ExportFlags {
    fn export(&self) -> Result<Export> {
        match self.format {
            Format::Parquet if io::stdout().is_terminal() => {
                fail("Parquet is binary; send it to a file, as with `> edges.parquet`")
            }
            Format::Arrow if io::stdout().is_terminal() => {
                fail("Arrow is binary; send it to a file, as with `> edges.arrow`")
            }
            format => Ok(Export::new(format)
                .header(self.header)
                .nodes_only(self.nodes)
                .guard_formulas(self.guard_formulas)),
        }
    }

    pub fn dataset(&self, datasets: &Datasets, name: &str) -> Result<()> {
        Ok(self.export()?.dataset(datasets, name, io::stdout().lock())?)
    }

    pub fn graph(&self, graph: &Graph) -> Result<()> {
        let export = self.export()?;
        export.graph(graph, io::stdout().lock())?;
        export.omissions(graph)?.iter().for_each(|text| note(format!("note: {text}")));
        Ok(())
    }
}
