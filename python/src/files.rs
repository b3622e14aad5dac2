//! The keywords that say how to read a file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tersedb::input::{Column, Input, Table};

use crate::columns::wrong_type;
use crate::errors::Result;

/// Whether a table has nodes, the types of those or of its ends, and its labels.
pub type Subject = (bool, (String, String), Vec<String>);

pub fn table((has_nodes, (source, target), labels): Subject, paths: Vec<PathBuf>) -> Table {
    let table = if has_nodes { Table::nodes(paths) } else { Table::edges(paths) };
    labels.iter().fold(table.between(&source, &target), |table, label| table.label(label))
}

pub fn configure(mut input: Input, settings: &Bound<'_, PyDict>) -> Result<Input> {
    for (name, value) in settings {
        let (text, truth) = (|| value.extract::<String>(), || value.is_truthy());
        let column = || match value.extract::<usize>() {
            _ if value.is_none() => Ok(Column::None),
            Ok(number) => Ok(Column::Number(number)),
            Err(_) => match text() {
                Ok(name) if name == "none" => Ok(Column::None),
                name => name
                    .map(Column::Name)
                    .map_err(|_| wrong_type("a column's name or number", &value)),
            },
        };
        input = match &name.extract::<String>()?[..] {
            "format" => input.format(text()?.parse()?),
            "ids" => input.ids(text()?.parse()?),
            "delimiter" => match text()?.as_bytes() {
                &[byte] => input.delimiter(byte),
                _ => input.long_delimiter(&text()?),
            },
            "header" => input.header(truth()?),
            "comment" => input.comment(&text()?),
            "quotes" => input.quotes(truth()?),
            "encoding" => input.encoding(&text()?),
            "directed" => input.directed(truth()?),
            "source" => input.source(column()?),
            "target" => input.target(column()?),
            "weight" => input.weight(column()?),
            "label" => input.label(column()?),
            "key" => input.key(column()?),
            "value" => input.value(column()?),
            "score" => input.score(column()?),
            "time" if value.is_none() => input,
            "time" => input.time(column()?),
            "date_order" => input.date_order(text()?.parse()?),
            "bipartite" => input.bipartite(truth()?),
            "missing" => {
                let texts = text().map(|one| vec![one]).or_else(|_| value.extract())?;
                texts.iter().fold(input, |input, text| input.missing(text))
            }
            "properties" => match text() {
                Ok(all) if all == "all" => input.all_properties(),
                one => input.properties(one.map(|one| vec![one]).or_else(|_| value.extract())?),
            },
            "repeats" => input.repeats(text()?.parse()?),
            "types" => value
                .extract::<BTreeMap<String, String>>()?
                .iter()
                .try_fold(input, |input, (name, kind)| {
                    kind.parse().map(|kind| input.column_type(name, kind))
                })?,
            "tables" => value
                .extract::<Vec<(Subject, Vec<PathBuf>)>>()?
                .into_iter()
                .fold(input, |input, (subject, paths)| input.table(table(subject, paths))),
            "member" => input.member(&text()?),
            "nodes" => input.nodes(value.extract::<PathBuf>()?),
            "values" => input.values(truth()?),
            "skip_bad_lines" => input.skip_bad_lines(truth()?),
            other => Err(PyTypeError::new_err(format!("unexpected keyword argument '{other}'")))?,
        };
    }
    Ok(input)
}
