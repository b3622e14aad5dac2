//! The roles of a table whose rows are elsewhere.

use super::columns::Columns;
use crate::error::{Error, Result};
use crate::input::reading::Input;
use crate::input::rows::headings::{Heading, id_column};

impl Input {
    /// The column of a table of nodes that has their ids.
    #[doc(hidden)] // For the Python package's Spark builds; no part of the API.
    pub fn id_by_name(names: &[String]) -> Option<usize> {
        id_column(&Heading::all(&names.iter().collect(), names.len()))
    }

    /// The source, target, label and weight among columns of these names, and notes on that choice.
    #[doc(hidden)] // For the Python package's Spark builds; no part of the API.
    pub fn roles_by_name(&self, names: &[String]) -> Result<([Option<usize>; 4], Vec<String>)> {
        let names = names.iter().map(String::as_bytes).collect();
        let columns = Columns::named(&names);
        let roles = columns.roles(&self.options, None, &[]).map_err(Error::invalid)?;
        let notes =
            [columns.describe(&roles)].into_iter().chain(columns.left_out(&columns.others(&roles)));
        Ok(([Some(roles.source), Some(roles.target), roles.label, roles.weight], notes.collect()))
    }
}
