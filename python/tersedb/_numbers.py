"""The kinds that hold integers. A query gives `None` for what is absent or out of range."""

from collections import abc
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import ROWS
from ._handle import Handle


class _Values(Handle):
    def __iter__(self: Any) -> abc.Iterator[int]:
        for first in range(0, len(self), ROWS):
            yield from self._values(first, ROWS).tolist()

    def to_numpy(self: Any) -> NDArray[np.uint64]:
        """All values, in order."""
        values: NDArray[np.uint64] = self._values(0, len(self))
        return values

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.to_numpy(), dtype)


class Set(_native.Set, _Values, abc.Set[int]):
    """A sorted set of integers below 2^64, with rank and select.

    Operators such as `&` give a `frozenset`. The methods take stored sets, and give arrays.
    """

    def range(self, start: int = 0, stop: int = 2**64) -> NDArray[np.uint64]:
        """The members with `start <= x < stop`."""
        first, end = (
            self.count_below(max(x, 0)) if x < 2**64 else len(self) for x in (start, stop)
        )
        return self._values(first, max(end - first, 0))

    def union(self, *others: "Set") -> NDArray[np.uint64]:
        """The members of any of the sets."""
        return self._combine("|", others)

    def intersection(self, *others: "Set") -> NDArray[np.uint64]:
        """The members of all of the sets."""
        return self._combine("&", others)

    def difference(self, *others: "Set") -> NDArray[np.uint64]:
        """The members that no other set has."""
        return self._combine("-", others)

    @classmethod
    def _from_iterable(cls, it: abc.Iterable[Any]) -> frozenset[Any]:
        return frozenset(it)


class Multiset(_native.Multiset, _Values):
    """Sorted integers that may repeat, with rank and select."""


class PrefixSums(_native.PrefixSums, _Values):
    """A list of integers that knows the sum of each of its prefixes."""


class SetList(_native.SetList, Handle):
    """A list of sets of integers."""


class Tree(_native.Tree, Handle):
    """A tree with integer labels. Nodes are numbered in level order, and the root is 0."""


class BitVector(_native.BitVector, Handle):
    """Bits, with rank and select."""
