"""What every dataset's handle has, and how it is pickled."""

import multiprocessing
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from . import _native
from ._output import replacing
from .errors import Error

H = TypeVar("H", bound="Handle")
Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Origin:
    """A store or a segment, and how it was opened."""

    path: str
    verify: bool = True
    in_memory: bool = False

    def reopen(self, versions: dict[str, str | int]) -> _native.Datasets:
        """Fails unless these datasets are as they were. A pickle of 0.1.0 has their checksums."""
        if not self.path:
            raise Error("a dataset that is only in memory cannot be unpickled")
        if os.path.isfile(self.path):
            datasets = _native.Datasets(self.path, self.verify, self.in_memory)
        else:
            datasets = _native.Store(
                self.path, False, True, self.verify, self.in_memory, False
            ).snapshot()
        names = set(datasets.names())
        for name, version in versions.items():
            if name not in names or version != (
                datasets.checksums(name)
                if isinstance(version, int)
                else datasets.versions([name])[0]
            ):
                raise Error(
                    f"dataset {name!r} of {self.path} has changed since it was pickled, or was not "
                    "committed; pack it into a segment, which never changes"
                )
        return datasets


class Handle:
    """A dataset as one snapshot has it. It keeps its files open, whatever becomes of the store.

    It is pickled by reference: unpickling gives the same data, or fails.
    """

    name: str
    _datasets: _native.Datasets
    _origin: Origin
    _view: tuple[Any, ...]

    @classmethod
    def _open(cls: type[H], origin: Origin, datasets: _native.Datasets, name: str, *view: Any) -> H:
        new: Any = cls.__new__
        handle: H = new(cls, datasets, name, *view)
        handle.name, handle._datasets, handle._origin, handle._view = name, datasets, origin, view
        return handle

    @property
    def nbytes(self) -> int:
        """The bytes that the dataset takes."""
        return self._datasets.describe(self.name)[1]

    def export(self, path: Path, format: str | None = None, *, header: bool = False) -> None:
        """Writes a file as `terse export` does: in `format`, or that of its ending, or TSV.

        If it fails or is interrupted, a file that was there stays as it was.
        """
        with replacing(os.fsdecode(path)) as out:
            self._datasets.export(self.name, path, out, format, header, False, None)

    def _summary(self) -> str:
        sized: Any = self
        return f"length {len(sized):,}"

    def __repr__(self) -> str:
        return f"<tersedb.{type(self).__name__} {self.name!r}: {self._summary()}>"

    def __reduce__(self) -> tuple[Any, ...]:
        [version] = self._datasets.versions([self.name])
        return unpickle, (_reopen, type(self), self._origin, self.name, version, self._view)

    def __copy__(self: H) -> H:
        return self

    def __deepcopy__(self: H, _: object) -> H:
        return self


def _reopen(cls: type[H], origin: Origin, name: str, version: str | int, view: Any) -> H:
    return cls._open(origin, origin.reopen({name: version}), name, *view)


class _Unavailable:
    """Raises the error of its unpickling at each use."""

    def __init__(self, error: Error) -> None:
        self._error = error

    def _fail(self, *_: object) -> Any:
        raise self._error

    __getattr__ = __getitem__ = __contains__ = __iter__ = __len__ = __eq__ = __array__ = _fail


def unpickle(reopen: Callable[..., object], *arguments: Any) -> object:
    try:
        return reopen(*arguments)
    except Error as error:
        # A pool would lose a task that fails to unpickle, and wait for it for ever.
        if multiprocessing.parent_process() is None:
            raise
        return _Unavailable(error)
