"""A build on Spark beside Spark's own sort and Parquet write of the same edges.

    pip install './python[spark]'
    python bench/spark.py SCALE EXECUTORS [RUN...]

The graph is Kronecker's, of 2^SCALE nodes, in Parquet. Each executor has one core and 2 GiB, and
both sides write to a local folder. The runs are those of `RUNS`, and by default all.
"""

import json
import os
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as f

import tersedb
from tersedb.spark import read_graph, write_graph

FILES = 20


def write_kronecker(scale: int, folder: Path) -> None:
    rng = np.random.default_rng(scale)
    ids = rng.permutation(1 << scale)
    for file in range(FILES):
        edges = np.zeros((2, (16 << scale) // FILES), np.int32)
        for _ in range(scale):
            quadrant = rng.integers(100, size=edges.shape[1], dtype=np.uint8)
            edges *= 2
            edges[0] += quadrant >= 76
            edges[1] += (quadrant >= 57) & (quadrant < 76) | (quadrant >= 95)
        table = pa.table({"source": ids[edges[0]], "target": ids[edges[1]]})
        pq.write_table(table, folder / f"{file:02}.parquet")


def megabytes(process: object, field: str) -> float:
    lines = Path(f"/proc/{process}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1000


class Bench:
    def __init__(self, spark: SparkSession, folder: Path) -> None:
        self.spark, self.folder, self.url = spark, folder, str(folder / "remote")
        self.files = sorted(map(str, (folder / "edges").iterdir()))
        self.edges = spark.read.parquet(*self.files)

    def shuffled(self) -> int:
        context = self.spark.sparkContext
        url = f"{context.uiWebUrl}/api/v1/applications/{context.applicationId}/allexecutors"
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return sum(one["totalShuffleWrite"] for one in json.load(opener.open(url)))

    def timed(self, what: str, work: Callable[[], object], edges: int = 0) -> None:
        before, start = self.shuffled(), time.perf_counter()
        work()
        seconds = time.perf_counter() - start
        time.sleep(1)
        each = f"{(self.shuffled() - before) / edges:.1f}" if edges else ""
        print(f"| {what} | {seconds:.1f} | {each} |", flush=True)

    def sort_and_write(self, edges: DataFrame) -> None:
        edges.orderBy("source", "target").write.parquet(str(self.folder / "sorted"), "overwrite")

    def build(self, what: str, edges: DataFrame, **settings: Any) -> None:
        starts: dict[str, float] = {}

        def work() -> None:
            def begin(stage: str, *_: object) -> None:
                starts[stage] = time.perf_counter()

            write_graph(edges, self.url, "g", progress=begin, **settings)
            begin("end")

        self.timed(what, work, edges.count())
        spans = zip(starts, np.diff(list(starts.values())), strict=False)
        print("  " + ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in spans))

    def driver(self) -> None:
        """Its live heap and its processes' peaks after a tenth of the edges, and after all."""
        jvm: Any = self.spark.sparkContext._jvm
        for files in [self.files[: FILES // 10], self.files]:
            share = "" if files == self.files else " of a tenth of the rows"
            self.build(f"`write_graph`{share}", self.spark.read.parquet(*files))
            jvm.System.gc()
            heap = jvm.Runtime.getRuntime().totalMemory() - jvm.Runtime.getRuntime().freeMemory()
            java, python = (
                megabytes(jvm.ProcessHandle.current().pid(), "VmHWM"),
                megabytes("self", "VmHWM"),
            )
            print(f"  driver: {heap / 1e6:.0f} MB live, {java:.0f} in Java, {python:.0f} in Python")

    def sort(self) -> None:
        self.timed(
            "Spark's sort and write", lambda: self.sort_and_write(self.edges), self.edges.count()
        )

    def pull(self) -> None:
        """It takes the last graph that was built."""
        self.timed("a replica's pull", lambda: tersedb.pull(self.url, self.folder / "replica"))
        store = tersedb.Store(self.folder / "store", create=True)

        def build() -> None:
            with store.write() as tx:
                tx.put_graph("g", self.files)

        self.timed("a build without Spark", build)
        packs = [self.folder / f"{name}.seg" for name in ("store", "replica")]
        sizes = [tersedb.Store(pack.with_suffix("")).snapshot().pack(pack) for pack in packs]
        assert packs[0].read_bytes() == packs[1].read_bytes(), sizes
        edges = read_graph(self.spark, self.url, "g")
        self.timed("`read_graph`", lambda: edges.write.save(format="noop", mode="overwrite"))

    def large(self) -> None:
        """The stages that a table of nodes gets if it is too large for a task."""
        with patch("tersedb.spark._write.has_large_table", return_value=True):
            self.build("`write_graph`, as if the nodes were too many for a task", self.edges)

    def hub(self) -> None:
        """One node gets a tenth of the edges, and each of two tasks a budget of 64 MiB."""
        row = f.col("_metadata.row_index") * FILES + f.regexp_extract(
            "_metadata.file_name", r"\d+", 0
        ).cast("long")
        is_hub = row < self.edges.count() // 10
        edges = self.edges.select(
            f.when(is_hub, 7).otherwise(f.col("source")).alias("source"),
            f.when(is_hub, row).otherwise(f.col("target")).alias("target"),
        )
        peaks, is_done = [], threading.Event()

        def watch() -> None:
            while not is_done.wait(0.05):
                sizes = [0.0]
                for process in Path("/proc").glob("[0-9]*"):
                    with suppress(OSError, StopIteration):
                        if b"pyspark.daemon" in (process / "cmdline").read_bytes():
                            sizes.append(megabytes(process.name, "RssAnon"))
                peaks.append(max(sizes))

        threading.Thread(target=watch).start()
        self.build("`write_graph` with a hub", edges, shards=2, memory=64 << 20)
        is_done.set()
        print(f"  the largest Python worker grew from {peaks[0]:.0f} MB to {max(peaks):.0f}")


RUNS = ["driver", "sort", "pull", "large", "hub"]


def main(scale: int, executors: int, runs: list[str], folder: Path) -> None:
    (folder / "edges").mkdir()
    if (child := os.fork()) == 0:
        write_kronecker(scale, folder / "edges")
        os._exit(0)
    os.waitpid(child, 0)
    os.environ["SPARK_HOME"] = os.path.dirname(pyspark.__file__)
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYSPARK_PYTHON": sys.executable}
    settings: dict[str, Any] = {
        "spark.executor.memory": "2g",
        "spark.ui.showConsoleProgress": False,
        "spark.log.level": "ERROR",
    }
    builder = SparkSession.builder.master(f"local-cluster[{executors},1,2048]").config(map=settings)
    with builder.getOrCreate() as spark:
        bench = Bench(spark, folder)
        warm_up = spark.read.parquet(bench.files[0])
        bench.sort_and_write(warm_up)
        write_graph(warm_up, bench.url, "g")
        print("| On Spark | Seconds | Bytes shuffled an edge |\n|---|---|---|")
        for run in runs:
            getattr(bench, run)()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:] or RUNS, Path(scratch))
