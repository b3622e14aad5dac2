"""The features of a batch's rows, from the store's columns or from outside arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from .._columns import ROWS, Ids
from .._graph import Graph
from .._properties import dtype_of, values
from ..errors import NoSuchPropertyError
from ._tensors import as_tensor
from ._types import ALL, Types, edge_types


class Column:
    """A property of the nodes of one type, or of the edges."""

    def __init__(
        self, graph: Graph, of_edges: bool, node_type: str | None, name: str, default: Any
    ) -> None:
        self._of_edges, self._node_type, self._name = of_edges, node_type, name
        self.kind = graph._properties.kind(of_edges, name, node_type)
        self.default = default

    def rows(self, graph: Graph, ids: Ids) -> Any:
        is_parallel = torch.get_num_threads() > 1
        found = values(
            graph._properties,
            self._of_edges,
            self._name,
            ids,
            self.default,
            self._node_type,
            is_strict=True,
            is_parallel=is_parallel,
        )
        return found if found.dtype == object else as_tensor(found)


class Feature:
    """An attribute of one type: a column, several side by side as `float32`, or an array."""

    def __init__(self, parts: list[Column] | Any, first: int = 0, is_joined: bool = False) -> None:
        self._parts, self._first, self._is_joined = parts, first, is_joined

    def rows(self, graph: Graph, ids: Any) -> Any:
        if not isinstance(self._parts, list):
            return self._parts.index_select(0, ids)
        dense = ids.numpy() + self._first if self._first else ids.numpy()
        parts = [part.rows(graph, dense) for part in self._parts]
        if not self._is_joined:
            return parts[0]
        return torch.cat([(part if part.dim() > 1 else part[:, None]).float() for part in parts], 1)


class Features:
    """What each type's rows get. `classes` has the texts behind the numbers of a `y` of text."""

    def __init__(self, graph: Graph, types: Types, default: Any, **given: Any) -> None:
        self._graph, self._types, self._default = graph, types, default
        self.classes: dict[Any, list[str]] = {}
        self.of_nodes = {role: self._by_type(role, given[role], False) for role in ("x", "y")}
        self.of_edges = {"edge_attr": self._by_type("edge_attr", given["edge_attr"], True)}
        # A worker has a graph of its own.
        del self._graph

    def _by_type(self, role: str, given: Any, of_edges: bool) -> dict[Any, Feature]:
        types = self._types
        if given is None:
            return {}
        if not types.is_hetero:
            return {ALL: self._feature(role, given, of_edges, ALL)}
        if isinstance(given, Mapping):
            find = types.edge_type if of_edges else types.node_type
            return {
                find(key): self._feature(role, one, of_edges, find(key))
                for key, one in given.items()
            }
        names = _names(given)
        if names is None and not of_edges:
            raise ValueError(f"{role} is a property's name, or has an entry for each node type")
        owners = (
            self._edge_types_with(names or []) if of_edges else self._node_types_with(names or [])
        )
        return {owner: self._feature(role, given, of_edges, owner) for owner in owners}

    def _node_types_with(self, names: list[str]) -> list[Any]:
        schema = self._graph.schema["node_types"]
        stored = self._types.stored
        owners = [own for own in stored if set(names) <= schema[stored[own]]["properties"].keys()]
        if not owners:
            raise NoSuchPropertyError(f"no node type has the properties {names}")
        return owners

    def _edge_types_with(self, names: list[str]) -> list[Any]:
        found = [edge_types(self._graph.where(f"`{name}` is not null")) for name in names]
        return [
            (source, label, target)
            for source, label, target in self._types.ways
            if all(
                (source, label, target) in own
                or (target, label.removeprefix("rev_"), source) in own
                for own in found
            )
        ]

    def _feature(self, role: str, given: Any, of_edges: bool, owner: Any) -> Feature:
        graph = self._graph
        first, end = (0, graph._properties.edge_limit()) if of_edges else self._types.nodes[owner]
        if (names := _names(given)) is None:
            rows = _outside(role, given)
            if len(rows) != end - first:
                what = "edges" if of_edges else "nodes"
                raise ValueError(f"{role} has {len(rows)} rows for {end - first} {what}")
            return Feature(rows)
        node_type = None if of_edges else self._types.stored[owner]
        if (
            node_type
            and not set(names) <= graph.schema["node_types"][node_type]["properties"].keys()
        ):
            raise NoSuchPropertyError(f"the nodes of type {node_type!r} lack some of {names}")
        parts = [Column(graph, of_edges, node_type, name, self._default) for name in names]
        if role == "y" and isinstance(given, str) and parts[0].kind == "text":
            return Feature(self._numbered(parts[0], owner))
        for name, part in zip(names, parts, strict=True):
            dtype = dtype_of(part.kind)
            if dtype is None:
                raise ValueError(f"{role}={name!r} is of type {part.kind}, which no tensor holds")
            if role == "y" and self._default is None:
                part.default = -1 if np.dtype(dtype).kind == "i" else np.nan
        return Feature(parts, first, not isinstance(given, str))

    def _numbered(self, column: Column, owner: Any) -> Any:
        """The class of each node, by the order of the texts, or -1."""
        (first, end), numbers = self._types.nodes[owner], dict[Any, int]({None: -1})
        found, column.default = np.empty(end - first, np.int64), None
        for start in range(first, end, ROWS):
            texts = column.rows(self._graph, np.arange(start, min(start + ROWS, end)))
            found[start - first :][:ROWS] = [
                numbers.setdefault(one, len(numbers) - 1) for one in texts
            ]
        classes = self.classes[owner] = sorted(one for one in numbers if one is not None)
        ranks = np.full(len(numbers), -1)
        ranks[[numbers[one] for one in classes]] = np.arange(len(classes))
        return torch.from_numpy(ranks[found])


def _outside(role: str, given: Any) -> Any:
    """An array, a tensor or a frame, as a tensor."""
    if not hasattr(given, "to_numpy"):
        return torch.as_tensor(given)
    rows = np.array(given.to_numpy(), order="C")
    if rows.dtype.kind not in "biuf":
        raise TypeError(f"{role} is a frame whose columns are not all numbers, or have gaps")
    return torch.from_numpy(rows)


def _names(given: Any) -> list[str] | None:
    if isinstance(given, str):
        return [given]
    is_names = (
        isinstance(given, list | tuple) and given and all(isinstance(one, str) for one in given)
    )
    return list(given) if is_names else None
