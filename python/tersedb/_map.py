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
        return (key for key, _ in self._between(0, len(self)))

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
        for start in range(first, end, _ENTRIES):
            yield from self._entries(start, min(_ENTRIES, end - start))
