"""Feeds a builder from whatever the user has."""

import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _native
from ._columns import batched, is_array, is_instance, sequence, slices
from ._frames import ColumnsFrame, PandasFrame, PolarsFrame, name_of
from ._tables import Subject, listed, paths, table
from .errors import FileError, InputWarning, _with_keywords

Keywords = dict[str, Any]

_ENTRY_ROLES = ("key", "value", "score")
_ROLES = ("source", "target", "label", "weight", "time")
_SHAPES = "pass columns as a tuple, (sources, targets), and edges as a list of tuples"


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


_KEYWORDS = (
    "bipartite comment date_order delimiter directed encoding format header ids key label member "
    "missing nodes properties quotes repeats score skip_bad_lines source target time types value "
    "values weight"
)


def is_graph(value: object) -> bool:
    """Whether `value` is a graph of ours or of NetworkX, which has its own nodes and direction."""
    return isinstance(value, _native.Graph) or is_instance(value, "networkx", "Graph")


def _is_table(value: object) -> bool:
    is_series = is_array(value) and not hasattr(value, "columns")
    return (
        hasattr(value, "__arrow_c_stream__")
        and not is_series
        and not isinstance(value, _native.Map)
    )


class Feed:
    """A builder, and the notes on what it was given."""

    def __init__(self, builder: _native.Builder, is_directed: Callable[[], bool]) -> None:
        self.builder, self._is_directed = builder, is_directed
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.has_rule = False
        """Whether the user, or a table of edges, said what becomes of repeats."""
        self._tables: list[tuple[Subject, Any]] = []

    def files(self, action: str, data: Any, keywords: Keywords, *, text_is_path: bool) -> bool:
        """Reads `data` if it is a path or a list of them, and says whether it was."""
        kinds = (os.PathLike, str) if text_is_path else (os.PathLike,)
        if isinstance(data, str | os.PathLike):
            data = [data]
        elif not (isinstance(data, list) and data and all(isinstance(p, kinds) for p in data)):
            return False
        self._read(action, [], data, keywords)
        return True

    def graph(self, edges: Any, node_tables: Any, edge_tables: Any, keywords: Keywords) -> None:
        """Adds edges and tables, which are read in one pass where the edges are a table too."""
        self._tables = [*listed(node_tables, True), *listed(edge_tables, False)]
        keywords, has_edge_tables = (
            dict(keywords),
            any(not one.has_nodes for one, _ in self._tables),
        )
        if keywords.get("time") is None:
            keywords.pop("time", None)
        self.has_rule = has_edge_tables or keywords.get("repeats") is not None or "time" in keywords
        if (rule := keywords.pop("repeats", None)) is not None:
            self.builder.set_repeats(rule)
        is_table = _is_table(edges) or is_instance(edges, "pandas", "DataFrame") or paths(edges)
        if self._tables and (not is_table or is_graph(edges)):
            # Those say what the edges themselves are.
            own: Keywords = {
                key: keywords.pop(key)
                for key in ("label", "weight", "nodes")
                if key in keywords and edges is not None
            }
            is_array_of_times = _is_column(keywords.get("time"))
            own |= {"time": keywords.pop("time")} if is_array_of_times else {}
            self._read("add", [], [], keywords)
            keywords = own | {
                key: keywords[key] for key in ("directed", "properties", "time") if key in keywords
            }
        if edges is not None:
            self.edges("add", edges, keywords)

    def piece(self, subject: Subject | None, rows: Any, keywords: Keywords) -> None:
        """Adds one table, or plain edges."""
        self._tables = [(subject, rows)] if subject else []
        self._read("add", [] if subject else [rows], [], keywords)

    def _read(self, action: str, tables: list[Any], files: list[Any], keywords: Keywords) -> None:
        """Reads plain edges, and with them the tables that wait."""
        waiting, self._tables = self._tables, []
        keywords = {
            key: value
            for key, value in keywords.items()
            if value is not None or key not in ("properties", "types")
        }
        in_files = [(tuple(subject), paths(data)) for subject, data in waiting if paths(data)]
        keywords |= {"tables": in_files} if in_files else {}
        given = [(tuple(subject), table(data)) for subject, data in waiting if not paths(data)]
        ordered = [one for one in given if one[0][0]] + [(None, one) for one in tables]
        ordered += [one for one in given if not one[0][0]]
        if ordered:
            self._note(*self.builder.read_tables(action, ordered, files, keywords))
        else:
            self._note(*self.builder.read_files(action, files, keywords))

    @contextmanager
    def path_or_one(self, argument: str, data: Any, what: str) -> Iterator[None]:
        """Says that a `str` is read as a path, where it may have been meant as one key or node."""
        if not _may_be_no_path(data, what, argument.startswith("remove")):
            yield
            return
        one = tuple(data) if what == "edge" else int(data) if what == "member" else data
        advice = f"for one {what}, pass {argument}=[{one!r}]"
        self.doubt(f"{argument}={data!r} is read as a path; {advice}, and for a file, a Path")
        try:
            yield
        except FileError as error:
            if all(map(os.path.exists, data if what == "edge" else [data])):
                raise
            raise FileError(f"{error}; {advice}") from None

    def columns(self, action: str, *columns: Any) -> None:
        for rows in slices(*columns):
            self.builder.add_columns(action, rows)

    def values(self, action: str, data: Any, keywords: Keywords, columns: int = 1) -> None:
        """Nodes, keys or numbers. A table may have so many `columns`."""
        if self.files(action, data, keywords, text_is_path=False):
            return
        refuse(keywords)
        if isinstance(data, bytes):
            raise TypeError("expected several values, not one of bytes")
        if is_instance(data, "pandas", "DataFrame") and 1 <= data.shape[1] <= columns:
            if data.shape[1] < columns and data.index.name and data.index.dtype.kind == "O":
                self.doubt("the frame's index is left out; reset_index() makes it the keys")
            return self.columns(action, *(column for _, column in data.items()))
        if _is_table(data):
            return self.builder.add_table(action, data, columns)
        for batch in [data] if is_array(data) else batched(data):
            self.columns(action, batch)

    def entries(self, data: Any, keywords: Keywords) -> None:
        roles = {role: keywords[role] for role in _ENTRY_ROLES if keywords.get(role) is not None}
        if roles and is_instance(data, "pandas", "DataFrame"):
            labels = [*data.columns, *data.index.names]
            roles = {
                role: name_of(one) if isinstance(one, int) and one in labels else one
                for role, one in roles.items()
            }
            if (
                "key" not in roles
                and data.index.name is not None
                and all(isinstance(one, str) for one in roles.values())
            ):
                roles["key"] = name_of(data.index.name)
        keywords = {key: one for key, one in keywords.items() if key not in _ENTRY_ROLES} | roles
        if (table := _entry_table(data, roles)) is not None:
            if not all(isinstance(one, str | int) for one in roles.values()):
                keywords |= {role: role for role in table.names}
            return self._note(*self.builder.read_entries("add", table, keywords))
        if is_instance(data, "pandas", "Series") and data.index.dtype.kind not in "iu":
            data = data.items()
        is_pairs = isinstance(data, list) and data and isinstance(data[0], tuple | list)
        is_whole = isinstance(data, str | os.PathLike | list) or is_array(data) or _is_table(data)
        if is_whole and not is_pairs:
            return self.values("add", data, keywords, columns=2)
        refuse(keywords)
        for batch in batched(data.items() if isinstance(data, Mapping) else data):
            is_keys = isinstance(batch[0], str | bytes)
            self.columns("add", *([batch] if is_keys else _transposed(batch, [2], "an entry")))

    def keys(self, data: Any, keywords: Keywords) -> None:
        """Those to remove from a map."""
        keywords = {
            key: one for key, one in keywords.items() if key not in ("values", "value", "score")
        }
        named = {} if keywords.get("key") is None else {"key": keywords["key"]}
        if named and (_is_table(data) or is_instance(data, "pandas", "DataFrame")):
            return self._note(*self.builder.read_entries("remove", table(data), keywords))
        if not isinstance(data, str | os.PathLike) and not (
            isinstance(data, list) and data and all(isinstance(one, os.PathLike) for one in data)
        ):
            keywords.pop("key", None)
        self.values("remove", data, keywords)

    def lists(self, data: Any, keywords: Keywords) -> None:
        """Sets, or a tree's paths."""
        if not self.files("add", data, keywords, text_is_path=False):
            refuse(keywords)
            for batch in batched(map(list, data)):
                values = [value for one in batch for value in one]
                self.builder.add_columns("add", [list(map(len, batch)), values])

    def edges(self, action: str, data: Any, keywords: Keywords) -> None:
        keywords = dict(keywords)
        if not isinstance(keywords.get("nodes", ""), str | os.PathLike):
            self._nodes(action, keywords.pop("nodes"))
        with self.path_or_one("nodes", keywords.get("nodes"), "node"):
            self._edges(action, data, keywords)

    def _edges(self, action: str, data: Any, keywords: Keywords) -> None:
        if self.files(action, data, keywords, text_is_path=True):
            return
        if isinstance(data, _native.Graph):
            return self._stored(action, data, keywords)
        if is_instance(data, "pandas", "Series") and None not in data.index.names:
            data = data.to_frame("value" if data.name is None else data.name)
        if is_instance(data, "pandas", "DataFrame"):
            return self._frame(action, data, keywords)
        if is_instance(data, "polars", "DataFrame"):
            return self._table(action, PolarsFrame(data), keywords)
        if hasattr(data, "__arrow_c_stream__"):
            return self._table(action, data, keywords)
        if isinstance(data, Mapping) and all(isinstance(name, str) for name in data) and data:
            return self._table(action, ColumnsFrame(data), keywords)
        if action == "set_edges":
            raise TypeError("set_edges takes a table: a path, a frame or a dict of columns")
        if is_instance(data, "polars", "LazyFrame"):
            raise TypeError("collect() a LazyFrame first")
        keywords.pop("directed", None)
        if is_graph(data):
            return self._networkx(action, data, keywords)
        if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(data):
            return self._sparse(action, data, keywords)
        if keywords.get("time") is not None or self.builder.timed_roles():
            return self._events(action, data, keywords)
        labels, weights = keywords.pop("label", None), keywords.pop("weight", None)
        refuse(keywords)
        if isinstance(data, list):
            data = self._rows_or_columns(data)
        if ends := _as_arrays(data):
            self.columns(action, *ends[:2], labels, ends[2] if len(ends) > 2 else weights)
        elif labels is not None or weights is not None:
            raise TypeError("label= and weight= go with arrays; a tuple holds its own")
        else:
            for batch in batched(data):
                self.columns(action, *_roles(_transposed(batch, [2, 3, 4], "an edge")))

    def _events(self, action: str, data: Any, keywords: Keywords) -> None:
        """Arrays or tuples. `time` is an array, a place from 1, or a name for the last column."""
        named = {role: keywords.pop(role, None) for role in ("label", "weight")}
        time, roles = keywords.pop("time", None), self.builder.timed_roles()
        name = time if isinstance(time, str) else "time"
        if is_array(data) and np.ndim(data) == 2 and not _is_column(time):
            data = tuple(np.asarray(data).T)
        data = self._rows_or_columns(data) if isinstance(data, list) and _is_column(time) else data
        if is_array(data) or (isinstance(data, tuple) and data and all(map(_is_column, data))):
            columns = _as_arrays(data) if is_array(data) else [sequence(one) for one in data]
        else:
            columns = list(map(list, _transposed(list(data), [2, 3, 4, 5], "an edge")))
        columns = columns or [[], []]
        needed = [role for role in roles or [] if role not in named or named[role] is None]
        needed = [role for role in needed if role != "weight" or action == "add"]
        if not _is_column(time) and not len(columns[0]):
            time = []
        elif isinstance(time, str) and (len(columns) < 3 or time in _ROLES[:-1]):
            raise ValueError(f"time={time!r} needs a column of its own, after the two ends")
        elif isinstance(time, str) or (time is None and len(columns) > len(needed)):
            time = columns.pop()
        elif time is not None and not _is_column(time):
            if not 3 <= time <= len(columns):
                raise ValueError(
                    f"time={time} is no place after the two ends, among {len(columns)}"
                )
            time = columns.pop(time - 1)
        table = dict(zip(_ROLES, _roles(columns) if len(columns[0]) else columns[:2], strict=False))
        table |= {role: one for role, one in (named | {name: time}).items() if one is not None}
        table = {role: one for role, one in table.items() if one is not None}
        keywords |= {"time" if role == name else role: role for role in table}
        self._table(action, ColumnsFrame(table), keywords)

    def _nodes(self, action: str, nodes: Any) -> None:
        """Those that come with some edges, which a removal leaves alone."""
        if action == "add" and nodes is not None:
            self.values("add_nodes", nodes, {})

    def _table(self, action: str, table: Any, keywords: Keywords) -> None:
        self._read(action, [table], [], keywords)

    def _stored(self, action: str, graph: Any, keywords: Keywords) -> None:
        if action == "add" and not graph._properties.is_plain():
            is_whole = not set(keywords) - {"directed", "properties"} and graph._is_as_stored
            if is_whole and self.builder.is_new:
                self.has_rule = True
                return self.builder.add_graph(graph)
            if graph._is_as_stored:
                for name in graph.schema["node_types"]:
                    self._tables.append(
                        (Subject(True, (name or "",) * 2), graph.node_table(name or ""))
                    )
            else:
                self.doubt(
                    "the nodes' types and properties of a dense or incoming view are left out"
                )
            if graph.has_parallel_edges and not self.has_rule:
                self.builder.set_repeats("keep")
            keywords = (
                {"properties": "all"}
                | ({"time": graph.time} if self.builder.is_new else {})
                | keywords
            )
        if not self._tables:
            self._nodes(action, graph.nodes)
        self._table(action, graph, keywords)
        if not graph.directed and self._is_directed():
            self._table(action, graph, keywords | {"source": "target", "target": "source"})

    def _frame(self, action: str, frame: Any, keywords: Keywords) -> None:
        labels = [*frame.columns, *frame.index.names]
        for role in _ROLES:
            name = keywords.get(role)
            if isinstance(name, int | np.integer | tuple | bytes) and name in labels:
                keywords[role] = name_of(name)
        self._table(action, PandasFrame(frame), keywords)

    def _rows_or_columns(self, data: list[Any]) -> Any:
        """A list holds edges, unless it has two or three arrays that are better read as columns."""
        if len(data) not in (2, 3) or not all(map(_is_column, data)):
            return data
        shape = len(data), len(data[0])
        if all(isinstance(one, list) for one in data):
            if shape == (2, 3) and _is_of_one_kind(data):
                self.doubt(f"the two lists are read as two edges; {_SHAPES}")
            return data
        if not all(isinstance(one, list | np.ndarray) for one in data) or not 2 <= shape[1] <= 4:
            return tuple(data)
        # Only a label or a weight among names shows that an array is one edge.
        if not _is_of_one_kind(data) or shape == (3, 2):
            return data
        if shape[0] == shape[1]:
            self.doubt(f"each array is read as one edge; {_SHAPES}")
            return data
        if shape == (2, 3):
            self.doubt(f"the two arrays are read as sources and targets; {_SHAPES}")
        return tuple(data)

    def _sparse(self, action: str, array: Any, keywords: Keywords) -> None:
        is_weighted = keywords.get("weight", True) is not None
        refuse(keywords if is_weighted else {k: v for k, v in keywords.items() if k != "weight"})
        if array.ndim != 2:
            raise ValueError(f"a sparse array of edges has two dimensions, not {array.ndim}")
        matrix = array.tocoo(copy=True)
        matrix.sum_duplicates()
        # Elsewhere a stored zero is an edge, as it is for SciPy's own algorithms.
        if array.format in ("bsr", "dia") or matrix.dtype == bool:
            matrix.eliminate_zeros()
        weights = matrix.data if is_weighted and matrix.dtype != bool else None
        self._nodes(action, np.arange(max(matrix.shape)))
        self.columns(action, matrix.row, matrix.col, None, weights)

    def _networkx(self, action: str, graph: Any, keywords: Keywords) -> None:
        def is_attribute(name: object) -> bool:
            return any(name in data for *_, data in graph.edges(data=True))

        for role in ("label", "weight"):
            if graph.size() and keywords.get(role) and not is_attribute(keywords[role]):
                raise ValueError(f"{role}={keywords[role]!r} is no attribute of any edge")
        label, weight = keywords.pop("label", None), keywords.pop("weight", "weight")
        properties, time = keywords.pop("properties", None), keywords.pop("time", None)
        refuse(keywords)
        if time is not None and properties != "all":
            properties = [
                *([properties] if isinstance(properties, str) else properties or []),
                time,
            ]
        _check_nodes(graph)
        if not graph.is_directed() and self._is_directed():
            graph = graph.to_directed(as_view=True)
        keys_are_labels = not label and _has_text_keys(graph)
        if not (label or keys_are_labels or self.has_rule) and _has_parallel_edges(graph):
            advice = 'repeats="keep" or label= keeps them apart'
            self.doubt(f"parallel edges become one, with the last weight; {advice}")
            self.has_rule = True
        is_weighted = is_attribute(weight)
        if self._attributes(
            action, graph, properties, (label, weight if is_weighted else None, time)
        ):
            return
        self._nodes(action, iter(graph))
        for batch in batched(graph.edges(data=True, **{"keys": True} if keys_are_labels else {})):
            sources, targets, *keys, attributes = map(list, zip(*batch, strict=True))
            labels = [data.get(label, "") for data in attributes] if label else None
            weights = [data.get(weight, 1) for data in attributes] if is_weighted else None
            self.columns(action, sources, targets, keys[0] if keys else labels, weights)

    def _attributes(self, action: str, graph: Any, wanted: Any, roles: tuple[Any, ...]) -> bool:
        """Adds a NetworkX graph with the attributes that are `wanted`, and says whether any are."""
        label, weight, time = roles
        of_nodes = dict.fromkeys(name for _, data in graph.nodes(data=True) for name in data)
        of_edges = dict.fromkeys(name for *_, data in graph.edges(data=True) for name in data)
        others = [name for name in of_edges if name not in (label, weight)]
        if wanted is None or action != "add":
            if action == "add" and (
                left := ", ".join(map(repr, dict.fromkeys([*of_nodes, *others])))
            ):
                self.notes.append(f"the attributes {left} were left out; properties= keeps any")
            return False
        wanted = (
            [*of_nodes, *others]
            if wanted == "all"
            else [wanted]
            if isinstance(wanted, str)
            else list(wanted)
        )
        for name in wanted:
            if name not in of_nodes and name not in of_edges:
                raise ValueError(f"properties= {name!r} is no attribute of any node or edge")
        nodes = {":ID" if "id" in of_nodes else "id": list(graph)}
        nodes |= {
            name: [data.get(name) for _, data in graph.nodes(data=True)]
            for name in of_nodes
            if name in wanted
        }
        has_keys = not label and _has_text_keys(graph)
        rows = list(graph.edges(data=True, **{"keys": True} if has_keys else {}))
        edges = {":START_ID": [row[0] for row in rows], ":END_ID": [row[1] for row in rows]}
        if label or has_keys:
            edges[":TYPE"] = [row[2] if has_keys else row[-1].get(label, "") for row in rows]
        if weight is not None:
            edges[weight] = [row[-1].get(weight, 1) for row in rows]
        keywords = {
            "properties": "all",
            "weight": None if weight is None else len(edges),
            "time": time,
        }
        edges |= {name: [row[-1].get(name) for row in rows] for name in others if name in wanted}
        self._tables = [(Subject(True), nodes)]
        self._table(action, ColumnsFrame(edges), keywords)
        return True

    def warn(self) -> None:
        for warning in self.warnings:
            warnings.warn(warning, InputWarning, stacklevel=4)

    def doubt(self, text: str) -> None:
        self.notes.append(text)
        self.warnings.append(text)

    def _note(self, notes: list[str], doubts: list[str]) -> None:
        self.notes += map(_with_keywords, notes)
        self.warnings += map(_with_keywords, doubts)


