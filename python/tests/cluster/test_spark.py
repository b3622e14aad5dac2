"""Builds and reads on two executors, through MinIO."""

import json
import os
import re
import signal
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from pyarrow.fs import FileSelector
from pyspark import TaskContext
from pyspark.sql import functions as f

import tersedb
from tersedb.spark import read_graph, read_nodes, write_graph
from tersedb.spark._tasks import Assignment


def random_edges(count, names=False, label=False, weight=None):
    """A fifth of them leave one node, and many repeat."""
    rng = np.random.default_rng(count)
    source, target = (rng.random((2, count)) ** 3 * count / 5).astype(np.int64) * 3
    source[: count // 5] = 300
    columns = {"src": source, "dst": target}
    if names:
        columns = {role: np.char.add("é/", ids.astype(str)) for role, ids in columns.items()}
    if label:
        columns["relation"] = rng.choice(["knows", "likes", ""], count)
    if weight:
        columns["weight"] = rng.integers(-9, 9, count).astype(weight)
    return pa.table(columns).take(rng.permutation(count))


@pytest.fixture
def frame(spark, tmp_path):
    def read(table):
        pq.write_table(table, path := tmp_path / f"{id(table)}.parquet", row_group_size=20_000)
        return spark.read.parquet(str(path))

    return read


@pytest.fixture
def assert_built_as(store, stored, url, tmp_path):
    """Checks that the remote's graph has the bytes of a build of these edges on one machine."""

    def check(edges, **keywords):
        tersedb.pull(url, tmp_path / "replica")
        stored("graph", edges, name="g", repeats="last", **keywords)
        for one in ["store", "replica"]:
            tersedb.Store(tmp_path / one).snapshot().pack(tmp_path / f"{one}.seg", replace=True)
        assert (tmp_path / "store.seg").read_bytes() == (tmp_path / "replica.seg").read_bytes()

    return check


def assert_reads_as(df, graph):
    found, expected = df.toArrow(), pa.table(graph)
    order = [(name, "ascending") for name in found.column_names]
    assert found.cast(expected.schema).sort_by(order) == expected.sort_by(order)


@pytest.mark.parametrize(
    ("columns", "shape", "settings"),
    [
        ({}, {"reverse": True}, {}),
        ({"weight": "f4"}, {"directed": False}, {"shards": 5, "keep": "min", "memory": 1}),
        (
            {"names": True, "label": True, "weight": "i4"},
            {"reverse": True, "layout": "compact"},
            {"shards": 3, "memory": 1},
        ),
    ],
)
def test_a_build_is_that_of_one_machine_and_reads_back_after_an_update(
    columns, shape, settings, spark, frame, url, assert_built_as, tmp_path
):
    edges = random_edges(20_000, **columns)
    report = write_graph(frame(edges), url, "g", **shape, **settings)
    if "weight" in columns:
        edges = edges.sort_by([("weight", "descending" if "keep" in settings else "ascending")])
    names = edges.column_names
    assert_built_as(zip(*edges.to_pydict().values(), strict=True), **shape)
    replica = tersedb.Store(tmp_path / "replica")
    assert report.repeats == len(edges) - replica.snapshot().graph("g").edge_count > 0
    assert report.notes[0].startswith(f'source = column 1 ("{names[0]}")')

    rows = list(zip(*edges[:3].to_pydict().values(), strict=True))
    new = ("new" if "names" in columns else 1, *rows[0][1:])
    with replica.write() as tx:
        tx.update_graph("g", add=[new, rows[1]], remove=[rows[0]], remove_nodes=[rows[2][1]])
    assert tersedb.push(replica, url).files == 1
    memory = settings.get("memory", 1 << 20)
    assert_reads_as(read_graph(spark, url, "g", memory=memory), replica.snapshot().graph("g"))


def test_a_graph_that_was_pushed_is_read_as_it_was_then(spark, store, stored, url):
    edges = random_edges(5000, names=True, weight="f8")
    graph = stored("graph", edges, name="g", directed=False, repeats="last")
    tersedb.push(store, url)
    df = read_graph(spark, url, "g")
    stored("set", [1], name="g")
    tersedb.push(store, url)
    assert_reads_as(df, graph)
    with pytest.raises(tersedb.InputError, match="is of kind set"):
        read_graph(spark, url, "g")


def test_huge_ids_lone_nodes_and_no_edges(spark, frame, url, assert_built_as):
    ids = pa.array([Decimal(0), Decimal(2**64 - 1)], pa.decimal128(20, 0))
    df, lone = frame(pa.table({"a": ids, "b": [5, 5]})), spark.range(4, 7)
    write_graph(df, url, "g", nodes=lone, source="b", target="a")
    assert_built_as([(5, 0), (5, 2**64 - 1)], nodes=[4, 6])
    edges = read_graph(spark, url, "g", node_type="decimal(20,0)").collect()
    assert sorted(edges) == [(5, 0), (5, 2**64 - 1)]
    write_graph(df.limit(0), url, "g")
    assert_built_as([])
    assert read_graph(spark, url, "g").count() == 0


def test_truths_are_weights_and_a_null_label_is_empty(frame, url, assert_built_as):
    edges = pa.table({"from": ["a", "7"], "to": [7, 8], "w": [True, False], "label": [None, "x"]})
    write_graph(frame(edges), url, "g")
    assert_built_as([("a", "7", "", 1), ("7", "8", "x", 0)])


def test_a_killed_executor_and_a_task_that_runs_twice_do_no_harm(
    frame, url, bucket, assert_built_as, monkeypatch, tmp_path
):
    """Each mishap comes once, after its task has uploaded its shard of arcs."""

    def is_first(mishap, partition):
        with suppress(FileExistsError):
            if TaskContext.get().partitionId() == partition:
                return not (tmp_path / mishap).touch(exist_ok=False)

    class Unlucky(Assignment):
        def start(self):
            task = super().start()

            def write_arcs(*arguments):
                shard = task.write_arcs(*arguments)
                if is_first("failure", 1):
                    raise OSError("a disk failed")
                if is_first("kill", 2):
                    # The worker's parent is the executor's daemon.
                    status = Path(f"/proc/{os.getppid()}/status").read_text()
                    executor = int(re.search(r"PPid:\s*(\d+)", status)[1])
                    assert b"ExecutorBackend" in Path(f"/proc/{executor}/cmdline").read_bytes()
                    os.kill(executor, signal.SIGKILL)
                    (tmp_path / "death").touch()
                return shard

            return SimpleNamespace(write_keys=task.write_keys, write_arcs=write_arcs)

    monkeypatch.setattr("tersedb.spark._write.Assignment", Unlucky)
    edges = random_edges(50_000)
    write_graph(frame(edges).repartition(4, "dst"), url, "g", shards=4)
    assert (tmp_path / "failure").exists() and (tmp_path / "death").exists()
    assert_built_as(edges)
    assert len(bucket.get_file_info(FileSelector("objects"))) == 8


def test_a_failed_job_says_why_and_publishes_nothing(spark, frame, url, bucket):
    df = frame(pa.table({"source": [1, 2], "target": [2, 3], "cost": [1.0, None], "x": [-1, 1]}))
    write_graph(df, url, "g")
    before = json.load(bucket.open_input_stream("manifest.json"))
    changing = df.select("source", (f.expr("unix_micros(current_timestamp())")).alias("target"))
    for edges, columns, words in [
        (df, {"weight": "cost"}, "a weight is null"),
        (df, {"target": "x"}, "the id -1 is not from 0"),
        (df, {"target": "cost"}, "a target is an integer or text, and not double"),
        (df, {"label": "kind"}, 'label= "kind" is no column'),
        (df.fillna(float("nan")), {"weight": "cost"}, "a weight is NaN"),
        (changing, {}, "must be the same at each reading"),
    ]:
        with pytest.raises(tersedb.InputError, match=words):
            write_graph(edges, url, "g", **columns)
    assert json.load(bucket.open_input_stream("manifest.json")) == before


def test_the_manual_runs(spark, frame, url, tmp_path):
    page = (Path(__file__).parents[3] / "docs/scale.md").read_text()
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.S))
    code = code.replace("s3://graphs/web", url).replace("/var/tmp", str(tmp_path))
    edges = random_edges(1000)
    exec(code, names := {"spark": spark, "edges": frame(edges)})
    degrees = names["degrees"].toArrow()
    assert (
        pc.sum(degrees["degree"]).as_py()
        == names["links"].count()
        == len(edges.group_by(["src", "dst"]).aggregate([]))
    )


