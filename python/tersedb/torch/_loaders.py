"""The loaders, which take PyG's arguments and put each batch together."""

from typing import Any

import numpy as np
import torch
from torch_geometric.data import Data, HeteroData
from torch_geometric.loader import LinkLoader, NodeLoader
from torch_geometric.sampler import NegativeSampling

from .._graph import Graph, _View
from ._features import Column, Features
from ._links import Links
from ._sampler import NeighborSampler
from ._tensors import as_tensor, time_tensor
from ._types import ALL, REVERSE, EdgeType

_FIELDS = {"x", "y", "batch", "edge_attr", "edge_index", "edge_label", "n_id", "e_id", "seed_time"}
"""No time may take these names in a batch."""


class _Batches:
    """What both loaders do with the arguments that they share. It takes those out of `keywords`."""

    def __init__(
        self, graph: Graph, num_neighbors: Any, has_times: bool, keywords: dict[str, Any]
    ) -> None:
        take, self.time_name = keywords.pop, graph.time
        direction, weight_attr = take("direction", "in"), take("weight_attr", None)
        kind = take("subgraph_type", "directional")
        kind, strategy = getattr(kind, "value", kind), take("temporal_strategy", "uniform")
        # The lists are always sorted, so this promise changes nothing.
        take("is_sorted", None)
        if kind not in ("directional", "bidirectional") or not take("directed", True):
            raise ValueError(
                'subgraph_type="induced" and directed=False are not supported; '
                'subgraph_type is "directional" or "bidirectional"'
            )
        for name in ("neighbor_sampler", "dataset", "collate_fn"):
            if take(name, None) is not None:
                raise ValueError(f"{name} is not supported")
        if direction not in ("in", "out", "both"):
            raise ValueError(f'direction is "in", "out" or "both", not {direction!r}')
        if isinstance(num_neighbors, int | np.integer) or not np.size(num_neighbors):
            raise ValueError("num_neighbors has a count for each hop, such as [15, 10]")
        if self.time_name in _FIELDS:
            self.time_name = "edge_time"
        if (time_attr := take("time_attr", None)) is not None:
            self.time_name = _check_time_attr(graph, time_attr)
        if not has_times and (time_attr is not None or strategy == "last"):
            raise ValueError("time_attr and temporal_strategy need input_time or edge_label_time")
        if weight_attr is not None:
            graph = graph._narrowed(("weight", weight_attr))
        self.sampler = NeighborSampler(
            graph if direction == "out" else graph.incoming,
            num_neighbors,
            bool(take("weighted", False)) or weight_attr is not None,
            both=direction == "both",
            replace=take("replace", False),
            disjoint=take("disjoint", False),
            temporal_strategy=strategy,
            bidirectional=kind == "bidirectional",
            edge_ids=take("edge_ids", True) or has_times or keywords.get("edge_attr") is not None,
        )
        types = self.types = self.sampler.types
        if direction == "both" and graph.directed and not types.is_hetero:
            raise ValueError(
                'direction="both" is for graphs with node types; build this one undirected'
            )
        roles = {role: take(role, None) for role in ("x", "y", "edge_attr")}
        self.features = Features(graph, types, take("default", None), **roles)
        self.times = (
            Column(graph, True, None, graph.time, None) if has_times and graph.time else None
        )

    def outline(self) -> Any:
        """What PyG's loaders need to know of the data."""
        data = HeteroData() if self.types.is_hetero else Data()
        for name, (first, end) in self.types.nodes.items():
            _store(data, name).num_nodes = end - first
        for name in self.types.ways:
            _store(data, name).edge_index = torch.empty((2, 0), dtype=torch.long)
        return data

    def batch(self, out: Any, rework: Any) -> Any:
        """The subgraph with its features. `rework` is the user's `transform_sampler_output`."""
        out, is_hetero = rework(out) if rework else out, self.types.is_hetero
        data, graph = HeteroData() if is_hetero else Data(), self.sampler.graph

        def of(field: str, name: Any) -> Any:
            value = getattr(out, field, None)
            return value.get(name) if is_hetero and value is not None else value

        for name in out.node if is_hetero else [ALL]:
            store, ids = _store(data, name), of("node", name)
            store.num_nodes, store.n_id = len(ids), ids
            store.batch, store.num_sampled_nodes = of("batch", name), of("num_sampled_nodes", name)
            for role, by_type in self.features.of_nodes.items():
                store[role] = by_type[name].rows(graph, ids) if name in by_type else None
        for name in out.row if is_hetero else [ALL]:
            store, ids = _store(data, name), of("edge", name)
            store.edge_index, store.e_id = torch.stack([of("row", name), of("col", name)]), ids
            store.num_sampled_edges = of("num_sampled_edges", name)
            if of("orig_row", name) is not None:
                store._orig_edge_index = torch.stack([of("orig_row", name), of("orig_col", name)])
            for role, by_type in self.features.of_edges.items():
                store[role] = by_type[name].rows(graph, ids) if name in by_type else None
            if self.times and self.time_name:
                known = None if rework else of("time", name)
                store[self.time_name] = (
                    self.times.rows(graph, ids.numpy()) if known is None else known
                )
        return data


