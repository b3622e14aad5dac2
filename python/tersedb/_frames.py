"""Frames of pandas and Polars, some rows of one column at a time.

Only the columns that are used are converted past their first rows, and pyarrow is not needed.
"""

import datetime
import json
import sys
from abc import ABC, abstractmethod
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ._columns import column, is_array, is_instance, same_length
from ._values import timestamp_type
from .errors import InputError

_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_EPOCH = datetime.datetime(1970, 1, 1)
_MICROSECOND = datetime.timedelta(microseconds=1)


class Frame(ABC):
    """What the native module reads in place of an Arrow stream."""

    def __init__(self, names: list[str], length: int) -> None:
        self.names, self._length = names, length
        self.metadata: dict[str, str] = {}

    def __len__(self) -> int:
        return self._length

    def chunk(self, at: int, first: int, end: int) -> Any:
        """An array of numbers, an Arrow table of one column and one batch, or a list of cells."""
        try:
            return self._convert(at, slice(first, end))
        except _UnreadableError as error:
            name, kind = self.names[at], type(error.args[0]).__name__
            problem = f"column {name!r} has a value of the type {kind}, which is not read"
            raise InputError(f"the table: {problem}") from None

    @abstractmethod
    def _convert(self, at: int, rows: slice) -> Any: ...

    @abstractmethod
    def kind(self, at: int) -> Any:
        """The name of a column's type as a property, or an empty Arrow table that has it."""

    @abstractmethod
    def values(self, at: int, first: int, end: int) -> Any:
        """Like `chunk`, for a property. A list holds any objects."""


class ColumnsFrame(Frame):
    """Lists or arrays by their names. An array of two dimensions holds vectors or lists."""

    def __init__(self, columns: Mapping[Any, Any]) -> None:
        self._columns: list[Any] = [
            np.asarray(one) if is_array(one) else list(one) for one in columns.values()
        ]
        super().__init__(list(map(name_of, columns)), same_length(*self._columns or [[]]))

    def _convert(self, at: int, rows: slice) -> Any:
        values = self._columns[at][rows]
        return (
            column(values)
            if _is_numbers(values) and not np.isnan(values).any()
            else _cells(list(values))
        )

    def kind(self, at: int) -> Any:
        return "null"

    def values(self, at: int, first: int, end: int) -> Any:
        values = self._columns[at][first:end]
        return values.astype(f"{values.dtype.kind}8") if _is_numbers(values) else list(values)


def _is_numbers(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iuf"


class PolarsFrame(Frame):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame.columns, len(frame))
        self._frame = frame

    def _convert(self, at: int, rows: slice) -> Any:
        values = self._frame.to_series(at)[rows]
        # Arrow has no such types.
        if str(values.dtype) in ("Object", "Int128", "UInt128", "Null"):
            return _cells(values.to_list())
        return values.rechunk().to_frame()

    def kind(self, at: int) -> Any:
        empty = self._convert(at, slice(0))
        return "null" if isinstance(empty, list) else empty

    def values(self, at: int, first: int, end: int) -> Any:
        if self.kind(at).__class__ is str:
            return self._frame.to_series(at)[first:end].to_list()
        return self._convert(at, slice(first, end))