def test_tables_with_types_and_properties_are_built_and_read(
    spark, frame, url, store, stored, tmp_path
):
    count, rng = 3000, np.random.default_rng(1)
    users = pa.table(
        {"id": range(50), "name": [f"{at:03}" for at in range(50)], "tags": [["a"], None] * 25}
    )
    orders = pa.table(
        {
            "user": rng.integers(0, 50, count),
            "item": rng.choice(["pen", "7"], count),
            "number": range(count),
            "at": pa.array(rng.integers(0, 10**15, count), pa.timestamp("us", "UTC")),
        }
    )
    key = ("user", "buys", "item")
    write_graph(
        None,
        url,
        "g",
        shards=3,
        node_tables={"user:vip": frame(users)},
        edge_tables={key: frame(orders)},
    )
    expected = stored("graph", None, node_tables={"user:vip": users}, edge_tables={key: orders})
    tersedb.pull(url, replica := tmp_path / "replica")
    built = tersedb.Store(replica).snapshot().graph("g")
    assert built.has_incoming and pa.table(built.node_table()) == pa.table(expected.node_table())
    assert pa.table(built).cast(pa.table(expected).schema) == pa.table(expected)
    assert_reads_as(read_graph(spark, url, "g"), built)

    with tersedb.Store(replica).write() as tx:
        tx.update_graph(
            "g", remove_nodes=[("user", 0)], node_tables={"user": {"id": [1], "name": ["new"]}}
        )
    tersedb.push(replica, url)
    assert_reads_as(read_graph(spark, url, "g"), tersedb.Store(replica).snapshot().graph("g"))
    first = read_nodes(spark, url, "g", "user").orderBy("id").first()
    assert first.asDict() == {"id": 1, ":LABEL": ["vip"], "name": "new", "tags": None}

    with pytest.raises(tersedb.InputError, match="no table of nodes of type 'user' has the id '0'"):
        write_graph(
            None, url, "g", node_tables={"user": frame(users[1:])}, edge_tables={key: frame(orders)}
        )


@pytest.mark.parametrize("repeats", ["sum", "count"])
def test_repeats_meet_whichever_way_they_point(spark, frame, url, stored, repeats):
    edges = random_edges(2000, label=True, weight="i8")
    write_graph(frame(edges), url, "g", directed=False, shards=3, repeats=repeats)
    assert_reads_as(read_graph(spark, url, "g"), stored("graph", edges, False, repeats=repeats))


def test_a_graph_with_times_is_built(frame, url, stored, tmp_path):
    count, rng = 3000, np.random.default_rng(2)
    times = pa.array(rng.integers(0, 10**15, count), pa.timestamp("us", "UTC"))
    ends = rng.integers(0, 30, (2, count))
    events = pa.table({"source": ends[0], "target": ends[1], "at": times})
    write_graph(frame(events), url, "g", shards=3, time="at", reverse=True)
    expected = stored("graph", events, time="at", reverse=True).incoming
    tersedb.pull(url, replica := tmp_path / "replica")
    built, asked = tersedb.Store(replica).snapshot().graph("g").incoming, (ends[1], times, 4)
    assert built.edge_count == count
    assert np.array_equal(built.recent(*asked)[1], expected.recent(*asked)[1], equal_nan=True)