def _entry_table(data: Any, roles: Keywords) -> Any:
    """`data` as a table of entries, if it is one by its columns' `roles`, or they are beside it."""
    if beside := {role: one for role, one in roles.items() if not isinstance(one, str | int)}:
        if len(beside) < len(roles) or "key" in roles or isinstance(data, str | os.PathLike):
            raise TypeError(
                "key=, value= and score= name the columns of a table; "
                "beside a list of keys, the last two are arrays"
            )
        if is_instance(data, "pandas", "Series") and data.index.dtype.kind not in "iu":
            data = dict(data.items())
        keys = data if is_array(data) else list(data)
        own = {"key": keys, "value": data.values()} if isinstance(data, Mapping) else {"key": keys}
        for role, one in beside.items():
            own[role] = [one[key] for key in keys] if isinstance(one, Mapping) else one
        return ColumnsFrame(own)
    if isinstance(data, _native.Map):
        return data if data.has_scores or roles else None
    names = getattr(data, "column_names", getattr(data, "columns", []))
    if list(names) == ["key", "score"] and not roles:
        return table(data) if np.asarray(data["score"]).dtype.kind in "iuf" else None
    is_named = list(names) == ["value", "key"] or sorted(map(str, names)) == sorted(_ENTRY_ROLES)
    if not (roles or is_named) or isinstance(data, str | os.PathLike | list):
        return None
    if is_instance(data, "pandas", "Series"):
        data = data.to_frame("value" if data.name is None else data.name)
    return table(data)


