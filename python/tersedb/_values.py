"""The values of properties that are no plain objects of Python, for the native module."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ._columns import is_instance

_EPOCH = dt.datetime(1970, 1, 1)
_MICROSECOND = dt.timedelta(microseconds=1)
_UNITS = ("s", "ms", "us", "ns")


def date(days: int) -> Any:
    """A `date`, or outside its years a `datetime64`."""
    day = np.datetime64(days, "D")
    return day.item() if isinstance(day.item(), dt.date) else day


def timestamp(ticks: int, unit: Any, zone: str | None) -> Any:
    """A `datetime`, or where that would lose digits a `datetime64`, which is in UTC."""
    exact = np.datetime64(ticks, unit)
    time = (np.datetime64(ticks // 1000, "us") if unit == "ns" else exact).item()
    if not isinstance(time, dt.datetime) or (unit == "ns" and ticks % 1000):
        return exact
    if zone is None:
        return time
    time = time.replace(tzinfo=dt.timezone.utc)
    try:
        is_offset = zone[0] in "+-"
        there = dt.datetime.strptime(zone, "%z").tzinfo if is_offset else ZoneInfo(zone)
        return time if zone == "UTC" else time.astimezone(there)
    except (KeyError, IndexError, OverflowError, ValueError):
        return time


def vector(data: bytes, size: int) -> Any:
    return np.frombuffer(data, f"<f{size}").copy()


def timestamp_type(unit: str, zone: Any) -> str:
    """The name of the type, with the zone as Arrow names it."""
    if zone is None:
        return f"timestamp[{unit}]"
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    offset = (
        dt.datetime(1970, 1, 1, tzinfo=zone).strftime("%z") if isinstance(zone, dt.timezone) else ""
    )
    fixed = "UTC" if offset in ("", "+0000") else f"{offset[:3]}:{offset[3:5]}"
    return f"timestamp[{unit}, {name or fixed}]"


def plain(value: Any) -> Any:
    """A simpler object with the same value, or the name of its type and its ticks or bytes."""
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.size and value.dtype.kind == "f" and value.itemsize <= 8:
            data = value.astype(f"<f{value.itemsize}", copy=False).tobytes()
            return f"float{8 * value.itemsize}[{value.size}]", data
        return list(value) if value.ndim else plain(value[()])
    if isinstance(value, np.datetime64):
        return _from_numpy(value, None)
    if isinstance(value, np.timedelta64):
        return None if np.isnat(value) else int(value.astype(np.int64))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple | set | frozenset | range):
        return list(value)
    if isinstance(value, Mapping):
        return dict(value)
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    if is_instance(value, "pandas", "Timestamp"):
        return _from_numpy(value.asm8, value.tzinfo)
    if isinstance(value, dt.datetime):
        utc = value.replace(tzinfo=None) - (value.utcoffset() or dt.timedelta())
        return timestamp_type("us", value.tzinfo), (utc - _EPOCH) // _MICROSECOND
    if isinstance(value, dt.date):
        return "date", (value - _EPOCH.date()).days
    if isinstance(value, dt.timedelta):
        return value // _MICROSECOND
    if isinstance(value, Decimal):
        if value.is_finite() and int(value.as_tuple().exponent) >= 0 and abs(value) < 2**63:
            return int(value)
        return float(value) if Decimal(repr(float(value))) == value else str(value)
    if hasattr(value, "__array__"):
        return plain(np.asarray(value))
    # A time, a UUID, a path or an address has a text of its own.
    if any("__str__" in vars(kind) for kind in type(value).__mro__[:-1]):
        return str(value)
    raise ValueError(f"a value of the type {type(value).__name__} is no property")


def _from_numpy(time: np.datetime64, zone: Any) -> Any:
    if np.isnat(time):
        return None
    unit = np.datetime_data(time.dtype)[0]
    if unit in ("Y", "M", "W", "D"):
        return "date", int(time.astype("M8[D]").astype(np.int64))
    unit = unit if unit in _UNITS else "s" if unit in ("h", "m") else "ns"
    return timestamp_type(unit, zone), int(time.astype(f"M8[{unit}]").astype(np.int64))
