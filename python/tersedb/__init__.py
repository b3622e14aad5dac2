"""A read-optimized embedded store for graphs, tries and integer sets.

A `Store` is a folder. A `Transaction` writes datasets into it, and a `Snapshot` reads them where
they lie. Names, keys and values go in as `str` or `bytes`, and come back as `str`. Bytes that are
not UTF-8 come back as surrogates, as file names do, and `encode("utf-8", "surrogateescape")`
restores them.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

from ._cypher import QueryResult
from ._graph import Graph
from ._inputs import Report
from ._map import Map
from ._native import set_threads
from ._numbers import BitVector, Multiset, PrefixSums, Set, SetList, Tree
from ._properties import Table
from ._remote import Transfer, prune, pull, push
from ._snapshot import Segment, Snapshot
from ._store import Store
from ._transaction import Transaction
from .errors import (
    BusyError,
    ConflictError,
    DamagedError,
    DiskFullError,
    Error,
    FileError,
    InputError,
    InputWarning,
    NoSuchDatasetError,
    NoSuchPropertyError,
    OutOfMemoryError,
    QueryError,
    QueryTimeoutError,
    QueryWarning,
)

__version__ = version("tersedb")
__all__ = [
    "BitVector",
    "BusyError",
    "ConflictError",
    "DamagedError",
    "DiskFullError",
    "Error",
    "FileError",
    "Graph",
    "InputError",
    "InputWarning",
    "Map",
    "Multiset",
    "NoSuchDatasetError",
    "NoSuchPropertyError",
    "OutOfMemoryError",
    "PrefixSums",
    "QueryError",
    "QueryResult",
    "QueryTimeoutError",
    "QueryWarning",
    "Report",
    "Segment",
    "Set",
    "SetList",
    "Snapshot",
    "Store",
    "Table",
    "Transaction",
    "Transfer",
    "Tree",
    "prune",
    "pull",
    "push",
    "set_threads",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Imports a module that needs an extra when it is first used."""
        if name not in ("networkx", "spark", "torch"):
            raise AttributeError(f"module 'tersedb' has no attribute {name!r}")
        return import_module(f"tersedb.{name}")
