//! The files that some sources stand for.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode;

use super::lake;
use super::refusal::bad_input;
use super::source::Source;
use crate::error::{IoContext, Result};

/// What WebGraph keeps beside a `.graph`.
const COMPANIONS: [&str; 6] = ["properties", "offsets", "obl", "ef", "dcf", "md5sums"];

pub(crate) fn list_parts(sources: impl IntoIterator<Item = Source>) -> Result<Vec<Source>> {
    let mut parts = Vec::new();
    sources.into_iter().try_for_each(|source| add(source, &mut parts))?;
    let mut graphs = HashSet::new();
    parts.retain_mut(|part| match webgraph_of(&part.path).filter(|_| part.is_file()) {
        Some(graph) => {
            part.path.clone_from(&graph);
            graphs.insert(graph)
        }
        None => true,
    });
    Ok(parts)
}

fn add(source: Source, parts: &mut Vec<Source>) -> Result<()> {
    let folder = &source.path;
    if !source.is_file() || !folder.is_dir() {
        parts.push(source);
        return Ok(());
    }
    if folder.join("catalog.redb").exists() {
        return Err(bad_input(folder, "this is a store; `Export::dataset` writes it as text"));
    }
    if let Some(listed) = lake::files(folder)? {
        parts.extend(listed);
        return Ok(());
    }
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).context("list", folder)? {
        let entry = entry.context("list", folder)?;
        let is_hidden = match entry.file_name().as_encoded_bytes() {
            name @ [b'_', ..] => !(name.contains(&b'=') && entry.path().is_dir()),
            name => name.starts_with(b"."),
        };
        paths.extend((!is_hidden).then(|| entry.path()));
    }
    paths.sort();
    paths.into_iter().try_for_each(|path| {
        let mut part = Source::path(&path);
        part.partition = source.partition.iter().cloned().chain(column_of(&path)).collect();
        add(part, parts)
    })
}

/// The column and the value in the name of a folder, as Hive and Spark write them.
fn column_of(folder: &Path) -> Option<(Vec<u8>, Vec<u8>)> {
    let name = folder.file_name()?.as_encoded_bytes();
    let at = name.iter().position(|&byte| byte == b'=').filter(|&at| at > 0 && folder.is_dir())?;
    let value = Some(&name[at + 1..]).filter(|value| *value != b"__HIVE_DEFAULT_PARTITION__");
    Some((
        percent_decode(&name[..at]).collect(),
        percent_decode(value.unwrap_or_default()).collect(),
    ))
}

/// The `.graph` that a path stands for: as itself, as one of its companions, or as their stem.
pub(super) fn webgraph_of(path: &Path) -> Option<PathBuf> {
    let extension = path.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    let graph = match extension {
        _ if extension == "graph" || COMPANIONS.contains(&extension) => {
            path.with_extension("graph")
        }
        _ if path.exists() => return None,
        _ => path.with_added_extension("graph"),
    };
    let properties = graph.with_extension("properties");
    let is_small = properties.metadata().is_ok_and(|file| file.is_file() && file.len() < 1 << 20);
    let text = fs::read(Some(properties).filter(|_| is_small && graph.is_file())?).ok()?;
    memchr::memmem::find(&text, b"graphclass").map(|_| graph)
}
