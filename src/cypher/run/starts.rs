//! The steps that start from no node: a scan of many, or a seek by id.

use std::ops::Range;

use super::operators::list;
use super::worker::{RowConsumer, StepState, Worker};
use crate::column::PropertyType;
use crate::cypher::datum::{Datum, hash_of};
use crate::cypher::fault::Flow;
use crate::cypher::plan::steps::{NodeScan, NodeSeek, SeekKey};
use crate::graph::{NodeId, NodeKey};

impl<'a> Worker<'a> {
    pub(super) fn scan(
        &mut self,
        scan: &'a NodeScan,
        state: &mut StepState<'a>,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        let window = self.window.take_if(|window| window.0 == scan.state).map(|window| window.1);
        state.scans +=
            u64::from(window.is_none() && (scan.join.is_some() || !scan.filters.is_empty()));
        if state.scans < 2 {
            return self.scan_within(scan, window.unwrap_or(0..u64::MAX), next);
        }
        let hash = |worker: &mut Self, side: usize| {
            scan.join
                .as_ref()
                .map_or(Ok(0), |join| worker.eval(&join[side]).map(|own| hash_of(&[own])))
        };
        if state.scans == 2 {
            self.scan_within(scan, 0..u64::MAX, &mut |worker, _| {
                state.scanned.push((hash(worker, 0)?, worker.node(scan.slot)));
                state.charge.add(24)
            })?;
            state.scanned.sort_unstable();
        }
        let (all, wanted) = (&state.scanned, hash(self, 1)?);
        all[all.partition_point(|own| own.0 < wanted)..]
            .iter()
            .take_while(|own| own.0 == wanted)
            .try_for_each(|&(_, node)| {
                self.set_node(scan.slot, node);
                self.tick(1).and_then(|()| next(self, 1))
            })
    }

    /// The window counts the nodes that the scan reads.
    fn scan_within(
        &mut self,
        scan: &'a NodeScan,
        mut window: Range<u64>,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        for (nodes, labels) in &scan.test.0 {
            let len = nodes.end - nodes.start;
            for node in (nodes.start + window.start.min(len)..nodes.start + window.end.min(len))
                .map(NodeId::new)
            {
                self.tick(1)?;
                self.set_node(scan.slot, node);
                if (labels.is_empty() || self.passes(Some(&scan.test), node)?)
                    && self.all_hold(&scan.filters)?
                {
                    next(self, 1)?;
                }
            }
            window = window.start.saturating_sub(len)..window.end.saturating_sub(len);
        }
        Ok(())
    }

    pub(super) fn seek(&mut self, seek: &'a NodeSeek) -> Flow<Vec<NodeId>> {
        let (values, catalog, mut found) = (self.eval(&seek.values)?, self.run.catalog, Vec::new());
        for value in if values.is_null() {
            &[]
        } else {
            list(&values).map_err(|halt| halt.at(seek.values.at))?
        } {
            self.tick(8)?;
            let whole = value
                .float()
                .filter(|number| number.fract() == 0.0 && (0.0..2f64.powi(64)).contains(number))
                .map(|number| number as u64);
            let whole = value
                .scalar()
                .and_then(|own| own.integer())
                .map_or(whole, |exact| exact.try_into().ok());
            match (&seek.by, value) {
                (SeekKey::Node, &Datum::Node(node)) => found.push(node),
                (SeekKey::Node, _) => {}
                (SeekKey::DenseId, _) => found
                    .extend(whole.filter(|&id| id < catalog.graph.node_count()).map(NodeId::new)),
                (SeekKey::Id(types), _) => found.extend(types.iter().filter_map(|&at| {
                    let own = &catalog.types[at];
                    let id = if own.properties[0].1 == PropertyType::Text {
                        NodeKey::from(value.text()?)
                    } else {
                        NodeKey::Int(whole?)
                    };
                    catalog
                        .graph
                        .node(
                            own.name.as_deref().map_or(id.clone(), |name| NodeKey::typed(name, id)),
                        )
                        .filter(|node| own.nodes.contains(node))
                })),
            }
        }
        found.sort_unstable();
        found.dedup();
        found
            .into_iter()
            .filter_map(|node| {
                self.passes(seek.test.as_ref(), node)
                    .map(|passes| passes.then_some(node))
                    .transpose()
            })
            .collect()
    }
}