def _store(data: Any, name: Any) -> Any:
    return data._store if name is ALL else data[name]


def _check_time_attr(graph: Graph, name: str) -> str:
    schema = graph.schema
    others = {
        *schema["edge_properties"],
        *(key for one in schema["node_types"].values() for key in one["properties"]),
    }
    if graph.time is None or (
        name != graph.time and (name in others or name not in ("time", "edge_time"))
    ):
        raise ValueError(
            f"time_attr={name!r} is not supported: only the edges' time is, which is {graph.time!r}"
        )
    return name


class NeighborLoader(NodeLoader):
    """PyG's `NeighborLoader` on a stored graph, which is never copied.

    Nodes are dense ids, as `Graph.index` gives them: so are `input_nodes` and a batch's `n_id`. A
    graph with node types gives `HeteroData`, and its nodes count from the first of their type. A
    batch's `e_id` has the edges' ids. `edge_ids=False` leaves it out if nothing needs it.

    `x`, `y` and `edge_attr` each name a property, or list several, or are an array with a row for
    each node or edge. With node types they may be dicts of those. `default` fills missing values.

    As in PyG, a node hears from the sources of its incoming edges, so a directed graph needs
    `reverse=True`. With `direction="out"` it hears from its targets. With `input_time`, a seed's
    subgraph has only edges up to its time, that included.

    It also takes PyG's `replace`, `subgraph_type`, `disjoint`, `temporal_strategy`, `time_attr`,
    `weight_attr` and transforms, and the keywords of `torch.utils.data.DataLoader`.
    """

    def __init__(
        self,
        graph: Graph,
        num_neighbors: Any,
        input_nodes: Any = None,
        *,
        x: Any = None,
        y: Any = None,
        direction: str = "in",
        weighted: bool = False,
        edge_attr: Any = None,
        input_time: Any = None,
        **keywords: Any,
    ) -> None:
        if input_time is not None and graph.time is None:
            raise ValueError(
                "input_time needs a graph with times, or a sample would include later edges"
            )
        keywords |= {
            "x": x,
            "y": y,
            "edge_attr": edge_attr,
            "direction": direction,
            "weighted": weighted,
        }
        self._batches = batches = _Batches(graph, num_neighbors, input_time is not None, keywords)
        node_type, seeds = ALL, input_nodes
        if batches.types.is_hetero:
            is_pair = (
                isinstance(seeds, tuple | list) and len(seeds) == 2 and isinstance(seeds[0], str)
            )
            if not is_pair and not isinstance(seeds, str):
                raise ValueError("input_nodes is a node type, or that and some of its nodes")
            node_type, seeds = seeds if is_pair else (seeds, None)
        first, end = batches.types.nodes[batches.types.node_type(node_type)]
        seeds = None if seeds is None else _indexes(seeds)
        if seeds is not None and seeds.dtype == torch.bool and seeds.shape != (end - first,):
            raise ValueError(
                f"a mask of the shape {tuple(seeds.shape)} is not for {end - first} nodes"
            )
        if input_time is not None:
            ids = np.arange(end - first)
            ids = ids if seeds is None else ids[seeds.numpy()]
            if (
                isinstance(input_time, str)
                and input_time
                in graph.schema["node_types"][batches.types.stored[node_type]]["properties"]
            ):
                input_time = graph.dense.node_values(input_time, ids + first)
            input_time = time_tensor(graph, input_time, len(ids), "input_time")
        seeds = (node_type, seeds) if batches.types.is_hetero else seeds
        super().__init__(batches.outline(), batches.sampler, seeds, input_time, **keywords)

    @property
    def classes(self) -> Any:
        """If `y` names text: what each number stands for, by node type if there are types."""
        classes = self._batches.features.classes
        return classes if self._batches.types.is_hetero else classes.get(ALL)

    def filter_fn(self, out: Any) -> Any:
        data = self._batches.batch(out, self.transform_sampler_output)
        seeds = _store(data, self.input_data.input_type)
        seeds.input_id, seeds.seed_time = out.metadata
        seeds.batch_size = len(seeds.input_id)
        return data if self.transform is None else self.transform(data)


