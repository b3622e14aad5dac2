"""The ordered map."""

from collections import abc
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._columns import column
from ._handle import Handle

Text = str | bytes
_ENTRIES = 1 << 10


class Map(_native.Map, Handle, abc.Mapping[str, str]):
    """An ordered mapping of text to text, in the order of its bytes, with dense ids."""

    def __iter__(self) -> abc.Iterator[str]:
        for start in range(0, len(self), _ENTRIES):
            yield from self._keys(start, _ENTRIES)

    def get_many(self, keys: abc.Iterable[Text], default: Any = None) -> list[Any]:
        """Each key's value, or `default`. The reads overlap, so it is faster than one at a time."""
        return self._get_many(column(keys), default)

    def as_bytes(self) -> Any:
        """The same map, whose values are `bytes`."""
        return self._open(self._origin, self._datasets, self.name, True)

    def ids(self, keys: abc.Iterable[Text]) -> NDArray[np.int64]:
        """Each key's id, or -1."""
        return self._ids(column(keys))

    def prefix(self, prefix: Text) -> abc.Iterator[tuple[str, str]]:
        """The entries whose key starts with `prefix`."""
        first = self.count_below(prefix)
        return self._between(first, first + self.count_prefix(prefix))

    def range(self, start: Text = "", stop: Text | None = None) -> abc.Iterator[tuple[str, str]]:
        """The entries with `start <= key < stop`."""
        end = len(self) if stop is None else self.count_below(stop)
        return self._between(self.count_below(start), end)

    def floor(self, key: Text) -> tuple[str, str] | None:
        """The nearest entry at or below `key`."""
        end = self.count_below(key) + (key in self)
        return next(self._between(max(end - 1, 0), end), None)

    def ceiling(self, key: Text) -> tuple[str, str] | None:
        """The nearest entry at or above `key`."""
        first = self.count_below(key)
        return next(self._between(first, first + 1), None)

    def _between(self, first: int, end: int) -> abc.Iterator[tuple[Any, Any]]:
        while first < end and (some := self._entries(first, min(_ENTRIES, end - first))):
            yield from some
            first += len(some)
