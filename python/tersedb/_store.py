"""The store."""

import os
import threading
import time
import weakref
from os.path import realpath
from typing import Any

from . import _native
from ._columns import budget
from ._handle import Origin, Path
from ._snapshot import Snapshot
from ._transaction import Transaction
from .errors import BusyError

_RETRY_SECONDS = 0.005

_writers: weakref.WeakKeyDictionary[Transaction, tuple[int, int, str]] = weakref.WeakKeyDictionary()
"""The process, the thread and the folder of each transaction."""


class Store:
    """A folder of datasets, with one writer at a time and any number of readers.

    `create` makes it if it is not there. `verify=False` skips a dataset's checksums when it is
    opened, and `in_memory` reads files instead of mapping them. With `auto_merge=False`, commits
    start no merge, and changes pile up until `merge` or `compact` is called.
    """

    # For the pickles of 0.1.0, which lack it.
    _auto_merge = True

    def __init__(
        self,
        path: Path,
        create: bool = False,
        *,
        read_only: bool = False,
        verify: bool = True,
        in_memory: bool = False,
        auto_merge: bool = True,
    ) -> None:
        if create and read_only:
            raise ValueError("a store cannot be created read-only")
        self._origin, self._read_only = Origin(os.path.abspath(path), verify, in_memory), read_only
        self._auto_merge = auto_merge
        self._open(create)

    @property
    def path(self) -> str:
        """The store's folder."""
        return self._origin.path

    def snapshot(self) -> Snapshot:
        """The datasets as the last commit left them."""
        return Snapshot(self._origin, self._store.snapshot())

    def write(self, timeout: float | None = None) -> Transaction:
        """Starts a transaction. It waits for another writer, and after `timeout` seconds fails."""
        start, writer = time.monotonic(), (os.getpid(), threading.get_ident(), realpath(self.path))
        while True:
            try:
                transaction = Transaction(self._origin, self._store.try_write())
                _writers[transaction] = writer
                return transaction
            except BusyError:
                if any(one == writer and not tx._has_ended for tx, one in _writers.copy().items()):
                    raise BusyError(
                        f"this thread has a transaction open on {self.path}; end that first"
                    ) from None
                if timeout is not None and time.monotonic() - start >= timeout:
                    raise
            time.sleep(_RETRY_SECONDS)

    def merge(self, *, memory: int | None = None) -> None:
        """Does the merges that are due, after waiting for any that is under way.

        Commits go on beside it. It raises the error that an automatic merge keeps to itself.
        """
        self._store.merge(budget(memory))

    def compact(self, *, memory: int | None = None) -> tuple[int, int]:
        """Merges all changes within `memory` bytes, and reclaims space.

        Gives the bytes before and after.
        """
        self.write().rollback()
        return self._store.compact(budget(memory))

    def verify(self) -> list[os.PathLike[str]]:
        """Checks every checksum and invariant. Gives the segments that the catalog lacks."""
        return list(self._store.verify())

    def import_datasets(
        self, datasets: Snapshot, *, replace: bool = False, memory: int | None = None
    ) -> None:
        """Verifies the datasets of a segment or of another store's snapshot, and adds them.

        Their changes are merged within `memory` bytes.
        """
        self.write().rollback()
        self._store.import_datasets(datasets._datasets, replace, budget(memory))

    @staticmethod
    def recover(path: Path) -> tuple[list[str], list[str]]:
        """Rebuilds a lost catalog. Gives the datasets that came back, and what did not."""
        return _native.recover(path)

    def _open(self, create: bool = False) -> None:
        path, verify, in_memory = self.path, self._origin.verify, self._origin.in_memory
        store = _native.Store(path, create, self._read_only, verify, in_memory, self._auto_merge)
        self._opened = os.getpid(), store
        weakref.finalize(self, store.finish_merges)

    @property
    def _store(self) -> _native.Store:
        # Another thread of the parent may have held one of its locks at the fork.
        if self._opened[0] != os.getpid():
            self._open()
        return self._opened[1]

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        """Waits for a short merge, and leaves a long one. The store can still be used."""
        self._store.finish_merges()

    def __repr__(self) -> str:
        return f"tersedb.Store({self.path!r}{', read_only=True' * self._read_only})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("_origin", "_read_only", "_auto_merge")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._open()
