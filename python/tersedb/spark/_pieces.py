"""A graph with properties, node types or parallel edges, which is built in pieces.

Each task builds a graph by itself from some rows of one table, and a pull joins them.
"""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f
from pyspark.sql import types as t

from .. import _native
from .._inputs import Feed
from .._tables import Subject, listed
from ..errors import InputError
from ._tasks import Assignment, Batches


@dataclass(frozen=True)
class Part:
    """A table, and what its rows are. Plain edges have no subject."""

    rows: DataFrame
    subject: Subject | None
    keys: list[str]
    """The column of its ids, or those of its ends."""
    types: list[str]
    """The node type of each."""
    keywords: dict[str, Any]

    def key(self, at: int) -> Column:
        return _column(self.keys[at]).cast("string")


def _column(name: str) -> Column:
    return f.col("`{}`".format(name.replace("`", "``")))


def parts(df: Any, node_tables: Any, edge_tables: Any, keywords: dict[str, Any]) -> list[Part]:
    """The tables of nodes come first."""
    given: list[tuple[Subject | None, Any]] = [*listed(node_tables, True)]
    given += [(None, df)] * (df is not None) + [*listed(edge_tables, False)]
    if not all(isinstance(rows, DataFrame) for _, rows in given):
        raise TypeError("the edges and any tables must be Spark's DataFrames")
    found = []
    for subject, rows in given:
        own = {
            key: one
            for key, one in keywords.items()
            if subject is None or key == "time" or not isinstance(one, str) or one in rows.columns
        }
        if subject and subject.has_nodes:
            places: list[Any] = [_native.id_column(rows.columns)]
            own = {}
        else:
            roles = {key: one for key, one in own.items() if key != "properties"}
            places = [at or 0 for at in _native.roles(rows.columns, roles)[0][:2]]
            own |= {"source": int(places[0]) + 1, "target": int(places[1]) + 1}
        if None in places:
            raise InputError(
                f"a table of nodes needs a column called id, node or name, and has {rows.columns}"
            )
        keys = [rows.columns[at] for at in places]
        spaces = [key.partition("ID(")[2].removesuffix(")") if subject else "" for key in keys]
        types = [(subject.types[at] if subject else "") or space for at, space in enumerate(spaces)]
        found.append(Part(rows, subject, keys, types, own))
    return found


def check_ends(tables: list[Part]) -> None:
    """Refuses an end whose type has a table that lacks it."""
    ids: dict[str, DataFrame] = {}
    for part in (part for part in tables if len(part.keys) == 1 and part.types[0]):
        own = part.rows.select(part.key(0).alias("id"))
        ids[part.types[0]] = ids[part.types[0]].union(own) if part.types[0] in ids else own
    for part in (part for part in tables if len(part.keys) == 2):
        for at, name in enumerate(part.types):
            ends = part.rows.select(part.key(at).alias("id")).dropna()
            if name in ids and (lacking := ends.join(ids[name], "id", "left_anti").first()):
                raise InputError(f"no table of nodes of type {name!r} has the id {lacking.id!r}")


def write(
    part: Part, assignment: Assignment, shards: int | None, shape: dict[str, Any]
) -> list[Any]:
    """Builds a table's pieces, and gives the description and the notes of each."""
    ends = [part.key(at) for at in range(len(part.keys))]
    # The repeats of an edge, whichever way they point, and of an id meet in one task.
    place = ends if len(ends) == 1 else [f.least(*ends), f.greatest(*ends)]
    rows = part.rows.repartition(shards, *place) if shards else part.rows.repartition(*place)
    # Rows have no order, so they get one: the last is the greatest, or with keep="min" the least.
    nested = t.MapType | t.StructType | t.ArrayType | t.NullType
    names = [field.name for field in rows.schema if not isinstance(field.dataType, nested)]
    weight = (
        _native.roles(rows.columns, {k: v for k, v in part.keywords.items() if k != "properties"})[
            0
        ][3]
        if len(ends) == 2
        else None
    )
    names = names if weight is None else [rows.columns[weight], *names]
    rows = rows.sortWithinPartitions(
        [_column(name) for name in names], ascending=shape["keep"] == "max"
    )
    subject, keywords = part.subject, part.keywords
    empty = pa.RecordBatch.from_pylist([], part.rows.limit(0).toArrow().schema)

    def build(batches: Batches) -> Batches:
        batches, context = iter(batches), TaskContext.get()
        # A table without rows still has its columns.
        if (first := next(batches, None)) is None and context and context.partitionId():
            return
        first = empty if first is None else first
        stream = pa.RecordBatchReader.from_batches(first.schema, chain([first], batches))
        settings = {
            "layout": None,
            "memory": assignment.memory,
            "temp_dir": assignment.folder(),
            "progress": None,
        }
        feed = Feed(_native.Builder("graph", settings, directed=shape["directed"]), lambda: True)
        feed.builder.set_repeats(shape["repeats"])
        feed.piece(subject, stream, keywords)
        yield pa.record_batch(
            {
                "piece": [assignment.start().write_piece(feed.builder)],
                "notes": pa.array([feed.notes], pa.list_(pa.string())),
            }
        )

    return rows.mapInArrow(build, "piece binary, notes array<string>").collect()
