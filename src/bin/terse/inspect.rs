//! The commands that read datasets of any kind: `ls`, `info`, `export`, `verify` and `pack`.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Subcommand;
use serde_json::{Value, json};

use tersedb::{Datasets, Graph, IfExists, Kind, LayerInfo};

use crate::answers::Answers;
use crate::export::ExportFlags;
use crate::facts::{Facts, schema_as_json, schema_as_text};
use crate::messages::{Result, counted, example, note, size};
use crate::resources::Resources;
use crate::signals;
use crate::source::{Named, Source};
use crate::view::ViewFlags;

#[derive(Subcommand)]
pub enum Command {
    /// List the datasets: name, kind and bytes
    #[command(after_help = example("ls web.terse"))]
    Ls(Source),
    /// Describe a dataset, or all: where its bytes go, its layers, its bound, and a graph's degrees
    #[command(after_help = example("info web.terse links"))]
    Info {
        #[command(flatten)]
        source: Source,
        /// The dataset's name
        name: Option<String>,
    },
    /// Print a dataset in order
    #[command(after_help = example("export web.terse links --format csv --header"))]
    Export {
        #[command(flatten)]
        dataset: Named,
        #[command(flatten)]
        export: ExportFlags,
        #[command(flatten)]
        view: ViewFlags,
    },
    /// Check every checksum and every invariant. Damage is an error
    #[command(after_help = example("verify web.terse"))]
    Verify(Source),
    /// Write datasets to one segment file, to ship or as a backup
    #[command(after_help = example("pack web.terse links.seg links"))]
    Pack {
        #[command(flatten)]
        source: Source,
        /// The segment file to write
        #[arg(value_name = "OUT")]
        file: PathBuf,
        /// The datasets [default: all]
        #[arg(value_name = "NAME")]
        names: Vec<String>,
        /// Replace the file if it exists
        #[arg(long)]
        replace: bool,
        #[command(flatten)]
        resources: Resources,
    },
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Ls(source) => ls(&source),
            Self::Info { source, name } => info(&source, name.as_ref()),
            Self::Export { dataset, export, view } => {
                let (datasets, name) = (dataset.datasets()?, &dataset.name);
                match view.is_whole() && datasets.dataset(name)?.kind()? != Kind::Graph {
                    true => export.dataset(&datasets, name),
                    false => export.graph(&view.of(&datasets.graph(name)?)?),
                }
            }
            Self::Verify(source) => verify(&source),
            Self::Pack { source, file, names, replace, resources } => {
                signals::watch();
                let options = resources.start()?;
                let all = source.open((!names.is_empty()).then_some(&names))?;
                let chosen = if names.is_empty() { all } else { all.only(names)? };
                let (bytes, count) = (
                    chosen.pack_with(&file, if_exists(replace), options)?,
                    chosen.datasets().len(),
                );
                let datasets = counted(count as u64, "dataset");
                note(format!("{}: {datasets}, {}", file.display(), size(bytes)));
                if source.json {
                    print(json!({ "datasets": count, "bytes": bytes }))
                } else {
                    Ok(())
                }
            }
        }
    }
}

pub fn if_exists(replace: bool) -> IfExists {
    if replace { IfExists::Replace } else { IfExists::Refuse }
}

fn print(line: impl std::fmt::Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{line}")?)
}

fn ls(source: &Source) -> Result<()> {
    let mut out = Answers::new(source.json, false);
    out.list(Some(source.open(Some(&[]))?.datasets()), |out, dataset| {
        let kind = dataset.kind().map_or("unknown".to_owned(), |kind| kind.to_string());
        out.field("name").bytes(dataset.name().as_bytes());
        out.field("kind").bytes(kind.as_bytes());
        out.field("bytes").number(dataset.size());
    })?;
    out.flush().map(drop)
}

fn verify(source: &Source) -> Result<()> {
    let (count, strays) = if source.is_segment() {
        let datasets = source.open(None)?;
        datasets.verify()?;
        (datasets.datasets().len() as u64, Vec::new())
    } else {
        let found = source.store()?.verify()?;
        (found.datasets, found.strays.iter().map(|path| path.display().to_string()).collect())
    };
    for path in &strays {
        let advice = "`terse import` adds the datasets in a segment, and `terse recover` brings back what changes it can; after that, the file may be deleted";
        note(format!("note: the catalog does not know {path}; {advice}"));
    }
    if source.json {
        return print(json!({ "ok": true, "datasets": count, "strays": strays }));
    }
    print(format!("ok\t{}", counted(count, "dataset")))
}

fn info(source: &Source, name: Option<&String>) -> Result<()> {
    let datasets = source.open(name.map(std::slice::from_ref))?;
    let names = || datasets.datasets().map(|dataset| dataset.name());
    let bytes: u64 = datasets.datasets().map(|dataset| dataset.size()).sum();
    match (name, source.json) {
        (Some(name), true) => print(as_json(&datasets, name)?),
        (Some(name), false) => print(as_text(&datasets, name)?),
        (None, true) => {
            let all: Vec<_> =
                names().map(|name| as_json(&datasets, name)).collect::<Result<_>>()?;
            print(json!({ "bytes": bytes, "datasets": all }))
        }
        (None, false) => {
            print(format!("datasets\t{}\nbytes\t{bytes}", names().len()))?;
            names().try_for_each(|name| print(format!("\n{}", as_text(&datasets, name)?)))
        }
    }
}

