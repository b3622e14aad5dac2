//! The edges that a builder has been given, until all names and labels are known.

use rayon::prelude::*;

use super::interner::{Interned, Interner};
use super::numbering::{DeclaredIds, Numbering};
use super::packed::{IdPacker, unpack};
use super::rows::{Row, Rows, sort_key};
use super::sorted::{ArcSorter, ArcWidths, SortedArcs, working_share};
use super::types::write_typed;
use crate::column::{Weight, WeightKind};
use crate::error::{Error, Result, quoted};
use crate::graph::arcs::DenseArc;
use crate::graph::nodes::Nodes;
use crate::graph::tables::Tables;
use crate::graph::{Edge, NodeKey, Structure};
use crate::map::Map;
use crate::options::BuildOptions;
use crate::section::{Sections, View, draft};
use crate::set_list::PairSorter;
use crate::spill::{Entries, EntrySorter, Spool};

/// The staged edges that are translated together.
const RECORDS_AT_ONCE: usize = 1 << 13;

/// Reads a name as an integer id.
pub(super) type ParseId = fn(&[u8]) -> Option<u64>;

pub(super) struct Pending {
    /// Edges between integers, with neither label nor weight: most are, and they go straight to be sorted.
    pub pairs: PairSorter,
    /// All other edges, as they came: source, target, then the label and the weight if they have them.
    staged: Spool<u64>,
    /// Whether a staged edge has a label, and a weight.
    extras: (bool, bool),
    /// Present once a node has a name. Sources and targets are then its numbers.
    names: Option<Interner>,
    pub typed: IdPacker,
    labels: Interner,
    pub declared: DeclaredIds,
    pub rows: Rows,
    /// Until there are names, or edges with properties.
    pub takes_pairs: bool,
    options: BuildOptions,
}

/// The edges in order, between the user's integers or between the dense ids of `keys`.
pub(super) struct ResolvedEdges {
    pub arcs: SortedArcs,
    pub keys: Option<(Sections, Nodes)>,
    pub labels: Option<Sections>,
    pub declared: DeclaredIds,
    pub rows: Rows,
    /// Those of the edges, in the order of the arcs.
    pub edge_rows: Option<Entries>,
}

impl Pending {
    pub fn new(options: &BuildOptions) -> Self {
        Self {
            pairs: PairSorter::new(&working_share(options)),
            staged: Spool::new(options),
            extras: (false, false),
            names: None,
            typed: IdPacker::new(&options.share(4)),
            labels: Interner::new(&options.share(8)),
            declared: DeclaredIds::new(options),
            rows: Rows::new(options),
            takes_pairs: true,
            options: options.clone(),
        }
    }

    pub fn set_options(&mut self, options: &BuildOptions) {
        self.pairs.set_options(&working_share(options));
        self.staged.set_options(options);
        self.names.iter_mut().for_each(|names| names.set_options(&working_share(options)));
        self.typed.set_options(&options.share(4));
        self.labels.set_options(&options.share(8));
        self.declared.set_options(options);
        self.rows.set_options(options);
        self.options = options.clone();
    }

    #[inline]
    pub fn has_names(&self) -> bool {
        self.names.is_some()
    }

    /// Adds an edge, which has a label and a weight exactly if every other one has.
    pub fn add(&mut self, edge: &Edge<'_>, row: &Row) -> Result<()> {
        edge.label.iter().try_for_each(|label| Interner::check(label))?;
        self.admit([&edge.source, &edge.target])?;
        let (source, target) = (self.number(&edge.source)?, self.number(&edge.target)?);
        self.extras = (edge.label.is_some(), edge.weight.is_some());
        if !row.is_empty() {
            self.stage_pairs()?;
            self.rows.add_edge(self.staged.len() / record_len(self.extras) as u64, row)?;
        } else if self.extras == (false, false) && self.takes_pairs {
            return self.pairs.push(source, target);
        }
        let label = edge.label.as_ref().map(|label| self.labels.intern(label)).transpose()?;
        self.staged.extend(&[source, target]);
        self.staged.extend(label.as_slice());
        match edge.weight {
            Some(Weight::Int(weight)) => {
                self.staged.extend(&[WeightKind::Int as u64, weight.cast_unsigned()])
            }
            Some(Weight::Float(weight)) => {
                self.staged.extend(&[WeightKind::Float as u64, weight.to_bits()])
            }
            None => {}
        }
        self.staged.check()
    }

    /// Adds edges with neither label nor weight, to others like them between names.
    #[cfg(feature = "text")]
    pub fn add_named(&mut self, batches: &[&[&[u8]]]) -> Result<()> {
        let names = self.names.as_mut().expect("the edges so far have names");
        names.intern_batches(batches, |numbers| self.staged.extend(numbers))?;
        self.staged.check()
    }

