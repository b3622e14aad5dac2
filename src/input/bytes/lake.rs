//! The tables of data lakes, whose folders keep the files of deleted rows.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Component, Path};

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::refusal::bad_input;
use super::source::{PartitionValues, Source};
use crate::error::{IoContext, Result, quoted};

const DELTA: &str = "a Delta table";
const ADVICE: &str = "write its rows as plain Parquet, with Spark or DuckDB";
/// The features of Delta that change nothing in how a listed file is read, or that we check for.
const KNOWN_FEATURES: [&str; 6] = [
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "v2Checkpoint",
    "vacuumProtocolCheck",
];

fn kind(folder: &Path) -> Option<&'static str> {
    let is_metadata =
        |entry: fs::DirEntry| entry.file_name().to_string_lossy().contains(".metadata.json");
    if folder.join("_delta_log").is_dir() {
        Some(DELTA)
    } else if folder.join(".hoodie").is_dir() {
        Some("a Hudi table")
    } else {
        let mut entries = fs::read_dir(folder.join("metadata")).ok()?.flatten();
        entries.any(is_metadata).then_some("an Iceberg table")
    }
}

/// The kind of table that a Parquet file lies in, if any.
pub(crate) fn around(file: &Path) -> Option<&'static str> {
    let file = std::path::absolute(file).ok()?;
    file.extension().filter(|extension| *extension == "parquet")?;
    file.ancestors().skip(1).find_map(kind)
}

/// The files that hold a table's rows now, if `folder` is a table.
pub(super) fn files(folder: &Path) -> Result<Option<Vec<Source>>> {
    match kind(folder) {
        None => Ok(None),
        Some(DELTA) => delta_files(folder).map(Some),
        Some(table) => {
            Err(bad_input(folder, format!("this is {table}, which is not read; {ADVICE}")))
        }
    }
}

fn delta_files(folder: &Path) -> Result<Vec<Source>> {
    let refuse = |why: &str| bad_input(folder, format!("the Delta table {why}; {ADVICE}"));
    let log = folder.join("_delta_log");
    let mut versions = Vec::new();
    for entry in fs::read_dir(&log).context("list", &log)? {
        let name = entry.context("list", &log)?.file_name();
        versions
            .extend(name.to_str().and_then(|name| name.strip_suffix(".json")?.parse::<u64>().ok()));
    }
    versions.sort_unstable();
    if versions.is_empty() || !versions.iter().copied().eq(0..versions.len() as u64) {
        return Err(refuse("lacks some of its commits, and checkpoints are not read"));
    }
    let (mut live, mut has_mapped_columns) = (BTreeMap::new(), false);
    for version in versions {
        let path = log.join(format!("{version:020}.json"));
        let text = BufReader::new(File::open(&path).context("open", &path)?);
        let mut added = Vec::new();
        for action in serde_json::Deserializer::from_reader(text).into_iter::<Value>() {
            let action = action
                .map_err(|why| bad_input(&path, format!("the Delta log is damaged ({why})")))?;
            let mut features =
                action["protocol"]["readerFeatures"].as_array().into_iter().flatten();
            if let Some(feature) =
                features.find(|&feature| !KNOWN_FEATURES.iter().any(|known| feature == known))
            {
                return Err(refuse(&format!(
                    "needs the feature {}",
                    quoted(text_of(feature).as_bytes())
                )));
            }
            if let Some(settings) = action["metaData"].get("configuration") {
                has_mapped_columns =
                    settings.get("delta.columnMapping.mode").is_some_and(|mode| mode != "none");
            }
            live.remove(text_of(&action["remove"]["path"]));
            if let Some(add) = action.get("add") {
                let values = add["partitionValues"].as_object().into_iter().flatten();
                let values =
                    values.map(|(name, value)| (name.clone().into(), text_of(value).into()));
                let file = (PartitionValues::from_iter(values), !add["deletionVector"].is_null());
                added.push((text_of(&add["path"]).to_owned(), file));
            }
        }
        // A commit may remove a file and add it again, in either order.
        live.extend(added);
    }
    if has_mapped_columns {
        return Err(refuse("maps its columns to other names"));
    }
    let source = |(path, (partition, has_deletions)): (String, _)| {
        let path = percent_decode_str(&path).decode_utf8_lossy();
        let is_inside =
            Path::new(&*path).components().all(|step| matches!(step, Component::Normal(_)));
        if has_deletions {
            return Err(refuse("has deletion vectors"));
        } else if !is_inside || path.is_empty() || path.contains(":/") {
            return Err(refuse("lists a file outside its folder"));
        }
        let mut source = Source::path(folder.join(&*path));
        (source.partition, source.is_in_log) = (partition, true);
        Ok(source)
    };
    live.into_iter().map(source).collect()
}

fn text_of(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}
