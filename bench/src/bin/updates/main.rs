//! Commits beside redb's and LMDB's, and what layers cost a reader.
//!
//! `bench/run updates [--only PART] GRAPH... [keys:KEY-LIST...]`, with graphs as for `graphs`. The
//! parts are `small`, `queried`, `batches`, `large`, `transactions`, `queries` and `opening`.
//! Stores are made in the temporary folder.

mod commits;
mod opening;
mod peers;
mod queries;
mod subject;
mod times;
mod transactions;

use anyhow::Result;
use tersedb_bench::Table;

use self::subject::Subject;

fn main() -> Result<()> {
    let mut sources: Vec<_> = std::env::args().skip(1).collect();
    let is_limited = sources.first().is_some_and(|first| first == "--only");
    let only = if is_limited { sources.drain(..2).nth(1) } else { None };
    let is_wanted = |part: &str| only.as_ref().is_none_or(|only| only == part);
    let subjects = sources.iter().map(|source| Subject::load(source));
    let subjects = subjects.chain([Ok(Subject::set())]).collect::<Result<Vec<_>>>()?;
    let parts = [
        ("small", commits::small as fn(&[Subject]) -> Result<Table>),
        ("queried", commits::queried),
        ("batches", commits::batches),
        ("large", commits::large),
        ("transactions", transactions::table),
    ];
    for (_, table) in parts.into_iter().filter(|(part, _)| is_wanted(part)) {
        println!("{}", table(&subjects)?);
    }
    if is_wanted("queries") {
        queries::tables(&subjects)?.iter().for_each(|table| println!("{table}"));
    }
    if is_wanted("opening") {
        println!("{}\n{}", opening::after_commits()?, opening::beside_a_writer()?);
    }
    Ok(())
}

fn row<const N: usize>(figures: [f64; N]) -> [String; N] {
    figures.map(|figure| format!("{figure:.2}"))
}

fn tenths<const N: usize>(figures: [f64; N]) -> [String; N] {
    figures.map(|figure| format!("{figure:.1}"))
}
