"""The user's arrays and iterables, as the columns that the native module takes."""

import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
Node = int | np.integer[Any] | str | bytes | tuple[str, Any]
Nodes = Iterable[Node]
Ids = NDArray[Any]
Column = NDArray[Any] | list[Any]

ROWS = 1 << 16
"""So many rows are converted at a time."""

_WIDE = {"i": np.int64, "u": np.uint64, "f": np.float64}


def is_array(values: object) -> bool:
    """Whether NumPy can take `values` whole, as it does a series or a tensor."""
    return hasattr(values, "__array__") and not isinstance(values, np.generic)


def is_instance(value: object, module: str, name: str) -> bool:
    """Imports nothing: without the module there is no instance."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def count(name: str, value: Any, bits: int = 64) -> int:
    """An argument that counts something."""
    if not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not 0 <= int(value) < 2**bits:
        raise ValueError(f"{name} must be from 0 to 2^{bits} - 1, not {value}")
    return int(value)


def budget(memory: Any) -> int | None:
    return None if memory is None else count("memory, in bytes,", memory)


def sequence(values: Any) -> Column:
    """An array of one dimension, without a copy, or else a list."""
    if isinstance(values, str | bytes):
        raise TypeError(f"expected several values, not the one {values!r}")
    if not is_array(values):
        return list(values)
    if np.ma.is_masked(values):
        raise ValueError("some values are masked; leave out the rows that lack one")
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"expected an array of one dimension, not of the shape {array.shape}")
    return array


def column(values: Any) -> Column:
    """Numbers in 64 bits, or a list. NumPy would round a list of large and negative integers."""
    array = sequence(values)
    if isinstance(array, list):
        return array
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError("some values are NaN or null; leave out the rows that lack one")
    if array.dtype.kind in _WIDE:
        return np.require(array, _WIDE[array.dtype.kind], ["C", "A"])
    if array.dtype.kind not in "OSTU":
        raise TypeError(f"expected numbers or text, not an array of {array.dtype}")
    return list(array.tolist())


def same_length(*columns: Column | None) -> int:
    lengths = [len(one) for one in columns if one is not None]
    if len(set(lengths)) > 1:
        raise ValueError(f"the arrays differ in length: {', '.join(map(str, lengths))}")
    return lengths[0]


def slices(*columns: Any) -> Iterator[list[Column | None]]:
    """Whole columns, some rows at a time. One that is `None` stays so."""
    whole = [None if one is None else sequence(one) for one in columns]
    for first in range(0, same_length(*whole), ROWS):
        yield [None if one is None else column(one[first : first + ROWS]) for one in whole]


def batched(items: Iterable[T]) -> Iterator[list[T]]:
    rest = iter(items)
    while batch := list(islice(rest, ROWS)):
        yield batch
