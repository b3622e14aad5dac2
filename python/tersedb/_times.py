"""The user's times as the bounds that the native module takes, and its times as arrays."""

from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._columns import is_array, is_instance
from ._properties import dtype_of

Bounds = tuple[str, Any]
"""What the times are, such as `"float"` or a unit, and an array or a list of them."""

_DURATIONS = "{} is no duration: those are stored as integers, so give one in the column's unit"


def bounds(times: Any, count: int, name: str) -> Bounds | None:
    """One time for all of `count` nodes, or one for each. A `datetime64` is in UTC."""
    if times is None:
        return None
    found = _bounds(times, name)
    is_one = np.ndim(times) == 0
    if not is_one and len(found[1]) != count:
        raise ValueError(f"{name} has {len(found[1])} times for {count} nodes")
    return found


def _bounds(times: Any, name: str) -> Bounds:
    if is_instance(times, "pandas", "Series") or is_instance(times, "pandas", "Index"):
        times = times.values
    if not is_array(times) and not isinstance(times, np.generic):
        is_many = isinstance(times, list | tuple | range)
        values = list(times) if is_many else [times]
        if not values or not all(isinstance(one, np.datetime64) for one in values):
            if any(isinstance(one, timedelta | np.timedelta64) for one in values):
                raise TypeError(_DURATIONS.format(name))
            return "objects", values
    array = np.atleast_1d(times)
    if array.ndim != 1:
        raise ValueError(f"{name} has one dimension, and not the shape {array.shape}")
    if array.dtype.kind == "m":
        raise TypeError(_DURATIONS.format(name))
    if array.dtype.kind == "M":
        if np.isnat(array).any():
            raise ValueError(f"some times of {name} are NaT")
        unit = np.datetime_data(array.dtype)[0]
        unit = unit if unit in ("ms", "us", "ns") else "ns" if unit in ("ps", "fs", "as") else "s"
        return unit, array.astype(f"M8[{unit}]", copy=False).view(np.int64)
    if array.dtype.kind == "f":
        return "float", array.astype(np.float64, copy=False)
    if array.dtype.kind in "iu" and np.can_cast(array.dtype, np.int64):
        return "integer", array.astype(np.int64, copy=False)
    return "objects", array.tolist()


def kept(times: Bounds | None, mask: NDArray[np.bool_]) -> Bounds | None:
    """Those of some nodes."""
    if times is None or len(times[1]) != len(mask) or mask.all():
        return times
    kind, values = times
    if isinstance(values, list):
        return kind, [one for one, is_kept in zip(values, mask, strict=True) if is_kept]
    return kind, values[mask]


def as_times(words: NDArray[np.int64], kind: str) -> NDArray[Any]:
    """The times of a graph, whose type has this name, from their bits."""
    return words.view(dtype_of(kind) or np.int64)


def no_time(kind: str) -> int:
    """The bits of NaN, NaT or 0."""
    dtype = np.dtype(dtype_of(kind) or np.int64)
    return int(np.array(None if dtype.kind in "fM" else 0, dtype).view(np.int64))
