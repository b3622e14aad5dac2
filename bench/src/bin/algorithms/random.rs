//! Samples and walks, beside a CSR that is asked one query at a time. The draws differ, so the
//! times are for each edge that was taken.

use std::cell::Cell;
use std::hint::black_box;

use anyhow::Result;
use fastrand::Rng;
use tersedb::Layout;
use tersedb_bench::{Csr, Race, Table, node};

use crate::cells;

const FANOUT: [usize; 2] = [15, 10];
const BATCH: usize = 1024;
const BATCHES: usize = 64;
const LENGTH: usize = 80;

pub fn table(sources: &[String]) -> Result<Table> {
    let mut table = Table::new(&["Nanoseconds an edge", "tersedb", "CSR", "over the CSR"]);
    for source in sources {
        let csr = Csr::load(source)?;
        let (graph, _) = csr.to_terse(Layout::Auto)?;
        let starts = csr.queries(BATCH * BATCHES).nodes;
        let (ids, all) = (Vec::from_iter(starts.iter().copied().map(node)), graph.analysis());
        let mut row = |name: &str, runners: [&dyn Fn() -> usize; 2]| -> Result<()> {
            let counts = [0; 2].map(Cell::new);
            let count = |at: usize| {
                counts[at].set(runners[at]());
                0
            };
            let times =
                Race::new(&[()]).each("tersedb", |()| count(0)).each("CSR", |()| count(1)).run()?;
            table.row(
                &format!("{name}, {}", csr.name),
                cells(&[0, 1].map(|at| times[at] / counts[at].get() as f64), 1.0),
            );
            Ok(())
        };
        let ours = || {
            let mut sampler = all.sampler(FANOUT.map(|count| count as u64)).seed(1);
            ids.chunks(BATCH)
                .flat_map(|batch| sampler.sample(batch))
                .flatten()
                .map(|hop| black_box(hop).targets.len())
                .sum()
        };
        let plain = || {
            let mut rng = Rng::with_seed(1);
            starts.chunks(BATCH).map(|batch| sample(&csr, batch, &mut rng)).sum()
        };
        row("two hops", [&ours, &plain])?;
        for (name, p, q) in [("uniform walks", 1.0, 1.0), ("node2vec", 0.5, 2.0)] {
            let ours = || {
                let walks = all.walker(LENGTH).node2vec(p, q).seed(1).walks(&ids);
                walks.map_or(0, |walks| walks.iter().map(|walk| walk.len() - 1).sum())
            };
            row(name, [&ours, &|| walk(&csr, &starts, p, q)])?;
        }
    }
    Ok(table)
}

/// By Floyd's way, into two columns for each hop.
fn sample(csr: &Csr, starts: &[u32], rng: &mut Rng) -> usize {
    let (mut frontier, mut count, mut indexes) = (starts.to_vec(), 0, Vec::new());
    for fanout in FANOUT {
        frontier.sort_unstable();
        frontier.dedup();
        let (mut sources, mut targets) = (Vec::new(), Vec::new());
        for &u in &frontier {
            let list = csr.list(u);
            if list.len() <= fanout {
                targets.extend_from_slice(list);
            } else {
                indexes.clear();
                for newest in list.len() - fanout..list.len() {
                    let index = rng.usize(..=newest);
                    indexes.push(if indexes.contains(&index) { newest } else { index });
                }
                targets.extend(indexes.iter().map(|&index| list[index]));
            }
            sources.resize(targets.len(), u);
        }
        count += black_box(sources).len();
        frontier = black_box(targets);
    }
    count
}

/// A biased step is by rejection.
fn walk(csr: &Csr, starts: &[u32], p: f64, q: f64) -> usize {
    let (mut rng, mut rows, mut count) = (Rng::with_seed(1), vec![0; starts.len() * LENGTH], 0);
    let biases = [p, 1.0, q].map(|divisor| p.min(q).min(1.0) / divisor);
    for (row, &start) in rows.chunks_mut(LENGTH).zip(starts) {
        row[0] = start;
        for at in 1..LENGTH {
            let list @ [_, ..] = csr.list(row[at - 1]) else { break };
            count += 1;
            row[at] = loop {
                let next = list[rng.usize(..list.len())];
                if at == 1 || biases == [1.0; 3] {
                    break next;
                }
                let (before, dart) = (row[at - 2], rng.f64());
                let [back, near, far] = biases.map(|bias| dart < bias);
                let is_near = || near == far || csr.list(before).binary_search(&next).is_ok();
                if if next == before {
                    back
                } else if is_near() {
                    near
                } else {
                    far
                } {
                    break next;
                }
            };
        }
    }
    black_box(rows);
    count
}
