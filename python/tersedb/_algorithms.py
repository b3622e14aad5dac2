"""The methods of a graph that run algorithms."""

# They are only ever mixed into a `Graph`.
# mypy: disable-error-code="misc"

import operator
import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import compress
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import Ids, Node, Nodes, budget, count, is_instance
from ._handle import Path
from ._progress import Progress, listening
from ._properties import filled
from ._times import as_times, kept

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._graph import Graph


class Resources(TypedDict, total=False):
    """The keywords that every algorithm takes."""

    progress: Progress
    memory: int | None
    temp_dir: Path | None


@contextmanager
def _running(
    progress: Progress = None, memory: int | None = None, temp_dir: Path | None = None, **rest: Any
) -> Iterator[dict[str, Any]]:
    for name in rest:
        raise TypeError(f"unexpected keyword argument {name!r}")
    memory = budget(memory)
    with listening(progress) as listener:
        yield {"progress": listener, "memory": memory, "temp_dir": temp_dir}


def _seed(seed: int | None) -> int:
    return secrets.randbits(64) if seed is None else operator.index(seed) % 2**64


class Algorithms:
    @property
    def _algorithms(self: "Graph") -> _native.Algorithms:
        return _native.Algorithms(self)

    def pagerank(
        self: "Graph",
        damping: float = 0.85,
        iterations: int | None = None,
        tolerance: float | None = None,
        *,
        personalization: Nodes | Mapping[Node, float] | None = None,
        weighted: bool = False,
        weight: str | None = None,
        local: bool = False,
        **resources: "Unpack[Resources]",
    ) -> NDArray[np.float64]:
        """The scores, which add up to 1.

        It stops after so many `iterations`, or when they change by less than `tolerance` in all.
        With neither, that is 1e-9. `personalization` gives the nodes that jumps land on, or maps
        each to its share. With `local`, these are the scores of `local_pagerank`, and else 0.
        """
        if local:
            if iterations is not None or personalization is None:
                raise ValueError("local=True needs personalization=, and takes no iterations")
            places, near = self._push(
                personalization, damping, tolerance, weighted, weight, resources
            )
            scores = np.zeros(len(self))
            scores[places] = near
            return scores
        iterations = None if iterations is None else count("iterations", iterations, 32)
        starts = self._shares(personalization)
        algorithms, weighted = self._by_weight(weighted, weight)
        with _running(**resources) as how:
            scores, done, converged = algorithms.pagerank(
                how, damping, iterations, tolerance, starts, weighted
            )
        if not converged:
            warnings.warn(f"the scores did not settle in {done} iterations", RuntimeWarning, 2)
        return scores

    def local_pagerank(
        self: "Graph",
        nodes: Node | Nodes | Mapping[Node, float],
        damping: float = 0.85,
        tolerance: float = 1e-6,
        *,
        weighted: bool = False,
        weight: str | None = None,
        **resources: "Unpack[Resources]",
    ) -> tuple[Ids, NDArray[np.float64]]:
        """The nodes near these with their personalised PageRank, the highest first.

        Its time follows 1 / `tolerance`, and not the size of the graph.
        """
        places, scores = self._push(nodes, damping, tolerance, weighted, weight, resources)
        return self._keys(places), scores

    def _push(
        self: "Graph",
        starts: Any,
        damping: float,
        tolerance: float | None,
        weighted: bool,
        weight: str | None,
        resources: Resources,
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        algorithms, weighted = self._by_weight(weighted, weight)
        with _running(**resources) as how:
            return algorithms.local_pagerank(
                how, damping, tolerance, self._shares(starts), weighted
            )

    def components(self: "Graph", strong: bool = False, **resources: "Unpack[Resources]") -> Ids:
        """For each node, the smallest node of its weak or strong component."""
        with _running(**resources) as how:
            return self._algorithms.components(how, strong)

    def triangles(self: "Graph", **resources: "Unpack[Resources]") -> NDArray[np.int64]:
        """Each node's triangles, whatever the edges' directions."""
        with _running(**resources) as how:
            return self._algorithms.triangles(how)

    def clustering(self: "Graph", **resources: "Unpack[Resources]") -> NDArray[np.float64]:
        """Each node's local clustering coefficient, as LDBC Graphalytics defines it."""
        with _running(**resources) as how:
            return self._algorithms.clustering(how)

    def communities(self: "Graph", iterations: int = 10, **resources: "Unpack[Resources]") -> Ids:
        """For each node, the node that names its community after label propagation.

        It warns if they have not settled. `leiden` gives better ones.
        """
        with _running(**resources) as how:
            names, settled = self._algorithms.communities(how, count("iterations", iterations, 32))
        if not settled:
            message = f"the communities did not settle in {iterations} iterations, and may never do"
            warnings.warn(f"{message}; leiden() always does", RuntimeWarning, 2)
        return self._keys(names)

    def leiden(
        self: "Graph",
        resolution: float = 1,
        seed: int | None = None,
        *,
        iterations: int = 2,
        weighted: bool = False,
        weight: str | None = None,
        return_modularity: bool = False,
        **resources: "Unpack[Resources]",
    ) -> Any:
        """For each node, the smallest node of its community, and their modularity if asked.

        Each community is connected. A higher `resolution` gives smaller ones.
        """
        algorithms, weighted = self._by_weight(weighted, weight)
        with _running(**resources) as how:
            smallest, modularity = algorithms.leiden(
                how, resolution, count("iterations", iterations, 32), weighted, _seed(seed)
            )
        return (self._keys(smallest), modularity) if return_modularity else self._keys(smallest)

    def betweenness(
        self: "Graph",
        samples: int | None = None,
        seed: int | None = None,
        *,
        weighted: bool = False,
        weight: str | None = None,
        **resources: "Unpack[Resources]",
    ) -> NDArray[np.float64]:
        """Each node's share of the shortest paths between other nodes, added up as in igraph.

        With `samples` it is estimated from so many random sources. Weights are lengths.
        """
        samples = None if samples is None else count("samples", samples)
        algorithms, weighted = self._by_weight(weighted, weight)
        with _running(**resources) as how:
            return algorithms.betweenness(how, samples, weighted, _seed(seed))

    def cores(self: "Graph", **resources: "Unpack[Resources]") -> NDArray[np.int64]:
        """Each node's core number, whatever the edges' directions, without loops or repeats."""
        with _running(**resources) as how:
            return self._algorithms.cores(how)

    def bfs(
        self: "Graph", source: Node, max_depth: int | None = None, **resources: "Unpack[Resources]"
    ) -> NDArray[np.int64]:
        """Each node's distance from `source` in edges, or -1 if it is not reached so far."""
        most = 2**64 - 1 if max_depth is None else count("max_depth", max_depth)
        with _running(**resources) as how:
            return self._algorithms.depths(how, self.index(source), most)

    def distances(
        self: "Graph", source: Node, *, weight: str | None = None, **resources: "Unpack[Resources]"
    ) -> NDArray[np.float64]:
        """Each node's least total weight from `source`, as a float, or infinity."""
        with _running(**resources) as how:
            return self._by_weight(False, weight)[0].distance_table(how, self.index(source))

    def shortest_path(
        self: "Graph",
        source: Node,
        target: Node,
        weighted: bool = False,
        *,
        weight: str | None = None,
        **resources: "Unpack[Resources]",
    ) -> Ids | None:
        """The nodes of a path with the fewest edges or the least weight, or `None`."""
        algorithms, weighted = self._by_weight(weighted, weight)
        with _running(**resources) as how:
            path = algorithms.path(how, self.index(source), self.index(target), weighted)
        return None if path is None else self._keys(path)

    def sample(
        self: "Graph",
        nodes: Nodes,
        fanout: Iterable[int] = (15, 10),
        seed: int | None = None,
        *,
        weighted: bool = False,
        weight: str | None = None,
        edge_ids: bool = False,
        before: Any = None,
        since: Any = None,
        strategy: str = "uniform",
        times: bool = False,
        seeds: bool = False,
        missing: Any = None,
        **resources: "Unpack[Resources]",
    ) -> list[tuple[Ids, ...]]:
        """For each hop, the sources and the targets of the sampled edges, and their ids if asked.

        A hop takes up to so many distinct neighbours of each node that the one before reached, or
        with -1 all of them. With any `missing`, an unknown node has no edges.

        With `before` or `since`, which are one time or one for each node, no edge lies outside the
        window of the node that it was reached from. Edges are then drawn, and not neighbours: any,
        or with `strategy="last"` the newest. `times` and `seeds` add those columns after the ids,
        where a seed is a place in `nodes`.
        """
        if strategy not in ("uniform", "last"):
            raise ValueError(f'strategy is "uniform" or "last", not {strategy!r}')
        if isinstance(fanout, int | np.integer):
            raise TypeError("fanout has a count for each hop, such as [15, 10]")
        counts = [2**64 - 1 if one == -1 else count("a fanout", one) for one in fanout]
        algorithms, weighted = self._by_weight(weighted, weight)
        ids = self._starts(nodes, missing is not None)
        is_known, is_last = ids >= 0, strategy == "last"
        windows = [kept(one, is_known) for one in self._bounds(since, before, len(ids))]
        with _running(**resources) as how:
            if not (any(windows) or is_last or times or seeds):
                hops = algorithms.sample(
                    how, ids[is_known], counts, weighted, edge_ids, _seed(seed)
                )
                return [(self._keys(u), self._keys(v), ids)[: 2 + edge_ids] for u, v, ids in hops]
            hops = algorithms.sample_events(
                how, ids[is_known], windows, counts, (weighted, is_last), _seed(seed)
            )
        places, wanted = np.flatnonzero(is_known), (True, True, edge_ids, times, seeds)
        columns = (
            (self._keys(u), self._keys(v), edges, as_times(at, self._time_type), places[origins])
            for u, v, edges, at, origins in hops
        )
        return [tuple(compress(hop, wanted)) for hop in columns]

    def walks(
        self: "Graph",
        nodes: Nodes | None,
        length: int,
        p: float = 1,
        q: float = 1,
        seed: int | None = None,
        *,
        weighted: bool = False,
        weight: str | None = None,
        missing: Any = None,
        **resources: "Unpack[Resources]",
    ) -> Ids:
        """A row of `length` for each of `nodes`, or for all: a random walk, with node2vec's bias.

        One that ends early is filled up with -1, or with `None` if the ids are not `int64`. The
        row of an unknown node is all `missing`, if that is given.
        """
        length = count("length", length, 63)
        algorithms, weighted = self._by_weight(weighted, weight)
        ids = self._starts(nodes, missing is not None)
        with _running(**resources) as how:
            steps = algorithms.walks(how, ids[ids >= 0], length, (p, q), weighted, _seed(seed))
        rows = self._keys(np.maximum(steps, 0))
        if (has_ended := steps < 0).any():
            rows = rows if rows.dtype == np.int64 else rows.astype(object)
            rows[has_ended] = -1 if rows.dtype == np.int64 else None
        if len(rows) == len(ids) * length:
            return rows.reshape(-1, length)
        whole = np.zeros((len(ids), length), rows.dtype)
        whole[ids >= 0] = rows.reshape(-1, length)
        return filled(whole, ids < 0, missing)

    def _shares(
        self: "Graph", starts: Nodes | Mapping[Node, float] | None
    ) -> list[tuple[int, float]]:
        if starts is None:
            return []
        if is_instance(starts, "pandas", "Series"):
            raise TypeError("pass a Series as to_dict() for shares, or as to_numpy() for nodes")
        if not len(nodes := self._starts(starts)):
            raise ValueError("a personalization needs some nodes")
        if isinstance(starts, Mapping):
            return list(zip(nodes.tolist(), starts.values(), strict=True))
        return [(node, 1.0) for node in np.unique(nodes).tolist()]

    def _by_weight(
        self: "Graph", weighted: bool, weight: str | None
    ) -> tuple[_native.Algorithms, bool]:
        if weight is not None:
            return self._narrowed(("weight", weight))._algorithms, True
        if weighted and not self.weighted:
            raise ValueError("the graph has no weights; weight= names a property")
        return self._algorithms, weighted