    /// Adds edges without weights, to others like them between names. Their ends have their numbers.
    #[cfg(feature = "text")]
    pub fn add_numbered(&mut self, ends: &[[u64; 2]], label: Option<&[u8]>) -> Result<()> {
        match label.map(|label| self.labels.intern(label)).transpose()? {
            Some(label) => ends
                .iter()
                .for_each(|&[source, target]| self.staged.extend(&[source, target, label])),
            None => self.staged.extend(ends.as_flattened()),
        }
        self.staged.check()
    }

    pub fn add_node(&mut self, key: &NodeKey<'_>) -> Result<()> {
        self.admit([key])?;
        let id = self.number(key)?;
        if !self.has_names() {
            self.declared.insert(id);
        }
        Ok(())
    }

    /// Checks every name before any of them turns the ids into names.
    fn admit<const N: usize>(&mut self, keys: [&NodeKey<'_>; N]) -> Result<()> {
        let mut named = false;
        for key in keys.into_iter().filter(|key| !matches!(key, NodeKey::Int(_))) {
            match key {
                NodeKey::Typed(typed) if matches!(typed.id, NodeKey::Int(_)) => {}
                key => key.with_bytes(Interner::check)?,
            }
            named = true;
        }
        if named { self.use_names() } else { Ok(()) }
    }

    fn number(&mut self, key: &NodeKey<'_>) -> Result<u64> {
        if let NodeKey::Typed(typed) = key
            && let Some(number) = self.typed.number(typed)?
        {
            return Ok(number);
        }
        match (&mut self.names, key) {
            (Some(names), _) => key.with_bytes(|name| names.intern(name)),
            (None, NodeKey::Int(id)) => Ok(*id),
            (None, _) => unreachable!("a name is admitted first"),
        }
    }

    /// From now on all edges are staged, so that they keep their order.
    fn stage_pairs(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.takes_pairs) {
            return Ok(());
        }
        let pairs = std::mem::replace(&mut self.pairs, PairSorter::new(&self.options)).abandon()?;
        pairs.for_each(|source, target| {
            self.staged.extend(&[source, target]);
            Ok(())
        })
    }

    /// Gives every edge so far the empty label or the weight 1, where it lacks one of these.
    #[cfg(feature = "text")]
    pub fn widen(&mut self, extras: (bool, bool)) -> Result<()> {
        self.stage_pairs()?;
        let had = std::mem::replace(&mut self.extras, extras);
        let label = (extras.0 && !had.0).then(|| self.labels.intern(b"")).transpose()?;
        let weight: &[u64] = if extras.1 && !had.1 { &[WeightKind::Int as u64, 1] } else { &[] };
        let earlier = std::mem::replace(&mut self.staged, Spool::new(&self.options)).finish()?;
        let (mut reader, mut record) = (earlier.reader(), vec![0; record_len(had)]);
        while reader.read_exact(&mut record)? {
            for words in [&record[..2], label.as_slice(), &record[2..], weight] {
                self.staged.extend(words);
            }
        }
        self.staged.check()
    }

    /// Makes every integer id so far a name.
    pub fn use_names(&mut self) -> Result<()> {
        if self.has_names() {
            return Ok(());
        }
        self.stage_pairs()?;
        let options = &self.options;
        let names = self.names.insert(Interner::new(&working_share(options)));
        let mut number = |id: u64| NodeKey::Int(id).with_bytes(|name| names.intern(name));
        let earlier = std::mem::replace(&mut self.staged, Spool::new(options)).finish()?;
        let (mut reader, mut record) = (earlier.reader(), vec![0; record_len(self.extras)]);
        while reader.read_exact(&mut record)? {
            self.staged.extend(&[number(record[0])?, number(record[1])?]);
            self.staged.extend(&record[2..]);
        }
        let declared = std::mem::replace(&mut self.declared, DeclaredIds::new(options));
        declared.finish()?.for_each(|id| number(id).map(drop))
    }

