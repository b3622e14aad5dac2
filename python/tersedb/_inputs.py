"""Feeds a builder from whatever the user has."""

import os
import sys
import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from . import _native
from ._columns import batched, is_array, sequence, slices
from .errors import InputWarning, _with_keywords

Keywords = dict[str, Any]


@dataclass(frozen=True)
class Report:
    """What a build or an update guessed, and what it passed over."""

    notes: list[str]
    """Each guess about a file or a table. A doubtful one was also an `InputWarning`."""
    repeats: int
    """Edges, keys or values that were given again, and are stored once."""
    conflicts: int
    """Repeated edges that changed the weight."""
    absent: int
    """Removals of what was not there."""


def _is_instance(value: object, module: str, name: str) -> bool:
    """Imports nothing: without the module there is no instance."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_networkx(value: object) -> bool:
    return _is_instance(value, "networkx", "Graph")


class Feed:
    """A builder, and the notes on what it was given."""

    def __init__(self, builder: _native.Builder) -> None:
        self.builder = builder
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def files(self, action: str, data: Any, keywords: Keywords, *, text_is_path: bool) -> bool:
        """Reads `data` if it is a path or a list of them, and says whether it was."""
        kinds = (os.PathLike, str) if text_is_path else (os.PathLike,)
        if isinstance(data, str | os.PathLike):
            data = [data]
        elif not (isinstance(data, list) and data and all(isinstance(p, kinds) for p in data)):
            return False
        self._note(*self.builder.read_files(action, data, keywords))
        return True

    def columns(self, action: str, *columns: Any) -> None:
        for rows in slices(*columns):
            self.builder.add_columns(action, rows)

    def values(self, action: str, data: Any, keywords: Keywords) -> None:
        """Nodes, keys or numbers."""
        if self.files(action, data, keywords, text_is_path=False):
            return
        _refuse(keywords)
        if isinstance(data, bytes):
            raise TypeError("expected several values, not one of bytes")
        for batch in [data] if is_array(data) else batched(data):
            self.columns(action, batch)

    def entries(self, data: Any, keywords: Keywords) -> None:
        if isinstance(data, str | os.PathLike | list) or is_array(data):
            is_pairs = isinstance(data, list) and data and isinstance(data[0], tuple | list)
            if not is_pairs:
                return self.values("add", data, keywords)
        _refuse(keywords)
        for batch in batched(data.items() if isinstance(data, Mapping) else data):
            is_keys = isinstance(batch[0], str | bytes)
            self.columns("add", *([batch] if is_keys else _transposed(batch, [2], "an entry")))

    def lists(self, data: Any, keywords: Keywords) -> None:
        """Sets, or a tree's paths."""
        if not self.files("add", data, keywords, text_is_path=False):
            _refuse(keywords)
            for batch in batched(map(list, data)):
                values = [value for one in batch for value in one]
                self.builder.add_columns("add", [list(map(len, batch)), values])

    def edges(self, action: str, data: Any, keywords: Keywords) -> None:
        keywords = dict(keywords)
        if not isinstance(keywords.get("nodes", ""), str | os.PathLike):
            self.columns("add_nodes", keywords.pop("nodes"))
        if self.files(action, data, keywords, text_is_path=True):
            return
        if _is_instance(data, "pandas", "DataFrame") and not find_spec("pyarrow"):
            with tempfile.TemporaryDirectory() as folder:
                data.to_csv(path := os.path.join(folder, "frame.csv"), index=False)
                return self.edges(action, path, {"header": True, **keywords})
        if hasattr(data, "__arrow_c_stream__"):
            return self._note(*self.builder.read_arrow(action, data, keywords))
        keywords.pop("directed", None)
        if is_networkx(data):
            return self._networkx(action, data, keywords)
        labels, weights = keywords.pop("label", None), keywords.pop("weight", None)
        _refuse(keywords)
        if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data):
            matrix = data.tocoo(copy=True)
            matrix.sum_duplicates()
            weights = None if matrix.dtype == bool else matrix.data
            self.columns("add_nodes", np.arange(max(matrix.shape)))
            self.columns(action, matrix.row, matrix.col, None, weights)
        elif ends := _as_arrays(data):
            self.columns(action, *ends[:2], labels, ends[2] if len(ends) > 2 else weights)
        elif labels is not None or weights is not None:
            raise TypeError("label= and weight= go with arrays; a tuple holds its own")
        else:
            for batch in batched(data):
                self.columns(action, *_roles(_transposed(batch, [2, 3, 4], "an edge")))

    def _networkx(self, action: str, graph: Any, keywords: Keywords) -> None:
        label, weight = keywords.pop("label", None), keywords.pop("weight", "weight")
        _refuse(keywords)
        is_weighted = any(weight in data for *_, data in graph.edges(data=True))
        self.values("add_nodes", iter(graph), {})
        for batch in batched(graph.edges(data=True)):
            sources, targets, attributes = zip(*batch, strict=True)
            labels = [data.get(label, "") for data in attributes] if label else None
            weights = [data.get(weight, 1) for data in attributes] if is_weighted else None
            self.columns(action, sources, targets, labels, weights)

    def warn(self) -> None:
        for warning in self.warnings:
            warnings.warn(warning, InputWarning, stacklevel=4)

    def _note(self, notes: list[str], doubts: list[str]) -> None:
        self.notes += map(_with_keywords, notes)
        self.warnings += map(_with_keywords, doubts)


def _refuse(keywords: Keywords) -> None:
    for name in keywords:
        raise TypeError(f"unexpected keyword argument {name!r} for this kind of input")


def _as_arrays(data: Any) -> list[Any] | None:
    """Sources, targets and perhaps weights, if `data` is columns and not rows."""
    if is_array(data):
        array = np.asanyarray(data)
        if array.ndim != 2 or 2 not in array.shape:
            raise ValueError(f"an array of edges has the shape (n, 2) or (2, n), not {array.shape}")
        return list(array.T if array.shape[1] == 2 else array)
    is_columns = isinstance(data, tuple) and len(data) in (2, 3)
    if is_columns and all(is_array(one) or isinstance(one, list | range) for one in data):
        return [sequence(one) for one in data]
    return None


def _transposed(rows: list[Any], widths: list[int], what: str) -> list[Any]:
    for row in rows:
        is_row = isinstance(row, tuple | list | np.ndarray)
        if not is_row or len(row) not in widths or len(row) != len(rows[0]):
            lengths = " or ".join(map(str, widths))
            raise TypeError(f"{what} is a tuple of {lengths} values, like the others; not {row!r}")
    return list(zip(*rows, strict=True))


def _roles(columns: list[Any]) -> list[Any]:
    """The third of three is the label if it is text, and else the weight."""
    if len(columns) == 3 and not isinstance(columns[2][0], str | bytes):
        return [*columns[:2], None, columns[2]]
    return columns
