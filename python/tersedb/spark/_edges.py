"""A DataFrame's edges, in the columns and the types that the tasks take."""

from dataclasses import dataclass
from typing import Any

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as f
from pyspark.sql import types as t

from .. import _native
from ..errors import InputError

ROLES = ("source", "target", "label", "weight")

_TEXT = (t.StringType, t.CharType, t.VarcharType, t.BinaryType)


@dataclass(frozen=True)
class Edges:
    rows: DataFrame
    """The columns that it has of `ROLES`. Names are binary, which Spark sorts as we do."""
    nodes: DataFrame
    """One column, `node`, with repeats."""
    notes: list[str]

    @classmethod
    def of(cls, df: DataFrame | None, nodes: DataFrame | None, columns: dict[str, Any]) -> "Edges":
        if not isinstance(df, DataFrame) or not isinstance(nodes, DataFrame | None):
            raise TypeError("the edges and any nodes must be Spark's DataFrames")
        if unknown := columns.keys() - ROLES:
            raise TypeError(f"write_graph() got an unexpected keyword argument {min(unknown)!r}")
        if len(df.columns) < 2:
            raise InputError(f"an edge needs two columns, and the DataFrame has {df.columns}")
        if nodes is not None and len(nodes.columns) != 1:
            raise InputError(f"nodes must have one column, and has {nodes.columns}")
        places, notes = _native.roles(df.columns, columns)
        chosen = {role: f"_{at}" for role, at in zip(ROLES, places, strict=True) if at is not None}
        df = df.toDF(*(f"_{at}" for at in range(len(df.columns))))
        df = df.select(*(f.col(column).alias(role) for role, column in chosen.items()))

        if isinstance(df.schema["target"].dataType, t.ArrayType):
            raise InputError("the targets are lists; `explode` gives each a row")
        kinds = {field.name: field.dataType for field in df.schema}
        ends = {role: kinds[role] for role in ROLES[:2]}
        if nodes is not None:
            nodes = nodes.toDF("node")
            ends["node"] = nodes.schema["node"].dataType
        key = _key_type(ends)
        types = {"source": key, "target": key, "label": "binary"}
        if "weight" in kinds:
            types["weight"] = _weight_type(kinds["weight"])
        rows = df.select(*(_cast(role, kinds[role], types[role]) for role in chosen))
        named = rows.select(f.explode(f.array("source", "target")).alias("node"))
        if nodes is not None:
            named = named.union(nodes.select(_cast("node", ends["node"], key)))
        return cls(rows, named, notes)

    def type_of(self, role: str) -> str | None:
        return dict(self.rows.dtypes).get(role)

    def turned(self) -> DataFrame:
        """The incoming arcs, which have no weights."""
        rows = self.rows.drop("weight")
        return rows.toDF("target", "source", *rows.columns[2:])

    def both_ways(self) -> DataFrame:
        """Two arcs for each edge, and one for a loop."""
        arc, back = (
            f.struct(f.col(one).alias("source"), f.col(other).alias("target"))
            for one, other in [ROLES[:2], ROLES[1::-1]]
        )
        arcs = f.when(f.col("source") == f.col("target"), f.array(arc)).otherwise(
            f.array(arc, back)
        )
        return self.rows.select(f.inline(arcs), *self.rows.columns[2:])


def _is_whole(kind: t.DataType) -> bool:
    return isinstance(kind, t.IntegralType) or (isinstance(kind, t.DecimalType) and kind.scale == 0)


def _key_type(kinds: dict[str, t.DataType]) -> str:
    """If one column has names, all have."""
    for role, kind in kinds.items():
        if not _is_whole(kind) and not isinstance(kind, _TEXT):
            raise InputError(
                f"a {role} is an integer or text, and not {kind.simpleString()}; cast it"
            )
    if not all(map(_is_whole, kinds.values())):
        return "binary"
    return "decimal(38,0)" if any(isinstance(k, t.DecimalType) for k in kinds.values()) else "long"


def _weight_type(kind: t.DataType) -> str:
    if not isinstance(kind, t.NumericType | t.BooleanType):
        advice = "cast it, or pass weight=None"
        raise InputError(f"a weight is a number, and not {kind.simpleString()}; {advice}")
    return "long" if _is_whole(kind) or isinstance(kind, t.BooleanType) else "double"


def _cast(name: str, kind: t.DataType, to: str) -> Column:
    column = f.col(name)
    if to == "binary" and not isinstance(kind, t.BinaryType):
        column = column.cast("string")
    # What does not fit becomes null, and so an error, whatever Spark's ANSI mode.
    column = column.try_cast(to)
    return (f.coalesce(column, f.lit(b"")) if name == "label" else column).alias(name)
