"""Samples subgraphs in Rust, and gives them as PyG's own sampler does."""

from functools import partial
from typing import Any

import numpy as np
import torch
from torch_geometric.sampler import (
    BaseSampler,
    EdgeSamplerInput,
    HeteroSamplerOutput,
    NodeSamplerInput,
    SamplerOutput,
)
from torch_geometric.sampler.neighbor_sampler import edge_sample, node_sample

from .. import _native
from .._columns import Ids
from .._graph import Graph
from .._times import as_times
from ._links import Links
from ._pinned import Pinned
from ._tensors import NO_IDS, as_tensor, new_seed, ticks
from ._types import ALL, Types


class NeighborSampler(BaseSampler):
    """Samples as PyG's own does: each row is expanded once, and messages flow towards the seeds.

    A node hears from its neighbours in `graph`, so give it `graph.incoming` for PyG's direction.
    A seed that is repeated has a row for each time, with neighbours of its own. The keywords are
    those of `NeighborLoader`.
    """

    def __init__(
        self,
        graph: Graph,
        num_neighbors: Any,
        weighted: bool = False,
        *,
        both: bool = False,
        replace: bool = False,
        disjoint: bool = False,
        temporal_strategy: str = "uniform",
        bidirectional: bool = False,
        edge_ids: bool = True,
    ) -> None:
        if temporal_strategy not in ("uniform", "last"):
            raise ValueError(f'temporal_strategy is "uniform" or "last", not {temporal_strategy!r}')
        if weighted and not graph.weighted:
            raise ValueError("the graph has no weights; weight_attr= names a property")
        self._pinned, self.types = Pinned(graph.dense), Types(graph)
        self.num_neighbors, self.weighted, self.disjoint = num_neighbors, weighted, disjoint
        self._fanouts, self._is_bidirectional = (
            self.types.fanouts(num_neighbors, both),
            bidirectional,
        )
        if any(self.types.ways[name].is_turned for name in self._fanouts):
            _ = graph.incoming
        self._rules = {
            "replace": replace,
            "weighted": weighted,
            "last": temporal_strategy == "last",
        }
        self._rules["edge_ids"] = edge_ids or bidirectional
        self._sampler: _native.Sampler | None = None
        self.links: Links | None = None

    @property
    def graph(self) -> Graph:
        return self._pinned.graph

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_sampler": None}

    def sample_from_nodes(self, index: NodeSamplerInput, **_: Any) -> Any:
        return node_sample(index, self._sample)

    def sample_from_edges(self, *arguments: Any, **keywords: Any) -> Any:
        """Takes an `EdgeSamplerInput` and a `neg_sampling`, as `LinkLoader` gives them."""
        return self._sample_links(*arguments, **keywords)

    def _sample_links(self, index: EdgeSamplerInput, neg_sampling: Any = None) -> Any:
        links = self.links = self.links or Links(self._pinned, self.types, index.input_type)
        is_disjoint = self.disjoint or index.time is not None
        counts = {name: end - first for name, (first, end) in self.types.nodes.items()}
        return edge_sample(
            index,
            partial(self._sample, hidden=links.hidden(index)),
            counts if self.types.is_hetero else counts[ALL],
            is_disjoint,
            neg_sampling=neg_sampling and links.negatives(index, neg_sampling, is_disjoint),
        )

    def _sample(self, seeds: Any, times: Any, hidden: Ids = NO_IDS) -> Any:
        types = self.types
        if not types.is_hetero:
            seeds, times = {ALL: seeds}, None if times is None else {ALL: times}
        if times is not None and self.graph.time is None:
            raise ValueError(
                "input_time needs a graph with times, or a sample would see the future"
            )
        self._sampler = self._sampler or _native.Sampler(
            self.graph,
            [first for first, _ in types.nodes.values()],
            [(types.ways[name], fanout) for name, fanout in self._fanouts.items()],
            self._rules | {"disjoint": self.disjoint},
        )
        nodes, edges = self._sampler.sample(
            np.concatenate([types.dense(name, own) for name, own in seeds.items()]),
            None if times is None else ticks(torch.cat([times[name] for name in seeds])),
            hidden,
            (new_seed(), torch.get_num_threads() > 1),
        )
        is_disjoint, tensor = self.disjoint or times is not None, torch.from_numpy

        def by_type(names: Any, values: Any) -> Any:
            return dict(zip(names, values, strict=True)) if types.is_hetero else next(iter(values))

        def edge_column(at: int) -> Any:
            return by_type(self._fanouts, (tensor(columns[at]) for columns, _ in edges))

        out = (HeteroSamplerOutput if types.is_hetero else SamplerOutput)(
            node=by_type(types.nodes, (tensor(own[0]) for own in nodes)),
            row=edge_column(0),
            col=edge_column(1),
            edge=edge_column(2) if self._rules["edge_ids"] else None,
            batch=by_type(types.nodes, (tensor(own[1]) for own in nodes)) if is_disjoint else None,
            num_sampled_nodes=by_type(types.nodes, (own[2] for own in nodes)),
            num_sampled_edges=by_type(self._fanouts, (counts for _, counts in edges)),
        )
        if self._is_bidirectional:
            return out.to_bidirectional()
        if times is not None:
            kind = self.graph._time_type
            out.time = by_type(self._fanouts, (as_tensor(as_times(c[3], kind)) for c, _ in edges))
        return out