fn as_json(datasets: &Datasets, name: &str) -> Result<Value> {
    let facts = Facts::of(datasets, name)?;
    let sections: Vec<_> = (datasets.dataset(name)?.sections()?.into_iter())
        .map(|section| json!({ "name": section.name, "codec": section.codec, "bytes": section.size }))
        .collect();
    let layers = datasets.dataset(name)?.layers()?;
    let layer = |layer: &LayerInfo| json!({ "file": file_name(&layer.path), "changes": layer.changes, "bytes": layer.size });
    let mut object = json!({
        "name": name,
        "kind": facts.kind.to_string(),
        "bytes": facts.bytes,
        "bound_bits": facts.bound_bits,
        "base_bytes": base_bytes(facts.bytes, &layers),
        "changes": layers.iter().map(|layer| layer.changes).sum::<u64>(),
        "layers": layers.iter().map(layer).collect::<Vec<_>>(),
        "sections": sections,
    });
    facts.details.into_iter().for_each(|(name, value)| object[name] = value);
    if let Some(graph) = &facts.graph {
        let row =
            |Degrees { least, most, nodes }| json!({ "min": least, "max": most, "nodes": nodes });
        if !graph.is_plain() {
            object["schema"] = schema_as_json(graph);
        }
        object["degrees"] = histogram(graph).into_iter().map(row).collect();
    }
    Ok(object)
}

fn as_text(datasets: &Datasets, name: &str) -> Result<String> {
    let facts = Facts::of(datasets, name)?;
    let each = |bits: f64| {
        facts
            .each(bits)
            .map_or(String::new(), |bits| format!("\t{bits:.2} bits per {}", facts.unit))
    };
    let share = |bytes: u64| format!("{bytes}{}", each(8.0 * bytes as f64));
    let mut lines = vec![format!("name\t{name}"), format!("kind\t{}", facts.kind)];
    lines.extend(facts.details.iter().map(|(name, value)| format!("{name}\t{value}")));
    lines.extend(facts.graph.iter().filter(|graph| !graph.is_plain()).flat_map(schema_as_text));
    lines.push(format!("bytes\t{}", share(facts.bytes)));
    lines.push(format!("bound\t{:.0}{}", (facts.bound_bits / 8.0).ceil(), each(facts.bound_bits)));
    let dataset = datasets.dataset(name)?;
    let layers = dataset.layers()?;
    let mut rest = base_bytes(facts.bytes, &layers);
    if !layers.is_empty() {
        lines.push(format!("base\t{}\t{}", file_name(dataset.path()), share(rest)));
    }
    for LayerInfo { path, changes, size, .. } in &layers {
        lines.push(format!(
            "layer\t{}\t{}\t{}",
            file_name(path),
            share(*size),
            counted(*changes, "change")
        ));
    }
    for section in dataset.sections()? {
        let (name, codec) = (section.name.escape_debug(), section.codec.escape_debug());
        lines.push(format!("section\t{name}\t{}\t{codec}", share(section.size)));
        rest = rest.saturating_sub(section.size);
    }
    lines.push(format!("other\t{}\tsection table, checksums and padding", share(rest)));
    let rows = facts.graph.as_ref().map(histogram).unwrap_or_default();
    let tallest = rows.iter().map(|row| row.nodes).max().unwrap_or(1);
    for Degrees { least, most, nodes } in rows {
        let degrees = if least == most { least.to_string() } else { format!("{least}-{most}") };
        let bar = "#".repeat((40.0 * nodes as f64 / tallest as f64).ceil() as usize);
        lines.push(format!("degree\t{degrees}\t{nodes}\t{bar}"));
    }
    Ok(lines.join("\n"))
}

fn base_bytes(bytes: u64, layers: &[LayerInfo]) -> u64 {
    layers.iter().fold(bytes, |rest, layer| rest.saturating_sub(layer.size))
}

fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// The nodes whose degrees have the same number of binary digits.
#[derive(Clone, Copy)]
struct Degrees {
    least: u64,
    most: u64,
    nodes: u64,
}

fn histogram(graph: &Graph) -> Vec<Degrees> {
    let mut rows = [Degrees { least: u64::MAX, most: 0, nodes: 0 }; 65];
    let mut count = |degree: u64, nodes: u64| {
        let row = &mut rows[(u64::BITS - degree.leading_zeros()) as usize];
        *row = Degrees {
            least: row.least.min(degree),
            most: row.most.max(degree),
            nodes: row.nodes + nodes,
        };
    };
    if graph.node_count() / 64 <= graph.arc_count() {
        graph.nodes().for_each(|node| count(graph.degree(node), 1));
    } else {
        // A header can declare billions of nodes that have no edges.
        let ends: BTreeSet<_> = graph.edges().flat_map(|edge| [edge.source, edge.target]).collect();
        count(0, graph.node_count().saturating_sub(ends.len() as u64));
        ends.into_iter().for_each(|node| count(graph.degree(node), 1));
    }
    rows.into_iter().filter(|row| row.nodes > 0).collect()
}
