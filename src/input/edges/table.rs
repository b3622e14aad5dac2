//! What every table goes through: its columns get their roles, and its cells become edges.

use std::path::Path;

use super::sink::EdgeSink;
use crate::error::{Error, Result};
use crate::graph::{Edge, NodeKey, Weight};
use crate::input::options::Options;
use crate::input::reading::Reading;
use crate::input::roles::{Columns, Roles, direction};
use crate::input::rows::names::id_space;
use crate::input::rows::number;
use crate::input::rows::typed::Cell;

/// How the notes about a table name it.
pub(crate) struct TableAbout<'a> {
    pub path: &'a Path,
    /// `read as Parquet`
    pub how: &'a str,
}

#[derive(Clone, Copy)]
pub(crate) struct CellRules {
    /// A null target marks a node without edges, as in an export.
    pub has_lone_nodes: bool,
    pub takes_nan: bool,
}

impl EdgeSink<'_> {
    /// Gives the columns their roles, and states the guesses and the doubts. `refuse` words the error.
    pub fn start_table(
        &mut self,
        reading: &mut Reading,
        TableAbout { path, how }: TableAbout,
        columns: &Columns,
        options: &Options,
        refuse: impl FnOnce(String) -> Error,
    ) -> Result<Roles> {
        let roles = self.earlier.roles(columns, options, self.expected).map_err(refuse)?;
        reading.note(path, &format!("{how}; {}", columns.describe(&roles)));
        if roles.iter().any(|(_, at)| at >= columns.stored && !columns.index.contains(&at)) {
            reading.note(path, "the value in the name of a partition's folder is read as a column");
        }
        columns.left_out(&roles).inspect(|note| reading.note(path, note));
        columns.doubt(&roles).inspect(|doubt| reading.warn(path, doubt));
        if columns.has_two_sides(&roles) {
            self.note_two_sides(reading, path);
        }
        let names = [roles.source, roles.target].map(|at| columns.names.get(at));
        let names = names.map(|name| id_space(name).unwrap_or(name).to_vec());
        if let Some(sides) =
            self.sides.as_mut().filter(|_| names[0] != names[1] && !names.contains(&Vec::new()))
        {
            *sides = names;
        }
        self.missing.start_table(columns, &roles, self.ids.is_some());
        if let Some(at) = roles.direction {
            let is_undirected = columns.cells(at).all(|cell| direction(cell) == Some(false));
            self.declare_direction(reading, path, !is_undirected)?;
        }
        Ok(roles)
    }

    /// Whether an empty cell or a null stands for no node.
    pub fn takes_empty(&self) -> bool {
        self.missing.is_declared(b"")
    }

    /// Adds a row: its source, target, label, weight and direction. One end may be a list, and then
    /// the label and the weight may be lists as long.
    #[inline]
    pub fn add_cells(&mut self, row: [Option<&Cell>; 5], rules: CellRules) -> Result<()> {
        let len = |cell: Option<&Cell>| {
            if let Some(Cell::List(items)) = cell { Some(items.len()) } else { None }
        };
        let lens = row.map(len);
        let (other, count) = match lens {
            [None, None, None, None, None] => return self.add_scalars(row, rules),
            [None, Some(count), ..] => (0, count),
            [Some(count), None, ..] => (1, count),
            _ => {
                return Err(Error::invalid(
                    "a row with lists needs a list at one end, and one node at the other",
                ));
            }
        };
        if lens.into_iter().flatten().any(|len| len != count) {
            return Err(Error::invalid("the lists of a row differ in length"));
        }
        self.notes.push("each item of a list is read as a neighbour".to_owned());
        if count == 0 {
            return self.add_on_side(other, self.key_of(row[other], "node")?);
        }
        (0..count).try_for_each(|at| {
            self.add_scalars(
                row.map(
                    |cell| if let Some(Cell::List(items)) = cell { items.get(at) } else { cell },
                ),
                rules,
            )
        })
    }

    #[inline]
    fn add_scalars(
        &mut self,
        [source, target, label, weight, kind]: [Option<&Cell>; 5],
        rules: CellRules,
    ) -> Result<()> {
        let source = self.key_of(source, "source")?;
        if rules.has_lone_nodes && matches!(target, Some(Cell::Null)) {
            return self.add_on_side(0, source);
        }
        let mut edge = Edge::new(source, self.key_of(target, "target")?);
        edge.label = label.map(|cell| cell.text().unwrap_or_default());
        edge.weight = match weight {
            None => None,
            Some(&Cell::Float(value)) if rules.takes_nan || !value.is_nan() => {
                Some(Weight::Float(value))
            }
            Some(&Cell::Moment(value, _)) => Some(Weight::Int(value)),
            Some(&Cell::Int(value)) if let Ok(value) = value.try_into() => Some(Weight::Int(value)),
            Some(cell) => {
                let null = || {
                    Error::invalid(
                        "the weight is null (`Input::weight(Column::None)` leaves weights out)",
                    )
                };
                Some(number::weight(&cell.text().ok_or_else(null)?, false)?)
            }
        };
        self.add_directed(edge, kind.and_then(|cell| direction(&cell.text()?)))
    }

    #[inline]
    fn key_of<'c>(&self, cell: Option<&'c Cell>, role: &str) -> Result<NodeKey<'c>> {
        if let Some(&Cell::Int(id)) = cell
            && let Ok(id) = u64::try_from(id)
        {
            return Ok(self.numbered(id));
        }
        let null = || {
            Error::invalid(format!(
                "the {role} is null, or missing (`Input::missing(\"\")` leaves such edges out)"
            ))
        };
        let text = cell
            .and_then(Cell::text)
            .or_else(|| self.takes_empty().then(Default::default))
            .ok_or_else(null)?;
        Ok(match self.key(&text)? {
            NodeKey::Int(id) => NodeKey::Int(id),
            _ => NodeKey::Name(text),
        })
    }
}
