"""Between tensors and what the native module takes and gives."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from .._graph import Graph
from .._properties import dtype_of
from .._times import Bounds, bounds

NO_IDS = np.empty(0, np.int64)


def new_seed() -> int:
    """torch seeds each worker and each epoch apart."""
    return int(torch.randint(2**62, ()))


def as_tensor(array: NDArray[Any]) -> Any:
    """Dates and timestamps become their days or units since 1970."""
    if array.dtype == object:
        raise TypeError("no tensor holds a property of text, bytes or lists")
    return torch.from_numpy(array.view(np.int64) if array.dtype.kind in "Mu" else array)


def ticks(times: Any) -> Bounds:
    """The bounds of a tensor, whose integers count in the unit of the graph's times."""
    if times.is_floating_point():
        return "float", times.double().numpy()
    return "ticks", times.long().numpy()


def time_tensor(graph: Graph, times: Any, count: int, name: str) -> Any:
    """A time for each of `count` seeds. A timestamp is rounded down to the graph's unit."""
    if graph.time is None:
        raise ValueError(f"{name} needs a graph with times, or a sample would include later edges")
    if not isinstance(times, torch.Tensor):
        kind, values = bounds(times, count, name) or ("objects", [])
        dtype = np.dtype(dtype_of(graph._time_type) or np.int64)
        if kind in ("integer", "float"):
            times = torch.tensor(values)
        elif kind == "objects" and all(isinstance(one, int | float) for one in values):
            times = torch.as_tensor(np.array(values))
        else:
            times = as_tensor(graph._events.last_until((kind, values), len(values)))
            times = times.view(torch.float64) if dtype.kind == "f" else times
        times = times.expand(count) if len(times) == 1 else times
    if times.shape != (count,):
        raise ValueError(f"{name} has the shape {tuple(times.shape)} for {count} seeds")
    return times
