"""What writing and reading share: a task on an executor, and its errors on the driver."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pyarrow as pa
from pyspark import TaskContext
from pyspark.errors import PythonException
from pyspark.sql import DataFrame

from .. import _native, errors

MEMORY = 256 << 20
"""The bytes that a task may hold, unless the caller says otherwise."""

Batches = Iterator[pa.RecordBatch]


@dataclass(frozen=True)
class Assignment:
    """What travels to a task."""

    plan: bytes
    memory: int

    def folder(self) -> str:
        # Spark deletes its local folders with the application.
        return (os.environ.get("SPARK_LOCAL_DIRS") or tempfile.gettempdir()).split(",")[0]

    def start(self) -> _native.Task:
        context = TaskContext.get()
        cores = max(1, int(context.cpus())) if context else 1
        return _native.Task(self.plan, self.memory, self.folder(), cores)


def has_large_table(plan: _native.Plan, memory: int) -> bool:
    """Whether the nodes are too many for each task to look all of them up.

    Targets are then translated in a stage of their own, where each task has a range of them.
    """
    return plan.nodes_size > memory // 2


def in_ranges(rows: DataFrame, shards: int | None, *columns: str) -> DataFrame:
    return (
        rows.repartitionByRange(shards, *columns) if shards else rows.repartitionByRange(*columns)
    )


def with_targets(batch: pa.RecordBatch, targets: pa.ChunkedArray) -> pa.RecordBatch:
    return batch.set_column(batch.schema.names.index("target"), "target", targets.chunk(0))


@contextmanager
def own_errors() -> Iterator[None]:
    """Raises a task's error of ours as what it was, and not as Spark's account of it."""
    try:
        yield
    except PythonException as failure:
        found = re.search(r"^tersedb\.errors\.(\w+): (.*)", str(failure), re.MULTILINE)
        if not found:
            raise
        raise getattr(errors, found[1])(found[2]) from failure
