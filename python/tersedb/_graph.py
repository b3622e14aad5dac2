"""The graph, in the user's own ids."""

import operator
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import ROWS, budget, column, count, is_array, is_instance, same_length
from ._handle import Handle, Path
from ._inputs import refuse
from ._progress import Progress, listening

if TYPE_CHECKING:
    from typing_extensions import Unpack

Node = int | np.integer[Any] | str | bytes
Nodes = Iterable[Node]
Ids = NDArray[Any]


class Resources(TypedDict, total=False):
    """The keywords that every algorithm takes."""

    progress: Progress
    memory: int | None
    temp_dir: Path | None


class _View(NamedTuple):
    """How a handle sees its graph, in the order that the native class takes."""

    dense: bool = False
    incoming: bool = False
    label: str | bytes | None = None


@contextmanager
def _running(
    progress: Progress = None, memory: int | None = None, temp_dir: Path | None = None, **rest: Any
) -> Iterator[dict[str, Any]]:
    refuse(rest)
    memory = budget(memory)
    with listening(progress) as listener:
        yield {"progress": listener, "memory": memory, "temp_dir": temp_dir}


def _seed(seed: int | None) -> int:
    return secrets.randbits(64) if seed is None else operator.index(seed) % 2**64


class Graph(_native.Graph, Handle):
    """A graph, read in place. Its nodes are the user's integers or names.

    Arrays of integer ids are `int64`, or `uint64` if an id needs that. Those of names hold `str`.
    A mask over `nodes` may stand for a list of them. An algorithm gives an array in the
    order of `nodes`. Its `resources` are `progress`, `memory` in bytes and `temp_dir`.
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

    def labeled(self, label: str | bytes) -> "Graph":
        """The same graph, with only the edges that have this label."""
        return self._viewed(label=label)

    @cached_property
    def nodes(self) -> Ids:
        """The user's ids, in order."""
        nodes = self._keys()
        nodes.flags.writeable = False
        return nodes

    def __iter__(self) -> Iterator[Any]:
        for first in range(0, len(self), ROWS):
            yield from self._keys(np.arange(first, min(first + ROWS, len(self)))).tolist()

    def index(self, nodes: Nodes | Node) -> Any:
        """The dense ids of an array of nodes, or of one. An unknown node is a `KeyError`."""
        if isinstance(nodes, int | np.integer | str | bytes):
            return int(self.index([nodes])[0])
        if is_array(nodes) and (mask := np.asarray(nodes)).dtype == bool:
            if mask.shape != (len(self),):
                raise ValueError(f"a mask of the shape {mask.shape} is not for {len(self)} nodes")
            return np.flatnonzero(mask)
        found = self._index(keys := column(nodes))
        if len(found) and found.min() < 0:
            unknown = keys[int(found.argmin())]
            raise KeyError(unknown.item() if isinstance(unknown, np.generic) else unknown)
        return found

    def degrees(self, nodes: Nodes | None = None) -> NDArray[np.int64]:
        """The degrees of these nodes, or of all."""
        return self._degrees(self._starts(nodes))

    def has_edges(self, sources: Nodes, targets: Nodes) -> NDArray[np.bool_]:
        """Whether each source has an edge to its target."""
        ends = column(sources), column(targets)
        same_length(*ends)
        return self._has_edges(self._index(ends[0]), self._index(ends[1]))

    @property
    def _algorithms(self) -> _native.Algorithms:
        return _native.Algorithms(self)

    def pagerank(
        self,
        damping: float = 0.85,
        iterations: int | None = None,
        tolerance: float | None = None,
        *,
        personalization: Nodes | Mapping[Node, float] | None = None,
        weighted: bool = False,
        **resources: "Unpack[Resources]",
    ) -> NDArray[np.float64]:
        """The scores, which add up to 1.

        It stops after so many `iterations`, or when they change by less than `tolerance` in all.
        With neither, that is 1e-9. `personalization` gives the nodes that jumps land on, or maps
        each to its share.
        """
        iterations = None if iterations is None else count("iterations", iterations, 32)
        starts = self._shares(personalization)
        with _running(**resources) as how:
            scores, done, converged = self._algorithms.pagerank(
                how, damping, iterations, tolerance, starts, self._by_weight(weighted)
            )
        if not converged:
            warnings.warn(f"the scores did not settle in {done} iterations", RuntimeWarning, 2)
        return scores

    def components(self, strong: bool = False, **resources: "Unpack[Resources]") -> Ids:
        """For each node, the smallest node of its weak or strong component."""
        with _running(**resources) as how:
            return self._keys(self._algorithms.components(how, strong))

    def triangles(self, **resources: "Unpack[Resources]") -> NDArray[np.int64]:
        """Each node's triangles, whatever the edges' directions."""
        with _running(**resources) as how:
            return self._algorithms.triangles(how)

    def clustering(self, **resources: "Unpack[Resources]") -> NDArray[np.float64]:
        """Each node's local clustering coefficient, as LDBC Graphalytics defines it."""
        with _running(**resources) as how:
            return self._algorithms.clustering(how)

    def communities(self, iterations: int = 10, **resources: "Unpack[Resources]") -> Ids:
        """For each node, the node that names its community after label propagation."""
        with _running(**resources) as how:
            return self._keys(
                self._algorithms.communities(how, count("iterations", iterations, 32))
            )

    def bfs(self, source: Node) -> NDArray[np.int64]:
        """Each node's distance from `source` in edges, or -1 if it is not reached."""
        nodes, depths = self._algorithms.bfs(self.index(source))
        result = np.full(len(self), -1, np.int64)
        result[nodes] = depths
        return result

    def distances(self, source: Node, **resources: "Unpack[Resources]") -> NDArray[np.float64]:
        """Each node's least total weight from `source`, as a float, or infinity."""
        with _running(**resources) as how:
            nodes, totals = self._algorithms.distances(how, self.index(source))
        result = np.full(len(self), np.inf)
        result[nodes] = totals
        return result

    def shortest_path(
        self, source: Node, target: Node, weighted: bool = False, **resources: "Unpack[Resources]"
    ) -> Ids | None:
        """The nodes of a path with the fewest edges or the least weight, or `None`."""
        with _running(**resources) as how:
            path = self._algorithms.path(
                how, self.index(source), self.index(target), self._by_weight(weighted)
            )
        return None if path is None else self._keys(path)

    def sample(
        self,
        nodes: Nodes,
        fanout: Iterable[int] = (15, 10),
        seed: int | None = None,
        *,
        weighted: bool = False,
        edge_ids: bool = False,
        **resources: "Unpack[Resources]",
    ) -> list[tuple[Ids, ...]]:
        """For each hop, the sources and the targets of the sampled edges, and their ids if asked.

        A hop takes up to so many distinct neighbours of each node that the one before reached, or
        with -1 all of them.
        """
        counts = [2**64 - 1 if one == -1 else count("a fanout", one) for one in fanout]
        with _running(**resources) as how:
            hops = self._algorithms.sample(
                how, self._starts(nodes), counts, self._by_weight(weighted), edge_ids, _seed(seed)
            )
        return [(self._keys(u), self._keys(v), ids)[: 2 + edge_ids] for u, v, ids in hops]

    def walks(
        self,
        nodes: Nodes | None,
        length: int,
        p: float = 1,
        q: float = 1,
        seed: int | None = None,
        *,
        weighted: bool = False,
        **resources: "Unpack[Resources]",
    ) -> Ids:
        """A row of `length` for each of `nodes`, or for all: a random walk, with node2vec's bias.

        One that ends early is filled up with -1, or with `None` if the ids are not `int64`.
        """
        length = count("length", length, 63)
        with _running(**resources) as how:
            steps = self._algorithms.walks(
                how, self._starts(nodes), length, (p, q), self._by_weight(weighted), _seed(seed)
            )
        rows = self._keys(np.maximum(steps, 0))
        if (has_ended := steps < 0).any():
            rows = rows if rows.dtype == np.int64 else rows.astype(object)
            rows[has_ended] = -1 if rows.dtype == np.int64 else None
        return rows.reshape(-1, length)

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
        """A copy in NetworkX. With labels it is a multigraph, whose keys are the labels."""
        import networkx as nx

        kinds = [[nx.Graph, nx.DiGraph], [nx.MultiGraph, nx.MultiDiGraph]]
        graph, names = kinds[self.is_multigraph()][self.directed](), self.labels
        sources, targets, labels, weights = self._edges(True)
        columns = [self._keys(sources).tolist(), self._keys(targets).tolist()]
        if names:
            # A view has one of the graph's labels.
            columns.append([names[at] for at in labels] if len(names) > 1 else names * len(labels))
        if self.weighted:
            columns.append([{"weight": weight} for weight in weights.tolist()])
        graph.add_nodes_from(self)
        for edge in zip(*columns, strict=True):
            graph.add_edge(*edge[: 2 + bool(names)], **(edge[-1] if self.weighted else {}))
        return graph

    def is_directed(self) -> bool:
        """`directed`, as NetworkX asks for it."""
        return self.directed

    def is_multigraph(self) -> bool:
        """Whether edges have labels, so that two nodes may be joined more than once."""
        return bool(self.labels)

    def _starts(self, nodes: Nodes | None) -> NDArray[np.int64]:
        return np.arange(len(self)) if nodes is None else np.atleast_1d(self.index(nodes))

    def _shares(self, starts: Nodes | Mapping[Node, float] | None) -> list[tuple[int, float]]:
        if starts is None:
            return []
        if is_instance(starts, "pandas", "Series"):
            raise TypeError("pass a Series as to_dict() for shares, or as to_numpy() for nodes")
        if not len(nodes := self._starts(starts)):
            raise ValueError("personalization has no nodes")
        if isinstance(starts, Mapping):
            return list(zip(nodes.tolist(), starts.values(), strict=True))
        return [(node, 1.0) for node in np.unique(nodes).tolist()]

    def _by_weight(self, weighted: bool) -> bool:
        if weighted and not self.weighted:
            raise ValueError("the graph has no weights")
        return weighted

    def _summary(self) -> str:
        dense, incoming, label = _View(*self._view)
        words = [
            f"{self.node_count:,} nodes",
            f"{self.edge_count:,} edges",
            "directed" if self.directed else "undirected",
            self.weighted and "weighted",
            dense and "in dense ids",
            incoming and "incoming",
            label is not None and f"only {label!r}",
        ]
        return ", ".join(word for word in words if word)
