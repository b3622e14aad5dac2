//! The keywords that say how to read a file.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use tersedb::input::{Column, Input};

use crate::columns::wrong_type;
use crate::errors::Result;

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
            "bipartite" => input.bipartite(truth()?),
            "missing" => {
                let texts = text().map(|one| vec![one]).or_else(|_| value.extract())?;
                texts.iter().fold(input, |input, text| input.missing(text))
            }
            "member" => input.member(&text()?),
            "nodes" => input.nodes(value.extract::<std::path::PathBuf>()?),
            "values" => input.values(truth()?),
            "skip_bad_lines" => input.skip_bad_lines(truth()?),
            other => Err(PyTypeError::new_err(format!("unexpected keyword argument '{other}'")))?,
        };
    }
    Ok(input)
}
