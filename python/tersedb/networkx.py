"""The NetworkX backend: `nx.pagerank(G, backend="tersedb")`.

A stored graph is used in place. A NetworkX graph is compressed into memory first. Arguments that
have no counterpart here raise `NotImplementedError`, and NetworkX may then use its own code on a
copy. Either way, a stored graph's weights answer to whatever name the call gives them.
"""

import inspect
import tempfile
from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from . import _native
from ._algorithms import _running
from ._graph import Graph
from ._handle import Origin
from ._inputs import Feed

_WEIGHT_PARAMETERS = (
    "weight", "distance", "capacity", "attr", "data", "edge_attr", "edge_weight", "matching_weight"
)  # fmt: skip


def _is_weight(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and bool(0 <= value < 2**63)


def _weight_names() -> set[Hashable]:
    """What the function that NetworkX is about to run on a copy calls the weights.

    NetworkX does not pass that to `convert_to_nx`, so it is read from the dispatcher's frame.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "_convert_arguments":
        frame = frame.f_back
    arguments = frame.f_locals["bound"].arguments if frame else {}
    names = [arguments.get(parameter) for parameter in _WEIGHT_PARAMETERS]
    # Beside a cost, a capacity is the weight only if the caller names it.
    if "weight" in arguments and arguments.get("capacity") == "capacity":
        names.remove("capacity")
    return {name for name in names if isinstance(name, str) or type(name) in (int, tuple)}


class Converted:
    """A NetworkX graph, whose nodes may be any objects, as graphs over their places."""

    __networkx_backend__ = "tersedb"

    def __init__(self, original: Any) -> None:
        self.original, self.nodes = original, list(original)
        self.places = {node: place for place, node in enumerate(self.nodes)}
        self._built: dict[Hashable, Graph] = {}

    def is_directed(self) -> bool:
        return bool(self.original.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    def graph(self, weight: Hashable, parallel: bool) -> Graph:
        """With this attribute as the weight, and parallel edges kept apart if they matter."""
        if (weight, parallel) not in self._built:
            self._built[weight, parallel] = self._build(weight, parallel and self.is_multigraph())
        return self._built[weight, parallel]

    def _build(self, weight: Hashable, parallel: bool) -> Graph:
        original, places = self.original, self.places
        settings = dict.fromkeys(["layout", "memory", "progress"]) | {
            "temp_dir": tempfile.gettempdir()
        }
        builder = _native.Builder("graph", settings, directed=self.is_directed())
        feed = Feed(builder, self.is_directed)
        feed.columns("add_nodes", np.arange(len(places)))
        rows = [
            (places[u], places[v], str(number), data.get(weight, 1))
            for u, neighbors in original.adjacency()
            for v, joining in neighbors.items()
            for number, data in enumerate(joining.values() if self.is_multigraph() else [joining])
        ]
        sources, targets, labels, weights = zip(*rows, strict=True) if rows else [()] * 4
        if weight is not None and not all(map(_is_weight, weights)):
            raise NotImplementedError("weights must be integers or floats, and not negative")
        feed.columns(
            "add",
            sources,
            targets,
            labels if parallel else None,
            None if weight is None else weights,
        )
        return Graph._open(Origin(""), feed.builder.build("converted"), "converted")


class _Dense:
    """Either kind of graph, over dense ids."""

    def __init__(self, G: Graph | Converted, weight: Any = None, parallel: bool = False) -> None:
        if callable(weight):
            raise NotImplementedError("a weight must be an attribute's name")
        self._given = G
        self.graph = G.graph(weight, parallel) if isinstance(G, Converted) else G.dense
        self.weighted = self.graph.weighted and weight is not None

    def __contains__(self, node: Any) -> bool:
        given = self._given
        return node in (given.original if isinstance(given, Converted) else given)

    def place(self, node: Any, role: str = "Source") -> int:
        if node not in self:
            raise nx.NodeNotFound(f"{role} {node} is not in G")
        given = self._given
        return given.places[node] if isinstance(given, Converted) else int(given.index(node))

    def nodes(self, places: NDArray[np.int64]) -> list[Any]:
        if isinstance(self._given, Converted):
            return [self._given.nodes[place] for place in places.tolist()]
        return list(self._given._keys(places).tolist())

    def by_node(
        self, values: NDArray[Any], places: NDArray[np.int64] | None = None
    ) -> dict[Any, Any]:
        places = np.arange(len(values)) if places is None else places
        return dict(zip(self.nodes(places), values.tolist(), strict=True))

    def select(self, values: NDArray[Any], nodes: Any) -> Any:
        """For all nodes, for some, or for one, as NetworkX takes `nodes`."""
        if nodes is None:
            return self.by_node(values)
        if nodes in self:
            return values[self.place(nodes)].item()
        try:
            return {node: values[self.place(node)].item() for node in nodes if node in self}
        except TypeError:
            raise nx.NetworkXError(f"Node {nodes} is not in the graph.") from None

    def components(self, strong: bool = False) -> Iterator[set[Any]]:
        """Weak ones in the order of their first nodes, and strong ones from the largest down."""
        return self.groups(self.graph.components(strong), by_size=strong)

    def groups(self, smallest: NDArray[np.int64], by_size: bool = False) -> Iterator[set[Any]]:
        order = np.argsort(smallest, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(smallest[order])) + 1)
        if by_size:
            parts.sort(key=len, reverse=True)
        return (set(self.nodes(part)) for part in parts if len(part))

    def count(self, strong: bool = False) -> int:
        return int((self.graph.components(strong) == np.arange(len(self.graph))).sum())

    def is_whole(self, strong: bool = False) -> bool:
        if not len(self.graph):
            raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
        return self.count(strong) == 1

    def distances(self, source: Any, cutoff: float | None) -> dict[Any, Any]:
        start = self.place(source)
        with _running() as how:
            found = (
                self.graph._algorithms.distances(how, start)
                if self.weighted
                else self.graph._algorithms.bfs(start, len(self.graph))
            )
        places, totals = found
        end = len(places) if cutoff is None else max(1, int((totals <= cutoff).sum()))
        return self.by_node(totals[:end], places[:end])

    def path(self, source: Any, target: Any) -> list[Any]:
        ends = self.place(source), self.place(target, "Target")
        path = self.graph.shortest_path(*ends, self.weighted)
        if path is None:
            raise nx.NetworkXNoPath(f"No path between {source} and {target}.")
        return self.nodes(path)


def _only(G: Any, *, directed: bool) -> _Dense:
    if G.is_directed() != directed:
        raise nx.NetworkXNotImplemented(f"not implemented for {'un' * directed}directed type")
    return _Dense(G)


def _seed(source: Any) -> int | None:
    """NetworkX has made a source of random numbers of what the caller gave."""
    return int(source.random() * 2**53) if hasattr(source, "random") else source


class Backend:
    """NetworkX's functions of these names."""

    @staticmethod
    def convert_from_nx(G: Any, *args: Any, **kwargs: Any) -> Graph | Converted:
        return G if isinstance(G, Graph | Converted) else Converted(G)

    @staticmethod
    def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
        if isinstance(result, Converted):
            return result.original
        if not isinstance(result, Graph):
            return result
        copy, names = result.to_networkx(), _weight_names() - {"weight"}
        if result.weighted and names:
            for *_, data in copy.edges(data=True):
                data.update(dict.fromkeys(names, data["weight"]))
        return copy

    @staticmethod
    def pagerank(
        G: Any,
        alpha: float = 0.85,
        personalization: dict[Any, float] | None = None,
        max_iter: int = 100,
        tol: float = 1e-6,
        nstart: object = None,
        weight: Any = "weight",
        dangling: object = None,
    ) -> dict[Any, float]:
        """`nstart` changes no limit, and is passed over."""
        if dangling is not None:
            raise NotImplementedError("a node without edges shares its score as a jump does")
        dense = _Dense(G, weight, parallel=True)
        if not (count := len(dense.graph)):
            return {}
        given = (personalization or {}).items()
        starts = [(dense.place(node), share) for node, share in given if node in dense]
        if personalization is not None and not any(share for _, share in starts):
            raise ZeroDivisionError("the personalization adds up to 0")
        with _running() as how:
            scores, _, converged = dense.graph._algorithms.pagerank(
                how, alpha, min(max_iter, 2**32 - 1), count * tol, starts, dense.weighted
            )
        if not converged:
            raise nx.PowerIterationFailedConvergence(max_iter)
        return dense.by_node(scores)

    @staticmethod
    def connected_components(G: Any) -> Iterator[set[Any]]:
        return _only(G, directed=False).components()

    @staticmethod
    def number_connected_components(G: Any) -> int:
        return _only(G, directed=False).count()

    @staticmethod
    def is_connected(G: Any) -> bool:
        return _only(G, directed=False).is_whole()

    @staticmethod
    def weakly_connected_components(G: Any) -> Iterator[set[Any]]:
        return _only(G, directed=True).components()

    @staticmethod
    def number_weakly_connected_components(G: Any) -> int:
        return _only(G, directed=True).count()

    @staticmethod
    def is_weakly_connected(G: Any) -> bool:
        return _only(G, directed=True).is_whole()

    @staticmethod
    def strongly_connected_components(G: Any) -> Iterator[set[Any]]:
        return _only(G, directed=True).components(strong=True)

    @staticmethod
    def number_strongly_connected_components(G: Any) -> int:
        return _only(G, directed=True).count(strong=True)

    @staticmethod
    def is_strongly_connected(G: Any) -> bool:
        return _only(G, directed=True).is_whole(strong=True)

    @staticmethod
    def triangles(G: Any, nodes: Any = None) -> Any:
        dense = _only(G, directed=False)
        return dense.select(dense.graph.triangles(), nodes)

    @staticmethod
    def clustering(G: Any, nodes: Any = None, weight: Any = None) -> Any:
        if G.is_multigraph():
            raise nx.NetworkXNotImplemented("not implemented for multigraph type")
        if G.is_directed() or weight is not None:
            raise NotImplementedError("NetworkX has other definitions for directions and weights")
        dense = _Dense(G)
        return dense.select(dense.graph.clustering(), nodes)

    @staticmethod
    def average_clustering(
        G: Any, nodes: Any = None, weight: Any = None, count_zeros: bool = True
    ) -> float:
        values = [
            one for one in Backend.clustering(G, nodes, weight).values() if one or count_zeros
        ]
        return float(sum(values) / len(values))

    @staticmethod
    def core_number(G: Any) -> dict[Any, int]:
        if G.is_directed():
            raise NotImplementedError("NetworkX counts a neighbour once for each direction")
        dense = _Dense(G)
        if dense.graph.has_edges(dense.graph.nodes, dense.graph.nodes).any():
            raise nx.NetworkXNotImplemented("Input graph has self loops which is not permitted")
        return dense.by_node(dense.graph.cores())

    @staticmethod
    def betweenness_centrality(
        G: Any,
        k: int | None = None,
        normalized: bool = True,
        weight: Any = None,
        endpoints: bool = False,
        seed: Any = None,
    ) -> dict[Any, float]:
        if endpoints or G.is_multigraph():
            raise NotImplementedError("a path's ends do not count, and its parallel edges do")
        dense = _Dense(G, weight)
        scores, count = (
            dense.graph.betweenness(k, _seed(seed), weighted=dense.weighted),
            len(dense.graph),
        )
        if normalized and count > 2:
            scores *= (1 if G.is_directed() else 2) / ((count - 1) * (count - 2))
        return dense.by_node(scores)

    @staticmethod
    def leiden_communities(
        G: Any,
        weight: Any = "weight",
        resolution: float = 1,
        max_level: int | None = None,
        seed: Any = None,
    ) -> list[set[Any]]:
        if max_level is not None:
            raise NotImplementedError("it goes through all levels")
        dense = _Dense(G, weight, parallel=True)
        return list(
            dense.groups(dense.graph.leiden(resolution, _seed(seed), weighted=dense.weighted))
        )

    @staticmethod
    def single_source_shortest_path_length(G: Any, source: Any, cutoff: Any = None) -> Any:
        return _Dense(G).distances(source, cutoff)

    @staticmethod
    def bidirectional_shortest_path(G: Any, source: Any, target: Any) -> list[Any]:
        return _Dense(G).path(source, target)

    @staticmethod
    def has_path(G: Any, source: Any, target: Any) -> bool:
        try:
            return bool(_Dense(G).path(source, target))
        except nx.NetworkXNoPath:
            return False

    @staticmethod
    def shortest_path(
        G: Any, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
    ) -> list[Any]:
        if source is None or target is None or method != "dijkstra":
            raise NotImplementedError("a path needs both ends, and is found by Dijkstra's method")
        return _Dense(G, weight, parallel=True).path(source, target)

    @staticmethod
    def shortest_path_length(
        G: Any, source: Any = None, target: Any = None, weight: Any = None, method: str = "dijkstra"
    ) -> Any:
        if source is None or method != "dijkstra":
            raise NotImplementedError("lengths need a source, and are found by Dijkstra's method")
        if target is None:
            return _Dense(G, weight, parallel=True).distances(source, None)
        if weight is None:
            return len(_Dense(G).path(source, target)) - 1
        return Backend.dijkstra_path_length(G, source, target, weight)

    @staticmethod
    def descendants(G: Any, source: Any) -> set[Any]:
        if source not in (dense := _Dense(G)):
            raise nx.NetworkXError(f"The node {source} is not in the graph.")
        return set(dense.distances(source, None)) - {source}

    @staticmethod
    def single_source_dijkstra_path_length(
        G: Any, source: Any, cutoff: Any = None, weight: Any = "weight"
    ) -> Any:
        return _Dense(G, weight, parallel=True).distances(source, cutoff)

    @staticmethod
    def dijkstra_path(G: Any, source: Any, target: Any, weight: Any = "weight") -> list[Any]:
        dense = _Dense(G, weight, parallel=True)
        if source in dense and target not in dense:
            raise nx.NetworkXNoPath(f"No path to {target}.")
        return dense.path(source, target)

    @staticmethod
    def dijkstra_path_length(G: Any, source: Any, target: Any, weight: Any = "weight") -> Any:
        lengths = _Dense(G, weight, parallel=True).distances(source, None)
        if target not in lengths:
            raise nx.NetworkXNoPath(f"Node {target} not reachable from {source}")
        return lengths[target]
