"""The datasets of a store at one moment, or of a file."""

import os
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from . import _native
from ._columns import budget
from ._graph import Graph
from ._handle import H, Handle, Origin, Path, unpickle
from ._map import Map
from ._numbers import BitVector, Multiset, PrefixSums, Set, SetList, Tree

S = TypeVar("S", bound="Snapshot")

_KINDS: dict[str, type[Handle]] = {
    "graph": Graph,
    "map": Map,
    "set": Set,
    "multiset": Multiset,
    "sums": PrefixSums,
    "set-list": SetList,
    "tree": Tree,
    "bit-vector": BitVector,
}


class Snapshot:
    """Datasets by name, which never change. `snapshot[name]` opens one of any kind."""

    def __init__(self, origin: Origin, datasets: _native.Datasets) -> None:
        self._origin, self._datasets = origin, datasets

    def graph(self, name: str) -> Graph:
        return self._open(Graph, name)

    def map(self, name: str) -> Map:
        return self._open(Map, name)

    def set(self, name: str) -> Set:
        return self._open(Set, name)

    def multiset(self, name: str) -> Multiset:
        return self._open(Multiset, name)

    def prefix_sums(self, name: str) -> PrefixSums:
        return self._open(PrefixSums, name)

    def set_list(self, name: str) -> SetList:
        return self._open(SetList, name)

    def tree(self, name: str) -> Tree:
        return self._open(Tree, name)

    def bit_vector(self, name: str) -> BitVector:
        return self._open(BitVector, name)

    def verify(self) -> None:
        """Checks every checksum and invariant. Damage is a `DamagedError`."""
        self._datasets.verify()

    def pack(
        self,
        path: Path,
        names: Iterable[str] | None = None,
        *,
        replace: bool = False,
        memory: int | None = None,
    ) -> int:
        """Writes these datasets, or all, as one segment, within `memory` bytes. Gives its size."""
        names = [names] if isinstance(names, str) else self if names is None else names
        return self._datasets.only(list(names)).pack(path, replace, budget(memory))

    def _open(self, kind: type[H], name: str) -> H:
        return kind._open(self._origin, self._datasets, name)

    def __getitem__(self, name: str) -> Any:
        return self._open(_KINDS[self._datasets.describe(name)[0]], name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._datasets.names())

    def __len__(self) -> int:
        return len(self._datasets.names())

    def __enter__(self: S) -> S:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is closed: files stay mapped for as long as anything uses them."""

    def __repr__(self) -> str:
        return f"<tersedb.{type(self).__name__} of {self._origin.path!r}: {list(self)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        versions = dict(zip(self, self._datasets.versions(list(self)), strict=True))
        return unpickle, (_reopen, type(self), self._origin, versions)


def _reopen(cls: type[S], origin: Origin, versions: dict[str, str | int]) -> S:
    snapshot = cls.__new__(cls)
    Snapshot.__init__(snapshot, origin, origin.reopen(versions).only(list(versions)))
    return snapshot


class Segment(Snapshot):
    """The datasets of one file, which `Snapshot.pack` or `terse pack` wrote."""

    def __init__(self, path: Path, *, verify: bool = True, in_memory: bool = False) -> None:
        origin = Origin(os.path.abspath(path), verify, in_memory)
        super().__init__(origin, _native.Datasets(origin.path, verify, in_memory))
