"""The tables of nodes and edges that a build or an update is given."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from ._columns import is_instance
from ._frames import ColumnsFrame, PandasFrame, PolarsFrame


class Subject(NamedTuple):
    """What a table's rows are, as the native module takes it."""

    has_nodes: bool
    types: tuple[str, str] = ("", "")
    labels: tuple[str, ...] = ()


def paths(data: Any) -> list[Any] | None:
    """The paths, if `data` is one or a list of them."""
    data = data if isinstance(data, list) else [data]
    return data if data and all(isinstance(one, str | os.PathLike) for one in data) else None


def table(data: Any) -> Any:
    """What the native module reads a table as."""
    if is_instance(data, "pandas", "DataFrame"):
        return PandasFrame(data)
    if is_instance(data, "polars", "DataFrame"):
        return PolarsFrame(data)
    if isinstance(data, Mapping):
        return ColumnsFrame(data)
    if not hasattr(data, "__arrow_c_stream__"):
        raise TypeError(
            f"a table is a path, a frame, Arrow or a dict of columns, not {type(data).__name__}"
        )
    return data


def listed(tables: Any, has_nodes: bool) -> Iterator[tuple[Subject, Any]]:
    """Each table of `node_tables` or `edge_tables`, with what its key says."""
    if tables is None:
        return
    if not isinstance(tables, Mapping):
        tables = {"": tables if isinstance(tables, list | tuple) else [tables]}
    for key, given in tables.items():
        names = list(key) if isinstance(key, tuple) else (key or "").split(":")
        if not all(isinstance(name, str) for name in names) or not names:
            raise TypeError(f"the key of a table is text, or a tuple of that, not {key!r}")
        if has_nodes:
            subject = Subject(True, (names[0], names[0]), tuple(names[1:]))
        elif len(names) in (1, 3):
            types = (names[0], names[2]) if len(names) == 3 else ("", "")
            subject = Subject(False, types, tuple(filter(None, [names[len(names) // 2]])))
        else:
            raise ValueError(
                f"an edge table is under a label or (source type, label, target type), not {key!r}"
            )
        is_parts = key and paths(given)
        for one in given if isinstance(given, list | tuple) and not is_parts else [given]:
            yield subject, one