class LinkNeighborLoader(LinkLoader):
    """PyG's `LinkNeighborLoader` on a stored graph. It takes the keywords of `NeighborLoader` too.

    Without `edge_label_index` it goes through all edges, each once and in the order of their ids.
    `edge_label` and `edge_label_time` may then name properties.

    A negative is no edge of the graph, and none of the pairs to predict. With times, it is no edge
    up to its own time. With `hide_edges`, no message runs along an edge between the ends of a pair
    of its batch, or with times along one at that pair's time. `"both"` also hides those that lead
    back.
    """

    def __init__(
        self,
        graph: Graph,
        num_neighbors: Any,
        edge_label_index: Any = None,
        edge_label: Any = None,
        edge_label_time: Any = None,
        *,
        neg_sampling: Any = None,
        neg_sampling_ratio: float | None = None,
        hide_edges: bool | str = False,
        **keywords: Any,
    ) -> None:
        if hide_edges not in (False, True, "both"):
            raise ValueError(f'hide_edges is False, True or "both", not {hide_edges!r}')
        if graph.directed and _View(*graph._view).incoming:
            raise ValueError("the edges of an incoming view are not predicted; see direction=")
        mode = NegativeSampling.cast(neg_sampling)
        if mode is not None and (mode.src_weight is not None or mode.dst_weight is not None):
            raise ValueError("src_weight and dst_weight of neg_sampling are not supported")
        self._batches = batches = _Batches(
            graph, num_neighbors, edge_label_time is not None, keywords
        )
        types, edge_type, ends = batches.types, ALL, edge_label_index
        if types.is_hetero:
            is_pair = (
                isinstance(ends, tuple | list) and len(ends) == 2 and not isinstance(ends[1], str)
            )
            if not is_pair and not isinstance(ends, tuple | list | str):
                raise ValueError(
                    "edge_label_index is an edge type, or that and some pairs of nodes"
                )
            edge_type, ends = ends if is_pair else (ends, None)
            is_new = (
                ends is not None and len(edge_type) == 3 and {*edge_type[::2]} <= types.nodes.keys()
            )
            edge_type = tuple(edge_type) if is_new else types.edge_type(edge_type)
        is_stored = ends is None
        ends, ids = self._stored_edges(graph, edge_type) if is_stored else (_indexes(ends), None)
        if ends.dim() != 2 or len(ends) != 2:
            raise ValueError(f"edge_label_index has the shape (2, n), not {tuple(ends.shape)}")
        for name, given in ("edge_label", edge_label), ("edge_label_time", edge_label_time):
            if (
                not is_stored
                and isinstance(given, str)
                and given in graph.schema["edge_properties"]
            ):
                raise ValueError(f"{name} names a property only without pairs in edge_label_index")
        if (
            is_stored
            and isinstance(edge_label_time, str)
            and edge_label_time in graph.schema["edge_properties"]
        ):
            edge_label_time = graph.edge_values(edge_label_time, ids)
        if edge_label is not None:
            is_name = isinstance(edge_label, str)
            edge_label = (
                as_tensor(graph.edge_values(edge_label, ids))
                if is_name
                else torch.as_tensor(edge_label)
            )
            if len(edge_label) != ends.size(1):
                raise ValueError(f"edge_label has {len(edge_label)} rows for {ends.size(1)} pairs")
        if edge_label_time is not None:
            edge_label_time = time_tensor(graph, edge_label_time, ends.size(1), "edge_label_time")
        needs_pairs = not is_stored and (mode is not None or neg_sampling_ratio)
        pairs = (ends, edge_label_time) if needs_pairs else None
        links = batches.sampler.links = Links(
            batches.sampler._pinned, types, edge_type, pairs, hide_edges
        )
        _ = links.native
        super().__init__(
            batches.outline(),
            batches.sampler,
            (edge_type, ends) if types.is_hetero else ends,
            edge_label,
            edge_label_time,
            mode,
            neg_sampling_ratio,
            **keywords,
        )

    def _stored_edges(self, graph: Graph, edge_type: EdgeType) -> tuple[Any, Any]:
        """The ends of the edges of a type, and their ids."""
        way = self._batches.types.ways[edge_type]
        is_reverse = graph.directed and edge_type is not ALL and edge_type[1].startswith(REVERSE)
        ranges = (way.nodes, way.neighbors) if is_reverse else (way.neighbors, way.nodes)
        *ends, ids = graph._properties.edges_among(way.label, *ranges)
        return torch.from_numpy(np.stack(ends[::-1] if is_reverse else ends)), ids

    def filter_fn(self, out: Any) -> Any:
        data, edge_type = (
            self._batches.batch(out, self.transform_sampler_output),
            self.input_data.input_type,
        )
        own = _store(data, edge_type)
        own.input_id, *rest = out.metadata
        if self.neg_sampling is None or self.neg_sampling.is_binary():
            own.edge_label_index, own.edge_label, own.edge_label_time = rest
        else:
            sources, targets = (_store(data, edge_type and edge_type[at]) for at in (0, 2))
            sources.src_index, targets.dst_pos_index, targets.dst_neg_index, times = rest
            sources.seed_time = targets.seed_time = times
        return data if self.transform is None else self.transform(data)


def _indexes(given: Any) -> Any:
    if isinstance(given, str):
        raise TypeError(f"nodes are dense ids or a mask, and not {given!r}")
    indexes = given if isinstance(given, torch.Tensor) else torch.from_numpy(np.array(given))
    if indexes.is_floating_point() and indexes.numel():
        raise TypeError(f"nodes are dense ids, and not {indexes.dtype}")
    return indexes if indexes.dtype == torch.bool else indexes.long()
