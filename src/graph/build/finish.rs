//! The end of a build: the shape is written, and then the columns.

use super::GraphBuilder;
use super::columns::DealtColumns;
use super::pending::Pending;
use super::rows::{Field, FieldRole, PlacedRows};
use super::write::{EdgeRules, UnwrittenParts, write_shape};
use crate::error::{Error, Result, quoted};
use crate::graph::Graph;
use crate::graph::stored::GraphHead;
use crate::graph::tables::{TableId, Tables};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};

impl GraphBuilder {
    /// Builds the graph outside any store.
    pub fn build(self) -> Result<Graph> {
        Graph::open(&draft(&self.options().clone(), |out| self.encode(out))?)
    }

    /// Whether it was given nothing.
    pub(in crate::graph) fn is_unused(&self) -> bool {
        self.pending.is_none()
    }

    /// Builds the graph without its columns, and gives their rows instead.
    pub(in crate::graph) fn draft(self) -> Result<(Graph, PlacedRows, Report)> {
        let (options, mut outcome) = (self.options().clone(), None);
        let sections = draft(&options, |out| {
            let (rest, rows, tables) = self.write_shape(out)?;
            outcome = Some((rows, rest.report));
            rest.write(&tables, &options, out)
        })?;
        let (rows, report) = outcome.expect("it was written");
        Ok((Graph::open(&sections)?, rows, report))
    }

    /// Writes the graph without columns, under these tables.
    pub(in crate::graph) fn encode_under(
        mut self,
        tables: &Tables,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let options = self.options().clone();
        *self.tables = tables.clone();
        self.write_shape(out)?.0.write(tables, &options, out)
    }

    fn write_shape(
        self,
        out: &mut SectionWriter<'_>,
    ) -> Result<(UnwrittenParts, PlacedRows, Tables)> {
        self.failure.check()?;
        self.extras.map_or(Ok(()), |extras| self.check_extras(extras))?;
        let (directed, structure) = (self.is_directed(), self.structure);
        let (repeats, mut tables) = (self.repeats().unwrap_or_default(), *self.tables.clone());
        if repeats.needs_weights() && structure.weights.is_none() && self.extras.is_some() {
            return Err(Error::invalid(format!(
                "the rule {repeats} for repeats needs weights, and the edges have none; the rule count gives each edge the number of its repeats"
            )));
        }
        let options = self.options().clone().or_layout(structure.layout.unwrap_or_default());
        let mut pending = self.pending.map_or_else(|| Pending::new(&options), |pending| *pending);
        if structure.names || tables.has_types() {
            pending.use_names()?;
        }
        let parse_id = self.parse_id.filter(|_| !structure.names && !tables.has_types());
        let edges = pending.resolve(directed, structure, &mut tables, parse_id, &options)?;
        let (labels, weights, reverse) =
            (structure.labels, structure.weights.is_some(), structure.reverse && directed);
        let head =
            GraphHead { edge_count: 0, directed, labels, weights, reverse, layout: options.layout };
        let rules = EdgeRules { head, repeats, weights: structure.weights, parse_id };
        write_shape(edges, rules, &tables, &options, out).map(|(rest, rows)| (rest, rows, tables))
    }
}

impl Encode for GraphBuilder {
    const KIND: Kind = Kind::Graph;

    fn encode(mut self, out: &mut SectionWriter<'_>) -> Result<Report> {
        let options = self.options().clone().or_layout(self.structure.layout.unwrap_or_default());
        let mut rest = None;
        // Timelines are made from the shape, so that is then drafted first.
        let shape = match self.tables.time.clone() {
            Some(time) => {
                self.field(Field::new(None, &time.name, FieldRole::Property))?;
                let shape = draft(&options, |out| {
                    self.encode_shape(&options, out).map(|own| rest = Some(own))
                })?;
                Some(out.copy(&shape).and_then(|()| Graph::open(&shape))?)
            }
            None => self.encode_shape(&options, out).map(|own| rest = Some(own)).map(|()| None)?,
        };
        let UnwrittenColumns { columns, tables, starts, edge_count, report } =
            rest.expect("it was written");
        let len = |table| {
            if let TableId::Nodes(at) = table { starts[at + 1] - starts[at] } else { edge_count }
        };
        columns.write(&tables, len, shape.as_ref(), &options, out).map(|()| report)
    }
}

struct UnwrittenColumns {
    columns: DealtColumns,
    tables: Tables,
    /// The first node of each table, and then the count of all.
    starts: Vec<u64>,
    edge_count: u64,
    report: Report,
}

impl GraphBuilder {
    /// Writes all but the columns.
    fn encode_shape(
        self,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<UnwrittenColumns> {
        let time_kind = self.time_kind.clone();
        let (mut rest, rows, mut tables) = self.write_shape(out)?;
        let (starts, edge_count, report) =
            (rest.table_starts.clone(), rest.edge_count, rest.report);
        let mut columns = DealtColumns::of(rows, &tables, &starts, options)?;
        if rest.weights.is_none() {
            rest.weights = columns.take_weights(edge_count, options)?;
        }
        tables.time.iter().for_each(|time| columns.settle_time(&time.name, &time_kind));
        columns.list(&mut tables);
        if let Some(column) =
            tables.column(TableId::Edges, "weight", false).filter(|_| rest.weights.is_some())
        {
            return Err(Error::invalid(format!(
                "the edges have weights, so no other property may be called {}",
                quoted(column.name.as_bytes())
            )));
        }
        rest.write(&tables, options, out)?;
        Ok(UnwrittenColumns { columns, tables, starts, edge_count, report })
    }
}
