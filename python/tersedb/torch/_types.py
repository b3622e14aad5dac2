"""A graph's node types and edge types, as PyG names them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from torch_geometric.sampler import NumNeighbors

from .._columns import Ids, count
from .._graph import Graph, _View

EdgeType = tuple[str, str, str]
Nodes = tuple[int, int]
"""The first dense id of a type, and the one after its last."""

ALL: Any = None
"""The one type of nodes, and of edges, in a graph without node types."""
REVERSE = "rev_"


class Way(NamedTuple):
    """The edges of one type, as they lead from the nodes that ask."""

    is_turned: bool
    """They run against the edges of the handle."""
    label: int | None
    nodes: Nodes
    neighbors: Nodes
    is_mixed: bool = False
    """Its label also leads to nodes of other types."""


class Types:
    """Nodes without a type are `"node"`, and edges without a label `"to"`."""

    def __init__(self, graph: Graph) -> None:
        listed = graph._properties.schema()[0]
        self.is_hetero = any(one[0] for one in listed)
        self.stored = {(one[0] or "node") if self.is_hetero else ALL: one[0] for one in listed}
        """What the store calls each type of node."""
        self.nodes = {name: one[1:3] for name, one in zip(self.stored, listed, strict=True)}
        self.ways: dict[EdgeType, Way] = {}
        """How the targets of each type's edges find their sources."""
        self.is_incoming = _View(*graph._view).incoming
        if not self.is_hetero:
            self.ways[ALL] = Way(False, None, self.nodes[ALL], self.nodes[ALL])
            return
        found = edge_types(graph)
        for (source, name, target), label in found.items():
            others = [(one, other) for one, own, other in found if own == name]
            self.ways[source, name, target] = Way(
                graph.directed and not self.is_incoming,
                label,
                self.nodes[target],
                self.nodes[source],
                sum(other == target for _, other in others) > 1,
            )
            if graph.directed:
                self.ways[target, REVERSE + name, source] = Way(
                    self.is_incoming,
                    label,
                    self.nodes[source],
                    self.nodes[target],
                    sum(one == source for one, _ in others) > 1,
                )

    def node_type(self, name: Any) -> Any:
        if name not in self.nodes:
            raise ValueError(f"the graph has no node type {name!r}; there are {[*self.stored]}")
        return name

    def dense(self, node_type: Any, nodes: Any) -> Ids:
        """The dense ids of nodes that are numbered within their type."""
        first, end = self.nodes[node_type]
        own = np.asarray(nodes, np.int64)
        if len(own) and not 0 <= own.min() <= own.max() < end - first:
            wrong = own.min() if own.min() < 0 else own.max()
            raise KeyError(f"{wrong} is no dense id among {end - first} nodes")
        return own + first if first else own

    def edge_type(self, key: Any) -> EdgeType:
        """The type of a triple, of `"a__label__b"`, or of a label or two ends if one fits."""
        parts = tuple(key.split("__")) if isinstance(key, str) else tuple(key)
        fitting = [one for one in self.ways if parts in (one, one[1:2])]
        fitting = fitting or [
            one for one in self.ways if parts == one[::2] and not one[1].startswith(REVERSE)
        ]
        if len(fitting) != 1:
            raise ValueError(f"{key!r} is not one of the edge types {[*self.ways]}")
        return fitting[0]

    def fanouts(self, num_neighbors: Any, both: bool) -> dict[EdgeType, list[int]]:
        """For the types along the handle's edges, or all if `both`, and those that are named."""
        given, default = num_neighbors, None
        if isinstance(given, NumNeighbors):
            given, default = given.values, given.default
        usual = [name for name, way in self.ways.items() if both or not way.is_turned]
        if not isinstance(given, Mapping):
            fanouts = dict.fromkeys(usual, given)
        elif not self.is_hetero:
            raise ValueError("num_neighbors is a list, as the graph has no node types")
        else:
            named = {self.edge_type(key): one for key, one in given.items()}
            fanouts = dict.fromkeys(usual, default) | named
        for name, fanout in fanouts.items():
            if fanout is None:
                raise ValueError(f"num_neighbors lacks the edge type {name}; zeros leave it out")
        if len({len(fanout) for fanout in fanouts.values()}) > 1:
            raise ValueError("num_neighbors needs the same number of hops for each edge type")
        return {name: _counts(fanout) for name, fanout in fanouts.items()}


def edge_types(graph: Graph) -> dict[EdgeType, int | None]:
    """Those that a graph has, each with the number of its label."""
    return {
        (source or "node", name or "to", target or "node"): label
        for source, label, name, target in graph._properties.edge_types()
    }


def _counts(fanout: Sequence[int]) -> list[int]:
    return [2**64 - 1 if one == -1 else count("a fanout", one) for one in fanout]