    /// Sorts the edges. With `parse_id`, their names are integers after all.
    pub fn resolve(
        mut self,
        directed: bool,
        structure: Structure,
        tables: &mut Tables,
        parse_id: Option<ParseId>,
        options: &BuildOptions,
    ) -> Result<ResolvedEdges> {
        let Structure { labels: labeled, weights, .. } = structure;
        if self.takes_pairs && !labeled && weights.is_none() {
            let mut sorter = ArcSorter::new(true, options);
            if directed {
                sorter = self.pairs.into();
            } else {
                let push = |source, target| {
                    sorter.push_edge(DenseArc { source, label: 0, target }, 0, false)
                };
                self.pairs.abandon()?.for_each(push)?;
            }
            return Ok(ResolvedEdges {
                arcs: sorter.finish()?,
                keys: None,
                labels: None,
                declared: self.declared,
                rows: self.rows,
                edge_rows: None,
            });
        }

        let (names, labels) =
            (self.names.map(Interner::finish).transpose()?, self.labels.finish()?);
        let packed = self.typed.finish()?;
        let to_map = |names: &Interned| names.to_map(&working_share(options));
        let write_keys = |names: &Interned| {
            let sections = draft(options, |out| match tables.has_types() {
                true => write_typed(
                    (names, &packed),
                    tables,
                    structure.names,
                    &working_share(options),
                    out,
                ),
                false => Numbering::write_names(&to_map(names)?, out).map(drop),
            })?;
            Nodes::open(&sections, tables).map(|nodes| (sections, nodes))
        };
        let keys = names.as_ref().filter(|_| parse_id.is_none()).map(write_keys).transpose()?;
        let label_sections = labeled.then(|| to_map(&labels)).transpose()?;

        let label_map = label_sections.as_ref().map(Map::open).transpose()?;
        let node_id = |name: &[u8]| {
            known(
                name,
                parse_id.map_or_else(
                    || Some(keys.as_ref()?.1.node(&name.into())?.index()),
                    |parse| parse(name),
                ),
            )
        };
        if let (Some(names), Some(_)) = (&names, parse_id) {
            names.for_each(|name| node_id(name).map(|id| self.declared.insert(id)))?;
        }
        let mut nodes = names.as_ref().map(|names| names.translator(node_id));
        let unpacked =
            keys.as_ref().filter(|_| tables.has_types()).map(|(_, nodes)| packed.translator(nodes));

        let mut labels = labels
            .translator(|name: &[u8]| known(name, label_map.as_ref().and_then(|map| map.id(name))));

        let mut sorter = match keys.as_ref().filter(|_| weights.is_none()) {
            Some((_, nodes)) => ArcSorter::dense(
                ArcWidths::of(nodes.len(), label_map.as_ref().map(Map::len)),
                self.rows.has_edges(),
                options,
            ),
            None => {
                ArcSorter::new(!labeled && weights.is_none() && !self.rows.has_edges(), options)
            }
        };
        let mut edge_rows = self.rows.has_edges().then(|| EntrySorter::new(&options.share(3)));
        let (row_tape, mut row, mut key, mut number) =
            (self.rows.take_edges(options)?, Vec::new(), Vec::new(), 0u64);
        let mut rows = row_tape.reader();
        rows.read_framed(&mut row)?;
        let staged = self.staged.finish()?;
        let (mut reader, width) = (staged.reader(), record_len(self.extras));
        let (mut records, mut left) =
            (vec![0; staged.len().min((width * RECORDS_AT_ONCE) as u64) as usize], staged.len());
        while left > 0 {
            records.truncate(left.min(records.len() as u64) as usize);
            reader.read_exact(&mut records)?;
            left -= records.len() as u64;
            // Loops of their own, so that the cache misses overlap.
            if let Some(nodes) = &mut nodes {
                let ends = records.chunks_exact_mut(width).flat_map(|record| &mut record[..2]);
                for end in ends.filter(|end| unpack(**end).is_none()) {
                    *end = nodes.translate(*end)?;
                }
            }
            if let Some(dense) = &unpacked {
                let ends = records
                    .par_chunks_mut(width)
                    .with_min_len(512)
                    .flat_map_iter(|record| &mut record[..2]);
                ends.try_for_each(|end| {
                    unpack(*end).map_or(Ok(()), |node| {
                        dense(node)
                            .ok_or_else(|| Error::invalid("a node has no id"))
                            .map(|id| *end = id)
                    })
                })?;
            }
            for record in records.chunks_exact(width) {
                let (source, target) = (record[0], record[1]);
                let label = if labeled { labels.translate(record[2])? } else { 0 };
                let weight = match (weights, record) {
                    (Some(WeightKind::Float), &[.., kind, bits])
                        if kind == WeightKind::Int as u64 =>
                    {
                        (bits.cast_signed() as f64).to_bits()
                    }
                    (Some(_), &[.., bits]) => bits,
                    _ => 0,
                };
                let arc = DenseArc { source, label, target };
                sorter.push_edge(arc, weight, directed)?;
                if let Some(sorter) = &mut edge_rows
                    && let Some(cells) = row.strip_prefix(&number.to_le_bytes())
                {
                    sort_key(
                        if directed { arc } else { arc.min(arc.reversed()) },
                        number,
                        &mut key,
                    );
                    sorter.push(&key, cells)?;
                    rows.read_framed(&mut row)?;
                }
                number += 1;
            }
        }
        drop((nodes, unpacked));
        let edge_rows = edge_rows.map(EntrySorter::finish).transpose()?;
        Ok(ResolvedEdges {
            arcs: sorter.finish()?,
            keys,
            labels: label_sections,
            declared: self.declared,
            rows: self.rows,
            edge_rows,
        })
    }
}

fn record_len((label, weight): (bool, bool)) -> usize {
    2 + usize::from(label) + 2 * usize::from(weight)
}

fn known(name: &[u8], id: Option<u64>) -> Result<u64> {
    id.ok_or_else(|| Error::invalid(format!("the name {} has no id", quoted(name))))
}
