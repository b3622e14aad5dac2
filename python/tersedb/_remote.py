"""Pushes, pulls and prunes."""

import os
import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

from . import _native
from ._columns import budget
from ._handle import Path
from ._progress import Progress, listening
from ._store import Store
from .errors import FileError

Names = str | Iterable[str]


@dataclass(frozen=True)
class Transfer:
    """What a push or a pull did."""

    changed: list[str]
    """The datasets that the destination got, or got a new state of."""
    removed: list[str]
    """Those that it lost, because the source has removed them."""
    kept: list[str]
    """Those that differ, and were left alone because the destination has changed them."""
    files: int
    bytes: int


def push(
    store: Store | Path, url: Path, *names: Names, replace: bool = False, progress: Progress = None
) -> Transfer:
    """Publishes the datasets `names`, or all, and sends only the files that `url` lacks.

    It raises `ConflictError` if another push ends first. So it does if a dataset has changed on
    both sides, unless `replace` overwrites the remote's.
    """
    return _transfer(True, store, url, names, replace, progress)


def pull(
    url: Path,
    store: Store | Path,
    *names: Names,
    replace: bool = False,
    progress: Progress = None,
    memory: int | None = None,
) -> Transfer:
    """Brings the datasets `names`, or all, into a store, which is made if need be.

    A change of the store's own stays. If the remote has changed that dataset too, it raises
    `ConflictError`. With `replace` the remote's state wins. Shards are joined within `memory`
    bytes.
    """
    # The wait for another writer knows of this thread's own transaction.
    with suppress(FileError):
        (store if isinstance(store, Store) else Store(store)).write().rollback()
    return _transfer(False, store, url, names, replace, progress, budget(memory))


def prune(url: Path, older_than: timedelta | float = timedelta(days=1)) -> tuple[int, int]:
    """Deletes the files that no dataset has needed for so long, or for so many seconds.

    Gives how many those were, and their bytes.
    """
    age = older_than if isinstance(older_than, timedelta) else timedelta(seconds=older_than)
    if age < timedelta():
        raise ValueError("older_than cannot be negative")
    return _native.prune(os.fspath(url), age)


def _transfer(
    is_push: bool,
    store: Store | Path,
    url: Path,
    names: tuple[Names, ...],
    replace: bool,
    progress: Progress,
    memory: int | None = None,
) -> Transfer:
    path = store.path if isinstance(store, Store) else store
    if re.match(r"\w\w+:/", os.fspath(path)):
        raise ValueError("a store is a local folder, and not a URL")
    flat = [name for one in names for name in ([one] if isinstance(one, str) else one)]
    if names and not flat:
        return Transfer([], [], [], 0, 0)
    with listening(progress) as listener:
        changed, removed, kept, files, size, problems = _native.transfer(
            is_push, path, os.fspath(url), flat, replace, listener, memory
        )
    for problem in problems:
        warnings.warn(problem, RuntimeWarning, stacklevel=3)
    return Transfer(changed, removed, kept, files, size)
