"""The edges that a loader predicts: their negatives, and which of them a batch hides."""

from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import torch

from .. import _native
from .._columns import Ids
from ._pinned import Pinned
from ._tensors import NO_IDS, new_seed, ticks
from ._types import ALL, REVERSE, EdgeType, Types, Way

_NO_LABEL = 2**64 - 1


@dataclass
class _Drawn:
    """Stands in for a `NegativeSampling`, and gives what has been drawn."""

    mode: Any
    ends: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.mode, name)

    def sample(self, _count: int, endpoint: str, *_: Any, **__: Any) -> Any:
        return self.ends[endpoint]


class Links:
    """Those of one type. `pairs` are all of them with their times, if the graph may lack some."""

    def __init__(
        self,
        pinned: Pinned,
        types: Types,
        edge_type: EdgeType | None,
        pairs: tuple[Any, Any] | None = None,
        hides: bool | str = False,
    ) -> None:
        self._pinned, self._types, self._pairs, self._hides = pinned, types, pairs, hides
        self._ends = (ALL, ALL) if edge_type is None else edge_type[::2]
        stored = types.ways.get(edge_type or ALL)
        is_reverse = (
            edge_type is not None and stored is not None and edge_type[1].startswith(REVERSE)
        )
        self.way = Way(
            pinned.graph.directed and is_reverse != types.is_incoming,
            _NO_LABEL if stored is None else stored.label,
            types.nodes[self._ends[0]],
            types.nodes[self._ends[1]],
        )
        if self.way.is_turned:
            _ = pinned.graph.incoming
        self._links: _native.Links | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_links": None}

    @property
    def native(self) -> _native.Links:
        if self._links is None:
            ends, times = self._pairs or ((NO_IDS, NO_IDS), None)
            self._links = _native.Links(
                self._pinned.graph, self.way, self._dense(*ends), _ticks(times)
            )
        return self._links

    def _dense(self, sources: Any, targets: Any) -> list[Ids]:
        return [
            self._types.dense(self._ends[0], sources),
            self._types.dense(self._ends[1], targets),
        ]

    def hidden(self, index: Any) -> Ids:
        """The ids of a batch's own edges, if they are to be hidden."""
        if not self._hides:
            return NO_IDS
        ends, times = self._dense(index.row, index.col), _ticks(index.time)
        ways = [ends, ends[::-1]] if self._hides == "both" else [ends]
        return np.concatenate([self.native.edge_ids(own, times) for own in ways])

    def negatives(self, index: Any, mode: Any, is_disjoint: bool) -> _Drawn:
        """Each has the time, and in a triplet the source, of the positive that is beside it."""
        if mode.src_weight is not None or mode.dst_weight is not None:
            raise ValueError("src_weight and dst_weight of neg_sampling are not supported")
        ends, positives = self._dense(index.row, index.col), len(index.row)
        places = np.arange(ceil(positives * mode.amount))
        beside = (
            places // mode.amount if mode.is_triplet() and not is_disjoint else places % positives
        )
        sources = ends[0][beside] if mode.is_triplet() else np.full(len(places), -1)
        times = None if index.time is None else ticks(index.time[beside])
        drawn = self.native.negatives(sources, times, ends, new_seed())
        firsts = self.way.nodes[0], self.way.neighbors[0]
        own = (torch.from_numpy(nodes - first) for nodes, first in zip(drawn, firsts, strict=True))
        return _Drawn(mode, dict(zip(("src", "dst"), own, strict=True)))


def _ticks(times: Any) -> Any:
    return None if times is None else ticks(times)
