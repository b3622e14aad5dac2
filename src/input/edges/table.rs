//! What every table goes through: its columns get their roles, and its cells become edges.

use std::path::Path;

use super::node_rows::{check_names, is_row_number};
use super::properties::KeptColumn;
use super::sink::EdgeSink;
use crate::column::{PropertyType, Weight};
use crate::error::{Error, Result, quoted};
use crate::graph::{Edge, FieldRole, NodeKey, Repeats};
use crate::input::options::{Column, Options};
use crate::input::reading::Reading;
use crate::input::roles::{Columns, Expected, Roles, direction};
use crate::input::rows::fields::Fields;
use crate::input::rows::headings::{Heading, Marker};
use crate::input::rows::names::{self, id_space};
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
    /// Gives the columns their roles, picks those to keep, and states the guesses and the doubts. Without
    /// `types` it is delimited text. `refuse` words the error.
    pub fn start_table(
        &mut self,
        reading: &mut Reading,
        TableAbout { path, how }: TableAbout,
        (columns, types): (&Columns, Option<&[PropertyType]>),
        options: &Options,
        refuse: impl Fn(String) -> Error,
    ) -> Result<(Roles, Vec<KeptColumn>)> {
        let headings = Heading::all(columns.names, columns.width);
        let (options, expected) = self.settings_for(columns, &headings, options);
        let roles = self.roles(columns, &headings, &options, expected).map_err(&refuse)?;
        let ends = [roles.source, roles.target];
        let has_bare_ids = ends.map(|at| columns.cells(at).any(|id| !id.contains(&b':')));
        self.type_ends(reading, path, ends.map(|at| &headings[at]), has_bare_ids)?;
        self.take_time(columns, &headings, &roles).map_err(&refuse)?;
        if let Some(doubt) = self.doubt_about_time(columns, &headings, &roles) {
            if self.is_removal {
                return Err(refuse(doubt + ", or else leave it out"));
            }
            reading.warn(path, &doubt);
        }
        let (kept, mut left) = self.keep(columns, &headings, &roles, types);
        // A partition of nulls has nothing to lose.
        left.retain(|&at| at < columns.stored || columns.cells(at).any(|cell| !cell.is_empty()));
        check_names(&kept).map_err(&refuse)?;
        reading.note(path, &format!("{how}; {}", columns.describe(&roles)));
        if roles.iter().any(|(_, at)| at >= columns.stored && !columns.index.contains(&at)) {
            reading.note(path, "the value in the name of a partition's folder is read as a column");
        }
        columns.left_out(&left).inspect(|note| reading.note(path, note));
        if let Some(at) = roles
            .time
            .filter(|&at| is_split(columns, at) && !kept.iter().any(|column| column.continues))
        {
            reading.warn(
                path,
                &format!(
                    "the time is only the date in column {}, without the time of day beside it",
                    at + 1
                ),
            );
        }
        columns.doubt(&roles).inspect(|doubt| reading.warn(path, doubt));
        if number::have_lost_digits(ends.into_iter().flat_map(|at| columns.cells(at))) {
            reading.warn(path, number::ROUNDED_IDS);
        }
        if roles.time.is_some_and(|at| columns.cells(at).any(number::is_rounded)) {
            reading.warn(path, number::ROUNDED_TIMES);
        }
        self.match_earlier_parts(reading, path, &roles)?;
        if columns.has_two_sides(&roles) && !self.has_types {
            self.note_two_sides(reading, path);
        }
        let names = [roles.source, roles.target].map(|at| columns.names.get(at));
        let names = names.map(|name| id_space(name).unwrap_or(name).to_vec());
        if let Some(sides) =
            self.sides.as_mut().filter(|_| names[0] != names[1] && !names.contains(&Vec::new()))
        {
            *sides = names;
        }
        self.missing.start_table(columns, &roles, self.ids.is_some() || self.has_types);
        if let Some(at) = roles.direction {
            let is_undirected = columns.cells(at).all(|cell| direction(cell) == Some(false));
            self.declare_direction(reading, path, !is_undirected)?;
        }
        Ok((roles, kept))
    }

    /// The columns of a table without rows can still be asked for.
    pub fn start_empty_table(&mut self, names: &Fields) {
        Heading::all(names, names.len()).iter().for_each(|one| self.properties.see(&one.name));
    }

    /// A table may gain a label or a weight from one part to the next, or lose it.
    fn match_earlier_parts(
        &mut self,
        reading: &mut Reading,
        path: &Path,
        roles: &Roles,
    ) -> Result<()> {
        if self.expected.is_some() || !self.builder.has_edges() {
            return Ok(());
        }
        let (earlier, is_plain) = (self.builder.structure(), self.table.is_none());
        let has_label = roles.label.is_some();
        if has_label != earlier.labels && !self.fills_labels && (is_plain || has_label) {
            reading.note(path, "some parts have no label, so their edges get the empty one");
            self.fills_labels = true;
        }
        let has_weights = self.keeps_weights && self.builder.repeats() != Some(Repeats::Count);
        if roles.weight.is_some() != earlier.weights.is_some() && has_weights && is_plain {
            reading.warn(path, "some parts have no weight, so their edges weigh 1");
            self.fills_weights = true;
        }
        self.builder.widen(self.fills_labels, self.fills_weights)
    }

    /// In an update, a column that could be a property is no label or weight just because it comes next.
    fn roles(
        &mut self,
        columns: &Columns,
        headings: &[Heading],
        options: &Options,
        expected: Option<Expected>,
    ) -> Result<Roles, String> {
        let Some(graph) = &self.stored else {
            return self.earlier.roles(columns, options, expected, &[]);
        };
        let is_property = |&at: &usize| {
            let name = &headings[at].name;
            !columns.names.get(at).is_empty()
                && (self.table.is_some()
                    || graph.tables().type_of(None, name).is_some()
                    || self.properties.keeps(self.builder, false, name))
        };
        let properties = Vec::from_iter((0..columns.width).filter(is_property));
        self.earlier.roles(columns, options, expected, &properties).or_else(|problem| {
            // A table without a label gives its edges the empty one, as in the build.
            let unlabeled = expected.map(|graph| Expected { labels: false, ..graph });
            if self.table.is_none() || graph.label("").is_none() {
                return Err(problem);
            }
            self.earlier.roles(columns, options, unlabeled, &properties)
        })
    }

    fn take_time(
        &mut self,
        columns: &Columns,
        headings: &[Heading],
        roles: &Roles,
    ) -> Result<(), String> {
        match (&mut self.properties.time, roles.time) {
            (Some(time), Some(at)) => {
                time.take(self.builder, at, &headings[at], !columns.names.get(at).is_empty())
            }
            (Some(time), None) if !self.is_removal && !self.sets_edges => {
                let name = quoted(time.spec.name.as_bytes());
                return Err(format!(
                    "the graph has times, so each edge needs one, in a column called {name} or named by `Input::time`"
                ));
            }
            _ => {}
        }
        Ok(())
    }

    /// A row without a time changes all the events of its ends, so no column may be a time that was overlooked.
    fn doubt_about_time(
        &self,
        columns: &Columns,
        headings: &[Heading],
        roles: &Roles,
    ) -> Option<String> {
        let graph =
            self.stored.as_ref().filter(|graph| graph.has_times() && roles.time.is_none())?;
        let is_unknown = |&at: &usize| {
            roles.iter().all(|role| role.1 != at)
                && !columns.index.contains(&at)
                && graph.tables().type_of(None, &headings[at].name).is_none()
        };
        Some(format!(
            "no column is called {}, so each row stands for the edges of all times; if column {} is the time, name it with `Input::time`",
            quoted(graph.clock().ok()?.name().as_bytes()),
            (0..columns.width).find(is_unknown)? + 1
        ))
    }

    /// Whether the columns need names, since some are kept.
    pub fn keeps_columns(&self) -> bool {
        self.table.is_some() || self.properties.keeps_any(self.builder)
    }

    /// The caller's settings, with what the header, the table and an update's graph add to them.
    fn settings_for(
        &mut self,
        columns: &Columns,
        headings: &[Heading],
        options: &Options,
    ) -> (Options, Option<Expected>) {
        let (mut options, mut expected) = (options.clone(), self.expected);
        let find =
            |name: &str| names::position(columns.names, name).map(|at| Column::Number(at + 1));
        let marked = |marker| {
            headings
                .iter()
                .position(|one| one.marker == Some(marker))
                .map(|at| Column::Number(at + 1))
        };
        let (is_table, reads_markers) =
            (self.table.is_some(), self.keeps_columns() || self.has_types);
        let settings =
            [&mut options.source, &mut options.target, &mut options.label, &mut options.weight];
        for (role, (setting, marker)) in settings
            .into_iter()
            .zip([Some(Marker::Start), Some(Marker::End), Some(Marker::Label), None])
            .enumerate()
        {
            // A setting may be meant for another table.
            let marked = marker.filter(|_| reads_markers).and_then(marked);
            setting.take_if(|asked| {
                is_table
                    && marked.is_some()
                    && matches!(asked, Column::Name(name) if find(name).is_none())
            });
            let is_wanted =
                expected.is_none_or(|graph| [true, true, graph.labels, graph.weights][role]);
            let stored =
                self.stored.as_ref().and_then(|graph| find(&graph.tables().role_names[role]));
            *setting = setting
                .take()
                .or(marked.filter(|_| is_wanted || is_table))
                .or(stored.filter(|_| is_wanted));
        }
        if self.table.as_ref().is_some_and(|table| !table.labels.is_empty())
            || (reads_markers && marked(Marker::Start).is_some() && expected.is_none())
        {
            options.label.get_or_insert(Column::None);
            expected
                .iter_mut()
                .for_each(|graph| graph.labels = options.label != Some(Column::None));
        }
        let needs_weights = self.builder.structure().weights.is_some()
            || self.builder.repeats().is_some_and(Repeats::needs_weights);
        if is_table && expected.is_none() && !needs_weights {
            options.weight.get_or_insert(Column::None);
        }
        let found = self.properties.time.as_ref().and_then(|time| time.find(columns, headings));
        // A setting may be meant for another file of an update.
        options.time.take_if(|asked| {
            matches!(asked, Column::Name(name) if find(name).is_none())
                && (found.is_some() || self.is_removal)
        });
        options.time = options.time.take().or(found);
        if let Some(graph) = expected.as_mut().filter(|_| self.sets_edges) {
            graph.weights &= options.weight.is_some() || find("weight").is_some();
        }
        (options, expected)
    }

    /// Whether a column of the edges, or a member of theirs, is kept.
    pub fn keeps_member(&mut self, heading: &Heading) -> bool {
        let is_wanted =
            self.properties.keeps(self.builder, false, &heading.name) || self.table.is_some();
        is_wanted
            && (!self.is_removal || self.properties.is_time(&heading.name))
            && !heading.name.is_empty()
            && heading.marker != Some(Marker::Ignored)
    }

    /// Whether a column has the name of the time, although another is that.
    fn is_other_time(&self, heading: &Heading) -> bool {
        self.properties.time.as_ref().is_some_and(|time| time.spec.name == heading.name)
    }

    /// The other columns that are kept, and those that are not.
    fn keep(
        &mut self,
        columns: &Columns,
        headings: &[Heading],
        roles: &Roles,
        types: Option<&[PropertyType]>,
    ) -> (Vec<KeptColumn>, Vec<usize>) {
        let (mut kept, mut left) = (Vec::new(), Vec::new());
        self.properties.finds_weights =
            self.table.is_some() && self.expected.is_none() && self.keeps_weights;
        roles.iter().for_each(|(_, at)| self.properties.see(&headings[at].name));
        let mut others = columns.others(roles);
        // Blanks may have split a date from its time of day.
        let second_half =
            roles.time.filter(|&at| is_split(columns, at) && types.is_none()).map(|at| at + 1);
        let continues = others
            .extract_if(.., |&mut at| Some(at) == second_half && columns.names.get(at).is_empty())
            .count()
            > 0;
        others.extend(roles.time);
        others.sort_unstable();
        for at in others {
            let heading = &headings[at];
            if let Some(time) = self.properties.time.as_ref().filter(|_| roles.time == Some(at)) {
                let heading = Heading { name: time.member.clone(), ..heading.clone() };
                let mut column = KeptColumn::new(
                    at,
                    heading,
                    types.map(|types| types.get(at).cloned().unwrap_or_default()),
                );
                column.continues = continues;
                kept.push(column);
            } else if !self.keeps_member(heading)
                || is_row_number(columns.names, at)
                || self.is_other_time(heading)
            {
                left.push(at);
            } else {
                let mut column = KeptColumn::new(
                    at,
                    heading.clone(),
                    types.map(|types| types.get(at).cloned().unwrap_or_default()),
                );
                if heading.name == "weight" && self.properties.finds_weights {
                    column.role = FieldRole::Weight;
                }
                kept.push(column);
            }
        }
        // An update finds the columns by these names.
        let is_rich = self.table.is_some()
            || !kept.is_empty()
            || self.builder.repeats().is_some_and(|rule| rule != Repeats::Last);
        for ((role, at), name) in roles.iter().filter_map(|own| {
            Some((
                own,
                ["source", "target", "label", "weight"].iter().position(|role| *role == own.0)?,
            ))
        }) {
            let is_named = !columns.names.get(at).is_empty()
                && headings[at].marker.is_none()
                && headings[at].name != role;
            if is_named && (is_rich || role == "weight") && self.properties.exported.is_none() {
                self.builder.tables().role_names[name].clone_from(&headings[at].name);
            }
        }
        (kept, left)
    }

    /// Gives the next edge the cells of these columns as its properties.
    #[inline]
    pub fn fill<'c>(
        &mut self,
        kept: &mut [KeptColumn],
        cell: impl Fn(usize) -> Cell<'c>,
    ) -> Result<()> {
        self.properties.row.clear();
        kept.iter_mut().try_for_each(|column| {
            let mut own = cell(column.at);
            if column.continues
                && let (Some(date), Some(time)) = (own.text(), cell(column.at + 1).text())
            {
                own = Cell::Text([&date[..], b" ", &time].concat().into());
            }
            self.properties.push(self.builder, None, column, &own)
        })
    }

    /// Whether an empty cell or a null stands for no node.
    pub fn takes_empty(&self) -> bool {
        self.missing.is_declared(b"")
    }

    /// Adds a row: its source, target, label, weight and direction. One end may be a list, and then
    /// the label and the weight may be lists as long.
    #[inline]
    pub fn add_cells(&mut self, row: [Option<&Cell>; 5], rules: CellRules) -> Result<()> {
        let len = |cell: Option<&Cell>| match cell {
            Some(Cell::List(items)) => Some(items.len()),
            Some(Cell::NullList) => Some(0),
            _ => None,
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
        edge.weight = match weight.filter(|_| self.keeps_weights) {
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
    pub(super) fn key_of<'c>(&self, cell: Option<&'c Cell>, role: &str) -> Result<NodeKey<'c>> {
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
        if let Some(Cell::Value(value)) = cell {
            return Err(Error::invalid(format!(
                "the {role} is of type {}, and no node",
                PropertyType::of(value)
            )));
        }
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

/// Whether a column has dates, and the next one times of day.
fn is_split(columns: &Columns, at: usize) -> bool {
    let is_clock = |cell: &[u8]| {
        matches!(cell, [b'0'..=b'9', b':', ..] | [b'0'..=b'2', b'0'..=b'9', b':', ..])
    };
    let is_date = |cell: &[u8]| !cell.contains(&b':') && !number::is_number(cell);
    at + 1 < columns.width
        && columns.cells(at + 1).next().is_some()
        && columns.cells(at + 1).all(is_clock)
        && columns.cells(at).all(is_date)
}
