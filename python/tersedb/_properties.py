"""A graph's properties as arrays and as tables."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native

_DTYPES = {"boolean": "?", "integer": "<i8", "unsigned": "<u8", "float": "<f8", "date": "<M8[D]"}
_VECTOR = re.compile(r"float(\d+)\[(\d+)\]")
_TIMESTAMP = re.compile(r"timestamp\[(\w+)(, [^\]]*)?\]")


class Table:
    """Rows that pyarrow, Polars and DuckDB read as an Arrow stream."""

    def __init__(self, stream: Callable[[], object], length: int) -> None:
        self._stream, self._length = stream, length

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._stream()

    def __len__(self) -> int:
        return self._length

    def to_pandas(self) -> Any:
        """A copy in pandas. It needs pyarrow."""
        return to_pandas(self)

    def __repr__(self) -> str:
        return f"<tersedb.Table: {self._length:,} rows>"


def to_pandas(stream: object) -> Any:
    """Integers and booleans with gaps get the types of pandas that have room for those."""
    import pandas as pd
    import pyarrow as pa

    table = pa.table(stream)
    frame = table.to_pandas()
    nullable = {
        pa.int64(): pd.Int64Dtype(),
        pa.uint64(): pd.UInt64Dtype(),
        pa.bool_(): pd.BooleanDtype(),
    }
    for at, column in enumerate(table.columns):
        if column.null_count and column.type in nullable:
            frame.isetitem(at, column.to_pandas(types_mapper=nullable.get))
    return frame


def dtype_of(kind: str) -> str | None:
    """That of the arrays of a property, unless they hold objects."""
    if vector := _VECTOR.fullmatch(kind):
        return f"<f{int(vector[1]) // 8}"
    time = _TIMESTAMP.fullmatch(kind)
    return f"<M8[{time[1]}]" if time else _DTYPES.get(kind)


def values(
    properties: _native.Properties,
    of_edges: bool,
    name: str,
    ids: NDArray[np.int64],
    default: Any,
    node_type: str | None = None,
    *,
    is_strict: bool = False,
    is_parallel: bool = True,
) -> NDArray[Any]:
    """An array in the type that suits the property. The id -1 has no value.

    If it `is_strict`, floats and times need a default for their gaps too.
    """
    kind, ids = properties.kind(of_edges, name, node_type), np.ascontiguousarray(ids, np.int64)
    dtype, vector = dtype_of(kind), _VECTOR.fullmatch(kind)
    shape = [len(ids), int(vector[2])] if vector else [len(ids)]
    if dtype is None:
        objects = properties.objects(of_edges, name, ids)
        return np.fromiter((default if one is None else one for one in objects), object, len(ids))
    array, found = np.empty(shape, dtype), np.empty(len(ids), bool)
    if len(ids):
        rows = array.view(np.uint8).reshape(len(ids), -1)
        properties.gather((of_edges, name, node_type), ids, rows, found, is_parallel)
    if found.all():
        return array
    if default is None and (is_strict or array.dtype.kind in "biu"):
        raise ValueError(f"some values of {name!r} are missing; default= fills those")
    return filled(array, ~found, default)


def filled(array: NDArray[Any], gaps: NDArray[np.bool_], value: Any) -> NDArray[Any]:
    """The array with a value in its gaps, in a wider type if that is needed to hold it."""
    if not gaps.any():
        return array
    if array.dtype.kind in "biu":
        try:
            fits = bool(np.array(value).astype(array.dtype) == value) if value == value else False
        except (TypeError, ValueError, OverflowError):
            fits = False
        if not fits:
            is_exact = (
                isinstance(value, float) and not (abs(array[~gaps].astype(float)) > 2**53).any()
            )
            array = array.astype(float if is_exact else object)
    array[gaps] = value
    return array