def refuse(keywords: Keywords) -> None:
    for name in keywords:
        cause = ", which is for other kinds of input" if name in _KEYWORDS.split() else ""
        raise TypeError(f"unexpected keyword argument {name!r}{cause}")


def _check_nodes(graph: Any) -> None:
    for node in graph:
        if not isinstance(node, int | np.integer | str | bytes):
            raise TypeError(f"the node {node!r} is no int, str or bytes; see nx.relabel_nodes")
        if not isinstance(node, str | bytes) and str(node) in graph:
            raise ValueError(f"the nodes {node} and '{node}' would become one")


def _has_text_keys(graph: Any) -> bool:
    return graph.is_multigraph() and all(isinstance(key, str | bytes) for *_, key in graph.edges)


def _has_parallel_edges(graph: Any) -> bool:
    return graph.is_multigraph() and any(graph.number_of_edges(*ends) > 1 for ends in graph.edges())


def _may_be_no_path(data: Any, what: str, is_removal: bool) -> bool:
    """A key or a node may look like any path, so a removal of those is always in doubt."""
    if what == "edge":
        is_row = isinstance(data, list) and len(data) in (2, 3)
        return is_row and all(_may_be_no_path(one, "node", False) for one in data)
    if not isinstance(data, str):
        return False
    if what == "member":
        return data.isdecimal()
    return is_removal or not (os.path.dirname(data) or os.path.splitext(data)[1])


def _is_column(value: object) -> bool:
    return is_array(value) or isinstance(value, list | range)


def _is_of_one_kind(rows: list[Any]) -> bool:
    """Whether each is all text or has none."""
    return all(len({isinstance(value, str | bytes) for value in row}) < 2 for row in rows)


def _as_arrays(data: Any) -> list[Any] | None:
    """Sources, targets and perhaps weights, if `data` is columns and not rows."""
    if is_array(data):
        array = np.asanyarray(data)
        if array.ndim != 2 or 2 not in array.shape:
            raise ValueError(f"an array of edges has the shape (n, 2) or (2, n), not {array.shape}")
        return list(array.T if array.shape[1] == 2 else array)
    is_columns = isinstance(data, tuple) and len(data) in (2, 3)
    if is_columns and all(map(_is_column, data)):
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
    if isinstance(columns[-1][0], Mapping):
        raise TypeError("an edge has no mapping of attributes; pass the NetworkX graph itself")
    if len(columns) == 3 and not isinstance(columns[2][0], str | bytes):
        return [*columns[:2], None, columns[2]]
    return columns
