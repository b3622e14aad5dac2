"""Batches for PyTorch Geometric, sampled from the mapped file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch_geometric.data import Data
from torch_geometric.loader import NodeLoader
from torch_geometric.sampler import BaseSampler, NodeSamplerInput, SamplerOutput

from ._graph import Graph, Ids


def _refuse_times(times: object) -> None:
    if times is not None:
        raise ValueError("input_time is not supported: a sample would include later edges")


class NeighborSampler(BaseSampler):
    """Samples as PyG's own does: each row is expanded once, and messages flow towards the seeds.

    A seed that is repeated has a row for each time, with neighbours of its own.
    """

    def __init__(self, graph: Graph, num_neighbors: Sequence[int], weighted: bool = False) -> None:
        self.graph, self.num_neighbors, self.weighted = graph.dense, list(num_neighbors), weighted

    def sample_from_nodes(self, index: NodeSamplerInput, **_: Any) -> SamplerOutput:
        _refuse_times(index.time)
        levels, hops = [np.asarray(index.node, np.int64)], []
        for fanout in self.num_neighbors:
            places, neighbors, edges = self._hop(levels[-1], fanout)
            hops.append((places + sum(map(len, levels[:-1])), neighbors, edges))
            levels.append(np.setdiff1d(neighbors, np.concatenate(levels)))
        nodes = np.concatenate(levels)
        order = np.argsort(nodes, kind="stable")
        col, neighbors, edges = (np.concatenate(column) for column in zip(*hops, strict=True))
        row = order[np.searchsorted(nodes, neighbors, sorter=order)]
        return SamplerOutput(
            node=torch.from_numpy(nodes),
            row=torch.from_numpy(row),
            col=torch.from_numpy(col),
            edge=torch.from_numpy(edges),
            num_sampled_nodes=[len(level) for level in levels],
            num_sampled_edges=[len(hop[0]) for hop in hops],
            metadata=(index.input_id, index.time),
        )

    def _hop(self, nodes: Ids, fanout: int) -> list[Ids]:
        """For each sampled edge, its centre's place in `nodes`, its other end and its id.

        A sample takes a node once, so each repeat of a seed waits for another round.
        """
        waiting, rounds = np.arange(len(nodes)), [np.empty((3, 0), np.int64)]
        while len(waiting):
            distinct, firsts = np.unique(nodes[waiting], return_index=True)
            # torch seeds each worker and epoch apart.
            seed = int(torch.randint(2**62, ()))
            [(centres, neighbors, edges)] = self.graph.sample(
                distinct, [fanout], seed, weighted=self.weighted, edge_ids=True
            )
            places = waiting[firsts[np.searchsorted(distinct, centres)]]
            rounds.append(np.stack([places, neighbors, edges]))
            waiting = np.delete(waiting, firsts)
        return list(np.concatenate(rounds, axis=1))

    def sample_from_edges(self, *_: Any, **__: Any) -> SamplerOutput:
        raise NotImplementedError("this sampler starts from nodes, as `NodeLoader` does")


class NeighborLoader(NodeLoader):
    """PyG's `NeighborLoader` on a stored graph, which is never copied.

    Nodes are dense ids, as `Graph.index` gives them: so are `input_nodes`, the rows of `x` and `y`,
    and a batch's `n_id`. Its `e_id` has the edges' ids. As in PyG, a node hears from the sources of
    its incoming edges, so a directed graph needs `reverse=True`. With `direction="out"` it hears
    from its targets. Other keywords are those of `torch.utils.data.DataLoader`. Edges have no
    times, so `input_time` is refused.
    """

    def __init__(
        self,
        graph: Graph,
        num_neighbors: Sequence[int],
        input_nodes: Any = None,
        *,
        x: Any = None,
        y: Any = None,
        direction: str = "in",
        weighted: bool = False,
        **keywords: Any,
    ) -> None:
        _refuse_times(keywords.get("input_time"))
        if direction not in ("in", "out") or not num_neighbors:
            raise ValueError('direction is "in" or "out", and num_neighbors has at least one hop')
        features = {
            name: torch.as_tensor(rows) for name, rows in [("x", x), ("y", y)] if rows is not None
        }
        for name, rows in features.items():
            if len(rows) != len(graph):
                raise ValueError(f"{name} has {len(rows)} rows for {len(graph)} nodes")
        # A batch gets an `edge_index` only if the data has one.
        data = Data(
            edge_index=torch.empty((2, 0), dtype=torch.long), num_nodes=len(graph), **features
        )
        sampler = NeighborSampler(
            graph.incoming if direction == "in" else graph, num_neighbors, weighted
        )
        seeds = None if input_nodes is None else torch.as_tensor(input_nodes)
        super().__init__(data, sampler, input_nodes=seeds, **keywords)
