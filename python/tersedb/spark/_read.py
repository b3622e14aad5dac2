"""The stages of a read: a task for each range of the base, and then the changes."""

import os
from collections.abc import Callable

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession

from .. import _native
from .._handle import Path
from ..errors import InputError
from . import _copies
from ._tasks import (
    MEMORY,
    Assignment,
    Batches,
    has_large_table,
    in_ranges,
    own_errors,
    with_targets,
)

_TYPES = {
    "long": pa.int64(),
    "decimal(20,0)": pa.decimal128(20, 0),
    "double": pa.float64(),
    "string": pa.string(),
    "binary": pa.binary(),
}
_FEW_CHANGES = 1 << 20
"""Layers of up to so many bytes are sent to every executor, which spares the edges a shuffle."""

Columns = dict[str, str]


def read_graph(
    spark: SparkSession,
    url: Path,
    name: str,
    *,
    node_type: str | None = None,
    label_type: str = "string",
    memory: int = MEMORY,
) -> DataFrame:
    """The edges of a published graph: `source`, `target`, and any `label`, `weight` and properties.

    An undirected edge comes once, with its smaller end first. Nodes are `long` or `string`. For ids
    from 2^63 on, `node_type` is `"decimal(20,0)"`, and for text that is not UTF-8, `"binary"`.
    The DataFrame has the graph as it is now, whatever is pushed later.
    """
    plan = _native.Plan.find(os.fspath(url), name)
    assignment = Assignment(plan.encode(), memory)

    def look(_: Batches) -> Batches:
        yield pa.record_batch(
            {
                "facts": pa.array(
                    [list(map(int, assignment.start().outline() or ()))], pa.list_(pa.int64())
                )
            }
        )

    with own_errors():
        (row,) = spark.range(1, numPartitions=1).mapInArrow(look, "facts array<long>").collect()
    if not row.facts:
        edges = _copies.read(spark, assignment, name, _copies.edges)
        asked = {
            "source": node_type,
            "target": node_type,
            "label": None if label_type == "string" else label_type,
        }
        return edges.withColumns(
            {
                key: edges[key].cast(kind)
                for key, kind in asked.items()
                if kind and key in edges.columns
            }
        )
    has_names, has_labels, has_weights, has_floats, ranges = row.facts
    text, numbers = ("string", "binary"), ("long", "decimal(20,0)")
    node = _one_of(text if has_names else numbers, node_type, "node_type")
    columns = {"source": node, "target": node}
    if has_labels:
        columns["label"] = _one_of(text, label_type, "label_type")
    keys = dict(columns)
    if has_weights:
        columns["weight"] = "double" if has_floats else "long"

    def scan(
        count: int, to: Columns, read: Callable[[_native.Task, int], _native.Batches]
    ) -> DataFrame:
        def rows(indexes: Batches) -> Batches:
            for index in (index for batch in indexes for index in batch["id"].to_pylist()):
                for batch in read(assignment.start(), index):
                    yield from _cast(pa.table(batch), to).to_batches()

        return spark.range(count, numPartitions=max(count, 1)).mapInArrow(rows, _schema(to))

    def translate(batches: Batches) -> Batches:
        task = assignment.start()
        for batch in filter(len, batches):
            yield with_targets(
                batch, _cast(pa.table(task.translate(batch, False)), {"target": node})[0]
            )

    if has_large_table(plan, memory):
        dense = scan(
            ranges, columns | {"target": "long"}, lambda task, at: task.read_range(at, True)
        )
        edges = in_ranges(dense, ranges, "target", "source").mapInArrow(translate, _schema(columns))
    else:
        edges = scan(ranges, columns, lambda task, at: task.read_range(at, False))
    if not plan.layers_size:
        return edges
    changed = scan(1, keys, lambda task, _: task.read_changes(False))
    changed = changed.hint("broadcast" if plan.layers_size <= _FEW_CHANGES else "merge")
    kept = edges.join(changed, list(keys), "left_anti")
    return kept.unionByName(scan(1, columns, lambda task, _: task.read_changes(True)))


def read_nodes(
    spark: SparkSession, url: Path, name: str, type: str | None = None, *, memory: int = MEMORY
) -> DataFrame:
    """The nodes of a published graph, or those of one type, as `Graph.node_table` has them."""
    assignment = Assignment(_native.Plan.find(os.fspath(url), name).encode(), memory)
    return _copies.read(spark, assignment, name, _copies.nodes(type))


def _one_of(types: tuple[str, str], asked: str | None, setting: str) -> str:
    if asked not in (None, *types):
        raise ValueError(f"{setting} is {types[0]!r} or {types[1]!r} for this graph, not {asked!r}")
    return asked or types[0]


def _schema(columns: Columns) -> str:
    return ", ".join(f"{name} {kind}" for name, kind in columns.items())


def _cast(table: pa.Table, columns: Columns) -> pa.Table:
    try:
        return table.cast(pa.schema({name: _TYPES[kind] for name, kind in columns.items()}))
    except pa.ArrowInvalid as cause:
        raise InputError(f"{cause}; node_type or label_type gives a type that holds it") from None
