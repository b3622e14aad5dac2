//! Tells a missing value from a node of that name.

use crate::error::{Error, Result, quoted};
use crate::graph::{Edge, NodeKey};
use crate::input::options::Options;
use crate::input::roles::{Columns, Roles};
use crate::input::rows::names::{is_failed_formula, marks_missing};
use crate::input::rows::number::whole;

pub(super) struct MissingWatch {
    declared: Vec<String>,
    is_watching: bool,
    /// What the other ends in the first rows are: integers, or two capitals, among which `NA` is Namibia.
    among_integers: bool,
    among_codes: bool,
    has_warned: bool,
}

impl MissingWatch {
    pub fn new(options: &Options) -> Self {
        let declared = options.missing.clone();
        Self {
            declared,
            is_watching: false,
            among_integers: false,
            among_codes: false,
            has_warned: false,
        }
    }

    /// Only a table has missing values. Other formats say what their nodes are.
    pub fn start_table(&mut self, columns: &Columns, roles: &Roles, are_ids_known: bool) {
        let cells = || columns.cells(roles.source).chain(columns.cells(roles.target));
        let others = || cells().filter(|cell| !marks_missing(cell) && !self.is_declared(cell));
        let are_all = |fits: fn(&[u8]) -> bool| others().next().is_some() && others().all(fits);
        let is_code = |cell: &[u8]| cell.len() == 2 && cell.iter().all(u8::is_ascii_uppercase);
        (self.among_integers, self.among_codes) =
            (are_all(|cell| whole(cell).is_some()), are_all(is_code));
        self.is_watching = !are_ids_known && !self.has_warned;
    }

    pub fn is_watching(&self) -> bool {
        self.is_watching
    }

    #[cfg(feature = "arrow")]
    pub fn stop_watching(&mut self) {
        self.is_watching = false;
    }

    pub fn has_declared(&self) -> bool {
        !self.declared.is_empty()
    }

    pub fn is_declared(&self, text: &[u8]) -> bool {
        self.declared.iter().any(|declared| declared.as_bytes() == text)
    }

    #[inline]
    pub fn concerns(&self, edge: &Edge) -> bool {
        self.has_declared() || self.mark(edge).is_some()
    }

    #[inline]
    fn mark<'e>(&self, edge: &'e Edge) -> Option<&'e [u8]> {
        [&edge.source, &edge.target].into_iter().find_map(|end| match end {
            NodeKey::Name(name)
                if self.is_watching
                    && marks_missing(name)
                    && !(self.among_codes && **name == *b"NA") =>
            {
                Some(&**name)
            }
            _ => None,
        })
    }

    /// Among integers a mark is a bad line. Among names it may be one, and gets a warning, as a failed formula always does.
    pub fn judge(&mut self, edge: &Edge, has_names: bool) -> Result<Option<String>> {
        let Some(mark) = self.mark(edge) else { return Ok(None) };
        let advice = format!(
            "`Input::missing(\"{}\")` leaves such edges out",
            String::from_utf8_lossy(mark)
        );
        let (is_formula, mark) = (is_failed_formula(mark), quoted(mark));
        if self.among_integers && !has_names && !is_formula {
            return Err(Error::invalid(format!(
                "{mark} among integers is a missing value ({advice}, and `Input::ids(Ids::Names)` makes it a node)"
            )));
        }
        (self.is_watching, self.has_warned) = (false, true);
        Ok(Some(format!("{mark} may be a missing value, and is read as one node ({advice})")))
    }
}
