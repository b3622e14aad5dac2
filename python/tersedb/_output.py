"""Writes a user's file so that a failure leaves what was there."""

import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from . import _native
from .errors import FileError


@contextmanager
def replacing(path: str) -> Iterator[str]:
    """Gives a file to write to. Unless the block fails, `path` then has its bytes."""
    try:
        with _replacing(path) as out:
            yield out
    except OSError as error:
        # A signal's handler may raise one too, as for a timeout.
        if error.errno is None:
            raise
        raise FileError(f"cannot create {path}: {error.strerror}") from None


@contextmanager
def _replacing(path: str) -> Iterator[str]:
    old = None
    with suppress(FileNotFoundError):
        old = os.stat(path)
    if old and not (stat.S_ISREG(old.st_mode) and old.st_size):
        # A pipe, a device or an empty file has nothing to lose, and somebody may have it open.
        try:
            yield path
        except BaseException:
            with suppress(OSError):
                os.truncate(path, 0)
            raise
        return
    target = os.path.realpath(path) if os.path.islink(path) else path
    if old:
        # A rename would pass over the file's own permissions.
        os.close(os.open(path, os.O_WRONLY))
    try:
        new = _create(os.path.dirname(target), 0o600 if old else 0o666)
    except OSError:
        if not old:
            raise
        new = _create(tempfile.gettempdir(), 0o600)
    try:
        yield new
        if not old:
            os.replace(new, target)
        elif _is_shared(old) or not _takes_place(new, target, old):
            _native.overwrite(path, new)
    finally:
        with suppress(OSError):
            os.remove(new)


def _create(folder: str, mode: int) -> str:
    path = os.path.join(os.path.abspath(folder), f".terse-export-{secrets.token_hex(8)}.tmp")
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
    return path


def _is_shared(file: os.stat_result) -> bool:
    """Whether a second name or a descriptor, as of standard output, would keep the old bytes."""
    for descriptor in os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else []:
        with suppress(OSError):
            if os.path.samestat(file, os.fstat(int(descriptor))):
                return True
    return file.st_nlink != 1


def _takes_place(new: str, target: str, old: os.stat_result) -> bool:
    """Renames `new`, if it can have the old file's owner and permissions."""
    try:
        written = os.stat(new)
        if (written.st_uid, written.st_gid) != (old.st_uid, old.st_gid):
            os.chown(new, old.st_uid, old.st_gid)
        shutil.copystat(target, new)
        os.utime(new)
        os.replace(new, target)
    except OSError:
        return False
    return True
