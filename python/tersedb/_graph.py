"""The graph, in the user's own ids."""

import operator
import os
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._algorithms import Algorithms
from ._columns import (
    ROWS,
    Ids,
    Node,
    Nodes,
    column,
    count,
    is_array,
    same_length,
)
from ._columns import count as _count
from ._cypher import Queries
from ._handle import Handle, Path
from ._output import replacing
from ._properties import Table, filled, to_pandas, values
from ._times import Bounds, as_times, bounds, no_time
from .errors import NoSuchPropertyError, _with_keywords


class _View(NamedTuple):
    """How a handle sees its graph, in the order that the native class takes."""

    dense: bool = False
    incoming: bool = False
    label: str | bytes | tuple[str | bytes, ...] | None = None
    steps: tuple[tuple[str, Any], ...] = ()
    """Each filter, with its argument."""


_STEPS = {
    "where": "where {}",
    "weight": "weighted by {}",
    "between": "a window of time",
    "nodes": "a subgraph",
}


class Graph(_native.Graph, Handle, Algorithms, Queries):
    """A graph, read in place. Its nodes are the user's integers or names.

    Arrays of integer ids are `int64`, or `uint64` if an id needs that. Those of names hold `str`.
    A mask over `nodes` may stand for a list of them. An algorithm gives an array in the
    order of `nodes`. Its `resources` are `progress`, `memory` in bytes and `temp_dir`, and its
    `weight` is a numeric property of the edges. A node with a type is `"Person:1"` or
    `("Person", 1)`.
    """

    __networkx_backend__ = "tersedb"

    def _viewed(self, **changes: Any) -> "Graph":
        view = _View(*self._view)._replace(**changes)
        return self._open(self._origin, self._datasets, self.name, *view)

    @cached_property
    def dense(self) -> "Graph":
        """The same graph, asked and answering in dense ids: places in `nodes`."""
        return self._viewed(dense=True)

    @cached_property
    def incoming(self) -> "Graph":
        """The same graph, with its edges followed the other way. See `has_incoming`."""
        return self._viewed(incoming=not _View(*self._view).incoming)

    def labeled(self, label: str | bytes | Iterable[str | bytes]) -> "Graph":
        """A view of the edges with this label or any of these, in place of an earlier one."""
        return self._viewed(label=label if isinstance(label, str | bytes) else tuple(label))

    def where(self, *conditions: str) -> "Graph":
        """A view of the edges that pass comparisons such as `"km < 3000"`."""
        return self._narrowed(*(("where", condition) for condition in conditions))

    def between(self, since: Any = None, before: Any = None) -> "Graph":
        """A view of the edges with `since <= time < before`. Either may be left open."""
        return self._narrowed(("between", self._bounds(since, before, 1)))

    def subgraph(self, nodes: Nodes) -> "Graph":
        """A view of these nodes, with dense ids of their own, and the edges among them."""
        return self._narrowed(("nodes", self._starts(nodes)))

    def ego(self, node: Node, radius: int = 1) -> "Graph":
        """The `subgraph` of the nodes within so many hops."""
        nodes, _ = self._algorithms.bfs(self.index(node), count("radius", radius))
        return self._narrowed(("nodes", nodes))

    def _narrowed(self, *steps: tuple[str, Any]) -> "Graph":
        return self._viewed(steps=_View(*self._view).steps + steps)

    @cached_property
    def _properties(self) -> _native.Properties:
        return _native.Properties(self)

    @cached_property
    def _events(self) -> _native.Events:
        return _native.Events(self)

    @cached_property
    def _time_type(self) -> str:
        return self._properties.kind(True, self.time, None) if self.time else "null"

    @staticmethod
    def _bounds(since: Any, before: Any, count: int) -> list[Bounds | None]:
        return [bounds(since, count, "since"), bounds(before, count, "before")]

    @property
    def schema(self) -> dict[str, Any]:
        """The node types, the labels, and the properties with the names of their types.

        `"node_types"` has the `"nodes"`, `"labels"` and `"properties"` of each type, or of `None`.
        """
        types, of_edges, repeats = self._properties.schema()
        return {
            "node_types": {
                name: {"nodes": end - first, "labels": labels, "properties": dict(properties)}
                for name, first, end, labels, _, properties in types
            },
            "edge_labels": self.labels,
            "edge_properties": dict(of_edges),
            "repeats": repeats,
        } | ({"time": self.time} if self.time else {})

    @property
    def _is_as_stored(self) -> bool:
        view = _View(*self._view)
        return not (view.dense or (view.incoming and self.directed))

    def properties(self, node: Node) -> dict[str, Any]:
        """A node's properties, without the missing ones."""
        return self._properties.of(False, self.index(node))

    def node_labels(self, node: Node) -> list[str]:
        """A node's type, if it has one, and then its other labels."""
        return self._properties.labels(self.index(node))

    def edge_ids(self, source: Node | None = None, target: Node | None = None) -> NDArray[np.int64]:
        """The ids of a node's edges, of those to `target`, or of all as `to_pandas` has them."""
        ends = [self.index(end) for end in (source, target) if end is not None]
        if source is None and ends:
            raise TypeError("a target needs a source; ask incoming for the edges to a node")
        return self._properties.edge_ids(np.array(ends, np.int64))

    def edge_properties(self, edge_id: int) -> dict[str, Any]:
        """An edge's properties, without the missing ones."""
        return self._properties.of(True, int(self._known_edges([edge_id])[0]))

    def node_values(
        self, name: str, nodes: Nodes | None = None, *, default: Any = None, missing: Any = None
    ) -> NDArray[Any]:
        """A property of these nodes, or of all, as an array. That of vectors has two dimensions.

        `default` fills the gaps, which are else NaN, NaT or `None`, or among integers and booleans
        a `ValueError`. With `missing`, an unknown node gets that. Timestamps are in UTC.
        """
        ids = self._starts(nodes, missing is not None)
        is_known = ids >= 0
        known = ids if is_known.all() else ids[is_known]
        # Types may have properties of one name that differ.
        low, high = (known.min(), known.max()) if len(known) else (-1, -1)
        node_type = next(
            (one[0] for one in self._properties.schema()[0] if one[1] <= low and high < one[2]),
            None,
        )
        found = values(self._properties, False, name, known, default, node_type)
        if known is ids:
            return found
        array = np.zeros((len(ids), *found.shape[1:]), found.dtype)
        array[is_known] = found
        return filled(array, ~is_known, missing)

    def edge_values(self, name: str, edge_ids: Any = None, *, default: Any = None) -> NDArray[Any]:
        """The same for edges. The id -1 has no value."""
        ids = self.edge_ids() if edge_ids is None else self._known_edges(edge_ids, -1)
        found = values(self._properties, True, name, ids.ravel(), default)
        return found.reshape(*ids.shape, *found.shape[1:])

    def _known_edges(self, edge_ids: Any, least: int = 0) -> NDArray[np.int64]:
        ids = np.asarray(edge_ids if is_array(edge_ids) else list(edge_ids))
        if ids.size and ids.dtype.kind not in "iu":
            raise TypeError(f"the ids of edges are integers, not {ids.dtype}")
        if ids.size and not least <= ids.min() <= ids.max() < self._properties.edge_limit():
            raise IndexError(f"no edge has the id {ids.min() if ids.min() < least else ids.max()}")
        return ids.astype(np.int64)

    def node_table(self, type: str | None = None) -> Table:
        """The nodes of one type or of all, with their labels and properties."""
        only, first, end = self._node_range(type)
        return Table(lambda: self._properties.node_stream(only, first, end), end - first)

    def type_range(self, type: str) -> range:
        """The dense ids of the nodes of one type."""
        return range(*self._node_range(type)[1:])

    def _node_range(self, type: str | None) -> tuple[str | None, int, int]:
        """The type as the native module takes it, its first node, and the one after its last."""
        types = {name or "": (first, end) for name, first, end, *_ in self._properties.schema()[0]}
        only = "" if type is None and list(types) == [""] else type
        if only is not None and only not in types:
            raise NoSuchPropertyError(
                f"the graph has no node type {type!r}; there are {[*filter(None, types)]}"
            )
        return (None, 0, len(self)) if only is None else (only, *types[only])

    def to_pandas(self) -> Any:
        """The edges with their properties, as a frame. It needs pyarrow."""
        return to_pandas(self)

    def export(
        self, path: Path, format: str | None = None, *, header: bool = False, nodes: bool = False
    ) -> None:
        """Writes the graph or the view as `terse export` does, or only its `nodes`.

        The format is `format`, or that of the ending, or TSV. It warns of what that cannot hold. If
        it fails or is interrupted, a file that was there stays as it was.
        """
        if not self._is_as_stored:
            raise ValueError("a dense or incoming view is not exported; Arrow streams its edges")
        with replacing(os.fsdecode(path)) as out:
            lost = self._datasets.export(self.name, path, out, format, header, nodes, self)
        for text in lost:
            warnings.warn(_with_keywords(text), UserWarning, 2)

    @cached_property
    def nodes(self) -> Ids:
        """The user's ids, in order."""
        nodes = self._keys()
        nodes.flags.writeable = False
        return nodes

    def __iter__(self) -> Iterator[Any]:
        for first in range(0, len(self), ROWS):
            yield from self._keys(np.arange(first, min(first + ROWS, len(self)))).tolist()

    def index(self, nodes: Nodes | Node, missing: int | None = None) -> Any:
        """The dense ids of an array of nodes, or of one.

        An unknown node is a `KeyError`, unless it is to get `missing`.
        """
        if isinstance(nodes, int | np.integer | str | bytes) or self._is_typed(nodes):
            return int(self.index([nodes], missing)[0])  # type: ignore[list-item]
        if is_array(nodes) and (mask := np.asarray(nodes)).dtype == bool:
            if mask.shape != (len(self),):
                raise ValueError(f"a mask of the shape {mask.shape} is not for {len(self)} nodes")
            return np.flatnonzero(mask)
        found = self._index(keys := column(nodes))
        if missing is not None:
            found[found < 0] = operator.index(missing)
        elif len(found) and found.min() < 0:
            unknown = keys[int(found.argmin())]
            raise KeyError(unknown.item() if isinstance(unknown, np.generic) else unknown)
        return found

    def _is_typed(self, node: Any) -> bool:
        """Whether a tuple is one node, and no list of them."""
        is_pair = isinstance(node, tuple) and len(node) == 2 and isinstance(node[0], str)
        return is_pair and any(node[0] == one[0] for one in self._properties.schema()[0])

    def degrees(
        self,
        nodes: Nodes | None = None,
        missing: int | None = None,
        *,
        since: Any = None,
        before: Any = None,
    ) -> NDArray[np.int64]:
        """The degrees of these nodes, or of all. An unknown node may get `missing`.

        `since` and `before` count only the edges in a window. Each is one time, or one a node.
        """
        ids = self._starts(nodes, missing is not None)
        if since is None and before is None:
            return filled(self._degrees(ids), ids < 0, missing)
        return filled(
            self._events.count(ids, self._bounds(since, before, len(ids))), ids < 0, missing
        )

    def recent(
        self, nodes: Nodes, before: Any, count: int, *, since: Any = None, missing: Any = None
    ) -> tuple[Ids, NDArray[Any], NDArray[np.int64]]:
        """The neighbours, times and ids of each node's last `count` edges, the newest first.

        Each array has a row for each node. `before` is one time, or one for each node, or `None`.
        Where there are fewer edges, the id is -1, the neighbour -1 or `None`, and the time NaN, NaT
        or 0. With any `missing`, an unknown node has no edges.
        """
        ids, events = self._starts(nodes, missing is not None), self._events
        shape = len(ids), _count("count", count, 63)
        neighbors, times, edges = (np.empty(shape[0] * shape[1], np.int64) for _ in range(3))
        windows, gap = self._bounds(since, before, len(ids)), no_time(self._time_type)
        events.recent(ids, windows, (shape[1], gap), [neighbors, times, edges])
        keys = neighbors if _View(*self._view).dense else self._keys(neighbors)
        return (
            keys.reshape(shape),
            as_times(times, self._time_type).reshape(shape),
            edges.reshape(shape),
        )

    def has_edges(self, sources: Nodes, targets: Nodes, missing: Any = False) -> NDArray[np.bool_]:
        """Whether each source has an edge to its target. With an unknown node, it is `missing`."""
        ends = column(sources), column(targets)
        same_length(*ends)
        us, vs = self._index(ends[0]), self._index(ends[1])
        found = self._has_edges(us, vs)
        if missing is None or missing is False:
            return found
        return filled(found, (us < 0) | (vs < 0), missing)

    def to_scipy(self) -> Any:
        """A `csr_array` over dense ids, of weights or ones. Those of several labels add up.

        Its indices have 32 bits where that is enough. It holds floats if a sum passes `int64`.
        """
        from scipy.sparse import csr_array

        sources, targets, _, weights = self._edges(False)
        values = weights if self.weighted else np.ones(len(sources), np.int64)
        width = np.int32 if max(len(self), len(sources)) < 2**31 else np.int64
        ends, shape = (sources.astype(width), targets.astype(width)), (len(self), len(self))
        matrix = csr_array((values, ends), shape=shape)
        if matrix.nnz < len(values) and values.dtype == np.int64:
            floats = csr_array((values.astype(float), ends), shape=shape)
            # A sum that has wrapped is off by a multiple of 2^64.
            if (abs(floats.data - matrix.data) > 2.0**63).any():
                return floats
        return matrix

    def to_networkx(self) -> Any:
        """A copy in NetworkX, with the properties as attributes.

        With labels it is a multigraph, whose keys are the labels. With parallel edges the keys are
        the edges' ids, and any label is the attribute `label`. Node labels are the list `labels`.
        """
        import networkx as nx

        kinds = [[nx.Graph, nx.DiGraph], [nx.MultiGraph, nx.MultiDiGraph]]
        graph, names = kinds[self.is_multigraph()][self.directed](), self.labels
        sources, targets, labels, weights = self._edges(True)
        columns = [self._keys(sources).tolist(), self._keys(targets).tolist()]
        keys = [names[at] for at in labels.tolist()]
        data = [{"weight": weight} for weight in weights.tolist()] or [{}] * len(sources)
        graph.add_nodes_from(self)
        if not self._properties.is_plain():
            types, ids = self._properties.schema()[0], self.edge_ids().tolist()
            data = [self._properties.of(True, edge) for edge in ids]
            if self.has_parallel_edges:
                data = [
                    {"label": key} | rest for key, rest in zip(keys, data, strict=False)
                ] or data
                keys = ids
            for name, first, end, _, id_name, _ in types:
                for at, node in enumerate(self._keys(np.arange(first, end)).tolist(), first):
                    own, has = self._properties.of(False, at), self._properties.labels(at)
                    own.pop("" if name else id_name or "", None)
                    graph.nodes[node].update(({"labels": has} if has else {}) | own)
        graph.add_edges_from(zip(*columns, *[keys] * self.is_multigraph(), data, strict=True))
        return graph

    def is_directed(self) -> bool:
        """`directed`, as NetworkX asks for it."""
        return self.directed

    def is_multigraph(self) -> bool:
        """Whether edges have labels or are parallel, so that two nodes may be joined again."""
        return bool(self.labels) or self.has_parallel_edges

    def _starts(self, nodes: Nodes | None, may_lack: bool = False) -> NDArray[np.int64]:
        if nodes is None:
            return np.arange(len(self))
        return np.atleast_1d(self.index(nodes, -1 if may_lack else None))

    def _summary(self) -> str:
        dense, incoming, label, steps = _View(*self._view)
        words = [
            f"{self.node_count:,} nodes",
            f"{self.edge_count:,} edges",
            "directed" if self.directed else "undirected",
            self.weighted and "weighted",
            dense and "in dense ids",
            incoming and "incoming",
            label is not None and f"only {label!r}",
            *(_STEPS[kind].format(argument) for kind, argument in steps),
        ]
        return ", ".join(word for word in words if word)