class PandasFrame(Frame):
    """Its columns are those that pyarrow would make: the levels of the index come last."""

    def __init__(self, frame: Any) -> None:
        super().__init__([name_of(label) for label in frame.columns], len(frame))
        self._frame, self._pandas, index = frame, sys.modules["pandas"], frame.index
        self._ragged: dict[int, bool] = {}
        if index.names == [None] and isinstance(index, self._pandas.RangeIndex):
            return
        for level, label in enumerate(index.names):
            is_named = label is not None and name_of(label) not in self.names
            self.names.append(name_of(label) if is_named else f"__index_level_{level}__")
        self.metadata["pandas"] = json.dumps({"index_columns": self.names[frame.shape[1] :]})

    def _convert(self, at: int, rows: slice) -> Any:
        pd, values = self._pandas, self._plain(at, rows)
        if not hasattr(values, "dtype"):
            return values
        kind, is_null = values.dtype.kind, np.asarray(values.isna())
        if kind in "iuf" and not is_null.any():
            return column(values.to_numpy(f"{kind}8"))
        if kind in "mM":
            return _moments(values, is_null)
        objects = np.array(values.astype(object), object)
        objects[is_null] = None
        is_plain = pd.api.types.infer_dtype(objects) in ("string", "bytes", "integer", "floating")
        return objects.tolist() if is_plain else _cells(objects.tolist())

    def kind(self, at: int) -> Any:
        values = self._plain(at, slice(0))
        if not hasattr(values, "dtype"):
            return values
        if values.dtype.kind == "M":
            return timestamp_type(np.datetime_data(values.dtype.base)[0], values.tz)
        if values.dtype.kind == "u" and values.dtype.itemsize == 8:
            return "unsigned"
        kinds = {"b": "boolean", "i": "integer", "u": "integer", "m": "integer", "f": "float"}
        return kinds.get(values.dtype.kind, "null")

    def values(self, at: int, first: int, end: int) -> Any:
        values = self._plain(at, slice(first, end))
        if not hasattr(values, "dtype"):
            return values
        kind, is_null = values.dtype.kind, np.asarray(values.isna())
        if kind in "mM":
            values, kind = values.to_numpy(values.dtype.base).view(np.int64), "i"
        if kind in "iuf" and not is_null.any():
            return np.asarray(values, f"{kind}8")
        objects = np.array(values.astype(object), object)
        objects[is_null] = None
        if self._is_ragged(at):
            return [one.tolist() if isinstance(one, np.ndarray) else one for one in objects]
        return objects.tolist()

    def _is_ragged(self, at: int) -> bool:
        """Whether a column has arrays of several lengths, which are lists and no vectors."""
        if at not in self._ragged:
            values = self._values(at, slice(None))
            objects = values.to_numpy() if str(values.dtype) == "object" else []
            self._ragged[at] = (
                len({one.shape for one in objects if isinstance(one, np.ndarray)}) > 1
            )
        return self._ragged[at]

    def _plain(self, at: int, rows: slice) -> Any:
        """An Arrow table, or an array of pandas that is not categorical."""
        pd, values = self._pandas, self._values(at, rows)
        if isinstance(values, pd.Categorical):
            # Integers need a type that has room for a null.
            known = values.categories
            known = pd.array(known.to_numpy()) if known.dtype.kind in "iub" else known.array
            values = known.take(values.codes, allow_fill=True)
        if isinstance(values, pd.arrays.ArrowExtensionArray):
            pa = sys.modules["pyarrow"]
            return pa.table([pa.array(values)], [self.names[at]]).combine_chunks()
        return values

    def _values(self, at: int, rows: slice) -> Any:
        frame = self._frame
        if at < frame.shape[1]:
            return frame.iloc[rows, at].array
        # A level's name may be another's number.
        index = frame.index[rows].set_names([None] * frame.index.nlevels)
        return index.get_level_values(at - frame.shape[1]).array


def name_of(label: object) -> str:
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)


class _UnreadableError(Exception):
    """Holds a value that can be no part of an edge."""


def _moments(values: Any, is_null: Any) -> list[Any]:
    """Timestamps in UTC, or durations."""
    array = values.to_numpy(values.dtype.base)
    cells = array.view(np.int64).tolist()
    if array.dtype.kind == "M":
        a_second = _TICKS[np.datetime_data(array.dtype)[0]]
        cells = [("timestamp", ticks, a_second) for ticks in cells]
    return [None if null else cell for cell, null in zip(cells, is_null.tolist(), strict=True)]


def _cells(values: list[Any]) -> list[Any]:
    cells = [
        [_cell(item) for item in value]
        if isinstance(value, list | tuple | set | frozenset | np.ndarray)
        else _cell(value)
        for value in values
    ]
    # Among lists, a null is an empty one.
    if any(isinstance(cell, list) for cell in cells):
        return [[] if cell is None else cell for cell in cells]
    return cells


def _cell(value: Any) -> Any:
    """A number, text, `None`, or a moment: its kind, its ticks, and how many make a unit."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | str | bytes | bytearray):
        return value
    if hasattr(value, "__len__") or isinstance(value, complex):
        raise _UnreadableError(value)
    # pandas's `NA` is neither equal nor unequal to itself.
    if value is None or (value == value) is not True:
        return None
    if isinstance(value, float):
        return value
    if isinstance(value, Decimal):
        return _decimal(value)
    if isinstance(value, datetime.datetime):
        utc = value.replace(tzinfo=None) - (value.utcoffset() or datetime.timedelta())
        return "timestamp", (utc - _EPOCH) // _MICROSECOND, 10**6
    if isinstance(value, datetime.date):
        return "date", (value - _EPOCH.date()).days, 1
    if isinstance(value, datetime.time):
        since = datetime.datetime.combine(_EPOCH, value, None) - _EPOCH
        return "time", since // _MICROSECOND, 10**6
    if isinstance(value, datetime.timedelta):
        return value // _MICROSECOND
    if is_instance(value, "pandas", "Period"):
        return value.ordinal
    # A UUID, a path or an address has a text of its own.
    if not any("__str__" in vars(kind) for kind in type(value).__mro__[:-1]):
        raise _UnreadableError(value)
    return str(value)


def _decimal(value: Decimal) -> int | float | str:
    """As the library reads Arrow's."""
    whole, point, fraction = format(value, "f").partition(".")
    if not value.is_finite() or fraction.strip("0"):
        return whole + point + fraction.rstrip("0")
    return float(whole) if point and abs(value) < 2**53 else int(whole)
