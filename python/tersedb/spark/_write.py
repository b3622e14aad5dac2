"""The stages of a build. Spark deals out ranges of rows, and each task sorts and encodes one."""

import os
from collections.abc import Callable
from itertools import chain
from typing import Any, Literal

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import types as t

from .. import _native
from .._handle import Path
from .._inputs import Report
from .._progress import Progress, listening
from ..errors import _with_keywords
from . import _pieces
from ._edges import Edges
from ._tasks import (
    MEMORY,
    Assignment,
    Batches,
    has_large_table,
    in_ranges,
    own_errors,
    with_targets,
)

Write = Callable[[_native.Task, pa.RecordBatchReader], bytes | None]


def write_graph(
    df: DataFrame | None,
    url: Path,
    name: str,
    directed: bool = True,
    shards: int | None = None,
    *,
    reverse: bool = False,
    nodes: DataFrame | None = None,
    keep: Literal["max", "min"] = "max",
    properties: str | list[str] | None = None,
    repeats: str | None = None,
    time: str | None = None,
    node_tables: Any = None,
    edge_tables: Any = None,
    layout: str = "auto",
    memory: int = MEMORY,
    progress: Progress = None,
    **columns: Any,
) -> Report:
    """Builds a graph on the executors, and publishes it at `url` in place of any dataset `name`.

    The columns are chosen by their names, as in any table, or by `source`, `target`, `label` and
    `weight`. `nodes` adds those without edges. Rows have no order, so an edge that comes twice
    keeps its greatest weight, or with `keep="min"` its least.

    `properties`, `repeats`, `time`, `node_tables` and `edge_tables` are those of `put_graph`, with
    DataFrames as the tables. With any of those, rows count as sorted by their weights and values.

    `shards` is the number of tasks in each stage, which Spark chooses by default. Each holds about
    `memory` bytes, and spills the rest. `df` is read several times, and must give the same rows.
    """
    if keep not in ("max", "min"):
        raise ValueError(f'keep is "max" or "min", not {keep!r}')
    if (shards is not None and shards < 1) or memory < 1:
        raise ValueError("shards and memory must be at least 1")
    if any(one is not None for one in (properties, repeats, time, node_tables, edge_tables)):
        tables = _pieces.parts(
            df,
            node_tables,
            edge_tables,
            columns
            | {key: one for key, one in [("properties", properties), ("time", time)] if one},
        )
        tables += _pieces.parts(None, None if nodes is None else nodes.toDF("id"), None, {})
        has_tables = any(part.subject and not part.subject.has_nodes for part in tables)
        how = {
            "directed": directed,
            "reverse": reverse or has_tables,
            "layout": layout,
            "keep": keep,
        }
        how["repeats"] = repeats or ("keep" if has_tables or time else "last")
        return _write_pieces(tables, os.fspath(url), name, how, shards, memory, progress)
    edges = Edges.of(df, nodes, columns)
    shape = {
        "directed": directed,
        "reverse": reverse,
        "names": edges.type_of("source") == "binary",
        "labels": edges.type_of("label") is not None,
        "weights": edges.type_of("weight") is not None,
        "floats": edges.type_of("weight") == "double",
        "in_pieces": False,
        "layout": layout,
    }
    build = _Build(_native.Plan.begin(os.fspath(url), name, shape), shards, memory, keep == "min")
    with own_errors(), listening(progress) as listener:
        begin = listener or (lambda *_: None)
        begin("nodes", 0, None)
        build.keys("nodes", edges.nodes, shards)
        if shape["labels"]:
            begin("labels", 0, None)
            build.keys("labels", edges.rows.select("label"), None)
        begin("outgoing", 0, None)
        counts = build.arcs("outgoing", edges.rows if directed else edges.both_ways())
        if reverse and directed:
            begin("incoming", 0, None)
            build.arcs("incoming", edges.turned())
        begin("publishing", 0, None)
        build.plan.publish()
    return Report(list(map(_with_keywords, edges.notes)), *counts, 0)


def _write_pieces(
    tables: list[_pieces.Part],
    url: str,
    name: str,
    how: dict[str, Any],
    shards: int | None,
    memory: int,
    progress: Progress,
) -> Report:
    unused = dict.fromkeys(["names", "labels", "weights", "floats"], False)
    plan, pieces = _native.Plan.begin(url, name, how | unused | {"in_pieces": True}), []
    with own_errors(), listening(progress) as listener:
        _pieces.check_ends(tables)
        for done, part in enumerate(tables):
            (listener or (lambda *_: None))("tables", done, len(tables))
            pieces += _pieces.write(part, Assignment(plan.encode(), memory), shards, how)
        counts = plan.add("outgoing", [bytes(row.piece) for row in pieces])
        plan.publish()
    return Report(list(dict.fromkeys(note for row in pieces for note in row.notes)), *counts, 0)


class _Build:
    def __init__(self, plan: _native.Plan, shards: int | None, memory: int, least: bool) -> None:
        self.plan, self._shards, self._memory, self._keeps_least = plan, shards, memory, least

    def keys(self, role: str, keys: DataFrame, shards: int | None) -> None:
        (column,) = keys.columns
        ranges = in_ranges(keys.distinct(), shards, column)
        self._write(role, ranges, lambda task, rows: task.write_keys(rows, column))

    def arcs(self, role: str, arcs: DataFrame) -> tuple[int, int]:
        """Ranges of whole arcs, and not of sources, so that a hub is shared among tasks."""
        is_large, least = has_large_table(self.plan, self._memory), self._keeps_least
        arcs = self._with_dense_targets(arcs) if is_large else arcs
        order = [column for column in ("source", "label", "target") if column in arcs.columns]
        ranges = in_ranges(arcs, self._shards, *order)
        return self._write(
            role, ranges, lambda task, rows: task.write_arcs(rows, role, is_large, least)
        )

    def _with_dense_targets(self, arcs: DataFrame) -> DataFrame:
        assignment = Assignment(self.plan.encode(), self._memory)

        def translate(batches: Batches) -> Batches:
            task = assignment.start()
            for batch in filter(len, batches):
                yield with_targets(batch, pa.table(task.translate(batch, True))[0].cast(pa.int64()))

        dense = t.StructField("target", t.LongType())
        schema = t.StructType([dense if one.name == "target" else one for one in arcs.schema])
        return in_ranges(arcs, self._shards, "target", "source").mapInArrow(translate, schema)

    def _write(self, role: str, ranges: DataFrame, write: Write) -> tuple[int, int]:
        assignment = Assignment(self.plan.encode(), self._memory)

        def describe(batches: Batches) -> Batches:
            batches = iter(batches)
            if (first := next(batches, None)) is not None:
                rows = pa.RecordBatchReader.from_batches(first.schema, chain([first], batches))
                if shard := write(assignment.start(), rows):
                    yield pa.record_batch({"shard": [shard]})

        written = ranges.mapInArrow(describe, "shard binary").collect()
        return self.plan.add(role, [bytes(row.shard) for row in written])
