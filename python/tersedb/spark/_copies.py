"""Reads a graph with properties, types or parallel edges, of which each machine pulls a copy."""

from collections.abc import Callable
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema

from .._graph import Graph
from .._handle import Origin
from .._properties import Table
from ..errors import InputError
from ._tasks import Assignment, Batches, own_errors

_ROWS_IN_A_TASK = 1 << 20

Rows = Callable[[Graph, int, int], tuple[Any, int]]
"""Gives the Arrow stream of one of so many parts, and the number of rows in all."""


def edges(graph: Graph, part: int, parts: int) -> tuple[Any, int]:
    return Table(lambda: graph._properties.edge_stream(part, parts), 0), graph.edge_count


def nodes(node_type: str | None) -> Rows:
    def rows(graph: Graph, part: int, parts: int) -> tuple[Any, int]:
        only, first, end = graph._node_range(node_type)
        start, stop = (first + (end - first) * at // parts for at in (part, part + 1))
        return Table(lambda: graph._properties.node_stream(only, start, stop), 0), end - first

    return rows


def read(spark: SparkSession, assignment: Assignment, name: str, rows: Rows) -> DataFrame:
    def stream(part: int, parts: int) -> tuple[pa.RecordBatchReader, int]:
        table, count = rows(Graph._open(Origin(""), assignment.start().copy(), name), part, parts)
        return pa.RecordBatchReader.from_stream(table), count

    def look(_: Batches) -> Batches:
        reader, count = stream(0, 1)
        yield pa.record_batch({"schema": [reader.schema.serialize().to_pybytes()], "rows": [count]})

    with own_errors():
        (row,) = (
            spark.range(1, numPartitions=1).mapInArrow(look, "schema binary, rows long").collect()
        )
    stored = pa.ipc.read_schema(pa.py_buffer(bytes(row["schema"])))
    schema = pa.schema({field.name: _for_spark(field.type) for field in stored})
    parts = min(max(1, -(-row["rows"] // _ROWS_IN_A_TASK)), 1000)

    def scan(indexes: Batches) -> Batches:
        for index in (index for batch in indexes for index in batch["id"].to_pylist()):
            for batch in stream(index, parts)[0]:
                try:
                    yield batch.cast(schema)
                except pa.ArrowInvalid as cause:
                    raise InputError(f"Spark has no type for a value: {cause}") from None

    return spark.range(parts, numPartitions=parts).mapInArrow(
        scan, from_arrow_schema(schema, prefer_timestamp_ntz=True)
    )


def _for_spark(kind: pa.DataType) -> pa.DataType:
    if isinstance(kind, pa.BaseExtensionType):
        return _for_spark(kind.storage_type)
    if pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind):
        return pa.list_(_for_spark(kind.value_type))
    if pa.types.is_timestamp(kind):
        return pa.timestamp("us", kind.tz and "UTC")
    nearest = {
        pa.large_string(): pa.string(),
        pa.large_binary(): pa.binary(),
        pa.uint64(): pa.decimal128(20, 0),
        pa.float16(): pa.float32(),
    }
    return nearest.get(kind, kind)
