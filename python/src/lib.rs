//! `tersedb._native`: the library, as thinly as Python can take it.
//!
//! The package in `../tersedb` gives it its manners. Here a `store` opens `datasets`, whose handles
//! are in `graph` with its `algorithms`, its `events` and its `properties`, which have `values`,
//! and in `map` and `numbers`, and a `builder` takes `columns`, `files` or `tables`.
//! `remote` pushes and pulls, `shards` serves Spark, and `batches` PyTorch.
//! Whatever takes long, or uses threads, is a `job` on a `pool`. Failures become Python's in `errors`.

mod algorithms;
mod arrow_in;
mod arrow_out;
mod batches;
mod builder;
mod columns;
mod cypher;
mod datasets;
mod draft;
mod edge_rows;
mod errors;
mod events;
mod files;
mod graph;
mod job;
mod map;
mod numbers;
mod pool;
mod properties;
mod remote;
mod shards;
mod store;
mod tables;
mod values;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        algorithms::Algorithms,
        batches::{Links, Sampler},
        builder::Builder,
        cypher::{Engine, Rows},
        datasets::{Datasets, overwrite},
        events::Events,
        graph::Graph,
        map::Map,
        numbers::{BitVector, Multiset, PrefixSums, Set, SetList, Tree},
        pool::set_threads,
        properties::Properties,
        remote::{prune, transfer},
        shards::{Batch, Batches, Plan, Task, id_column, roles},
        store::{Store, Transaction, recover},
    };

    /// Runs the `terse` command, and gives its status.
    #[pyfunction]
    fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| terse::terse(arguments))
    }
}
