"""Every kind of input gives the same graph, or a clear error."""

import gzip
import os
import pathlib
import subprocess
import sys
import warnings

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import tersedb

SOURCES, TARGETS = [0, 0, 2], [1, 2, 1]
EDGES = list(zip(SOURCES, TARGETS, strict=True))
TABLE = {"target": TARGETS, "source": SOURCES}


def rows(graph):
    return [tuple(row.values()) for row in pa.table(graph).to_pylist()]


@pytest.mark.parametrize(
    "edges",
    [
        EDGES,
        iter(EDGES),
        (SOURCES, TARGETS),
        (np.array(SOURCES, np.uint8), np.array(TARGETS, ">i4")),
        (np.repeat(SOURCES, 2)[::2], np.array(TARGETS[::-1])[::-1]),
        (pd.Series(SOURCES), pa.array(TARGETS)),
        np.array(EDGES),
        np.array(EDGES, float).T,
        pa.table(TABLE),
        pa.Table.from_batches(pa.table(TABLE).to_batches(1)).to_reader(),
        pd.DataFrame(TABLE),
        pl.DataFrame(TABLE),
        duckdb.from_arrow(pa.table(TABLE)),
        scipy.sparse.csr_array(([True] * 3, (SOURCES, TARGETS)), shape=(3, 3)),
        nx.DiGraph(EDGES),
    ],
    ids=lambda edges: type(edges).__name__,
)
def test_each_kind_of_edges_gives_the_same_graph(stored, edges):
    graph = stored("graph", edges)
    assert graph.directed and rows(graph) == EDGES


def test_files_take_the_flags_of_the_command(store, tmp_path):
    (tmp_path / "a.csv").write_text("who;whom;km\nx;y;1,5\n")
    (tmp_path / "b.csv.gz").write_bytes(gzip.compress(b"who;whom;km\nz;y;2\n"))
    paths = [tmp_path / "a.csv", str(tmp_path / "b.csv.gz")]
    with store.write() as tx:
        report = tx.put_graph("g", paths, directed=False, header=True, weight="km")
        with pytest.raises(tersedb.InputError, match=r'weight= "miles" is no column'):
            tx.put_graph("g", paths, header=True, weight="miles")
        with pytest.raises(TypeError, match="headers"):
            tx.put_graph("g", paths, headers=True)
        with pytest.raises(tersedb.FileError, match="nowhere.csv"):
            tx.put_graph("g", "nowhere.csv")
    assert "semicolons (delimiter= overrides), a header;" in report.notes[0]
    assert rows(store.snapshot().graph("g")) == [("x", "y", 1.5), ("y", "z", 2.0)]


def test_a_doubtful_guess_is_a_warning(stored):
    with pytest.warns(tersedb.InputWarning, match="bipartite="):
        stored("graph", pa.table({"userId": [1, 2], "movieId": [2, 3]}))


def test_labels_weights_and_names_come_in_every_form(stored):
    expected = [("7", "é", "x", 2)]
    columns = {"source": ["7"], "target": ["é"], "label": ["x"], "weight": [2]}
    for edges in [expected, pl.DataFrame(columns), stored("graph", expected)]:
        assert rows(stored("graph", edges)) == expected
    arrays = np.array(["7"]), np.array(["é".encode()])
    assert rows(stored("graph", arrays, label=["x"], weight=np.array([2]))) == expected
    assert rows(stored("graph", [(1, 2, 0.5)])) == [(1, 2, 0.5)]
    assert rows(stored("graph", [(1, 2, "x")])) == [(1, 2, "x")]
    assert rows(stored("graph", pa.table({"a": ["1"], "b": ["2"]}))) == [("1", "2")]


def test_nodes_without_edges_and_the_direction_are_kept(stored):
    original = nx.Graph([("a", "b", {"weight": 3}), ("b", "c")])
    original.add_node("lone")
    graph = stored("graph", original)
    assert not graph.directed and list(graph) == ["a", "b", "c", "lone"]
    assert rows(graph) == [("a", "b", 3), ("b", "c", 1)]
    assert stored("graph", original, directed=True).edge_count == 4
    assert list(stored("graph", [(1, 2)], nodes=[9])) == [1, 2, 9]
    matrix = scipy.sparse.coo_array(([1.0, 2.0], ([0, 0], [1, 1])), shape=(4, 4))
    assert (stored("graph", matrix).to_scipy() != matrix).nnz == 0


def test_the_largest_integers_are_exact(stored):
    ids = [2**53 + 1, 2**64 - 1]
    arrays = tuple(np.array([one], np.uint64) for one in ids)
    for edges in [[tuple(ids)], arrays, pa.table(arrays, ["a", "b"])]:
        graph = stored("graph", edges)
        assert graph.nodes.tolist() == ids and rows(graph) == [tuple(ids)]
        assert graph.has_edges([ids[0], -1], [ids[1], 2**64]).tolist() == [True, False]


def test_bytes_that_are_no_text_lose_nothing(stored):
    graph = stored("graph", [(b"\xff", "é")])
    assert list(graph) == ["é", "\udcff"] and graph.has_edge("\udcff", "é".encode())
    assert rows(graph) == [(b"\xff", "é".encode())]


@pytest.mark.parametrize(
    ("edges", "error", "words"),
    [
        ((np.array([1, -2]), np.array([1, 2])), ValueError, "-2 is negative"),
        ((np.array([1]), np.array([1, 2])), ValueError, "differ in length: 1, 2"),
        ((np.array([1.5]), np.array([1])), TypeError, "float 1.5"),
        ((np.ma.array([1], mask=[True]), np.array([1])), ValueError, "masked"),
        ((pa.array([1, None]), np.array([1, 2])), ValueError, "null"),
        ((np.array([1j]), np.array([1])), TypeError, "complex"),
        (np.zeros((3, 3), int), ValueError, "shape"),
        ([(1, None)], ValueError, "None"),
        ([(1, 2**64)], ValueError, "2\\^64"),
        ([(1, 2), (1, 2, 3)], TypeError, "like the others"),
        ([(1, object())], TypeError, "not object"),
        ([(1, 2, float("nan"))], ValueError, "NaN"),
        ((np.array([2.0**53]), np.array([1])), TypeError, "float"),
        ((np.array([True]), np.array([1])), TypeError, "bool"),
        (nx.Graph([(1, "1")]), ValueError, "would become one"),
        (nx.grid_2d_graph(2, 2), TypeError, "relabel_nodes"),
        (nx.Graph(EDGES).edges(data=True), TypeError, "graph itself"),
        (7, TypeError, "int"),
        (pa.table({"a": [1, None], "b": [1, 2]}), tersedb.InputError, "row 2: the source is null"),
        (pa.table({"a": [1, -2], "b": [1, 2]}), tersedb.InputError, "-2"),
        (pa.chunked_array([[1, 2]]), TypeError, "no table"),
    ],
)
def test_bad_edges_are_named_and_nothing_is_stored(store, edges, error, words):
    with pytest.raises(error, match=words), store.write() as tx:
        tx.put_graph("g", edges)
    assert list(store.snapshot()) == []


def test_a_stream_that_fails_fails_the_build(stored):
    def batches():
        yield pa.record_batch(TABLE)
        raise RuntimeError("the well ran dry")

    with pytest.raises(tersedb.Error, match="ran dry"):
        stored("graph", pa.RecordBatchReader.from_batches(pa.table(TABLE).schema, batches()))


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the heap")
def test_a_table_larger_than_memory_streams_in(store):
    program = f"""
import resource, numpy as np, pyarrow as pa, tersedb
ids = np.arange(1 << 18)
batches = (pa.record_batch({{"a": ids, "b": (ids + step) % len(ids)}}) for step in range(100))
table = pa.RecordBatchReader.from_batches(pa.schema({{"a": "int64", "b": "int64"}}), batches)
tersedb.set_threads(2)
with tersedb.Store({store.path!r}).write() as tx:
    used = int(open("/proc/self/statm").read().split()[5]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_DATA, (used + (150 << 20),) * 2)
    tx.put_graph("g", table, memory=32 << 20)
"""
    environment = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system"}
    subprocess.run([sys.executable, "-c", program], check=True, env=environment)
    assert store.snapshot().graph("g").edge_count == 100 << 18


def test_the_edges_stream_out_to_other_tools(stored):
    edges = np.random.default_rng(1).integers(5000, size=(200_000, 2))
    graph = stored("graph", edges, directed=False)
    expected = np.unique(np.sort(edges), axis=0)
    assert np.array_equal(pl.DataFrame(graph).to_numpy(), expected)
    assert duckdb.sql("select count(*) from graph").fetchall() == [(len(expected),)]
    assert len(list(pa.RecordBatchReader.from_stream(graph))) > 1


def test_a_frames_columns_go_by_their_labels_whatever_their_types(stored):
    frame = pd.DataFrame([[1, 2, 5], [3, 4, 6]])
    for weight in (2, "2"):
        assert rows(stored("graph", frame, weight=weight)) == [(1, 2, 5), (3, 4, 6)]
    assert rows(stored("graph", pd.DataFrame(TABLE | {"note": ["a", 3, None]}))) == EDGES


def test_a_sparse_array_has_no_edges_in_its_padding(stored):
    blocks = scipy.sparse.bsr_array([[0, 3], [4, 0]], blocksize=(2, 2))
    assert rows(stored("graph", blocks)) == [(0, 1, 3), (1, 0, 4)]
    assert rows(stored("graph", blocks, weight=None)) == [(0, 1), (1, 0)]


def test_a_multigraph_keeps_its_labels_or_warns(stored):
    edges = [(1, 2, "a", 5), (1, 2, "b", 6)]
    assert rows(stored("graph", stored("graph", edges).to_networkx())) == edges
    with pytest.warns(tersedb.InputWarning, match="parallel"):
        assert stored("graph", nx.MultiGraph([(1, 2), (1, 2)])).edge_count == 1
    with pytest.raises(ValueError, match="'kms' is no attribute"):
        stored("graph", nx.Graph([(1, 2, {"km": 3})]), weight="kms")


def test_another_graph_updates_both_directions_and_a_removal_adds_no_node(store, stored):
    stored("graph", [(1, 2)])
    pair = stored("graph", [(3, 4)], directed=False, name="pair")
    with store.write() as tx:
        tx.update_graph("d", add=pair, remove=scipy.sparse.eye_array(9, dtype=bool))
        tx.update_graph("d", add=nx.Graph([(5, 6)]), remove=nx.Graph([(7, 8)]), nodes=None)
    graph = store.snapshot()["d"]
    assert rows(graph) == [(1, 2), (3, 4), (4, 3), (5, 6), (6, 5)] and len(graph) == 6


@pytest.mark.parametrize("table", [pa.table, pl.DataFrame, pd.DataFrame])
def test_tables_make_maps_and_sets(stored, table):
    assert stored("map", table({"key": ["b", "a"], "value": ["2", "1"]})) == {"a": "1", "b": "2"}
    assert stored("set", table({"x": [7, 2]})) == {2, 7}
    with pytest.raises(ValueError, match="one column, not 2"):
        stored("set", table(TABLE))
    with pytest.raises(ValueError, match="null"):
        stored("set", table({"x": [7, None]}))


def test_a_query_and_a_series_make_maps(stored):
    assert stored("map", duckdb.sql("select 'a'::enum('b', 'a'), 'x'")) == {"a": "x"}
    assert stored("map", pd.Series({"a": "x"})) == {"a": "x"}
    assert stored("map", pd.Series(["a"])) == {"a": ""}


def test_a_column_that_is_null_in_the_first_chunk_is_kept(stored):
    def table(name, kind, value):
        chunks = [{"src": [1], "dst": [2], name: pa.array([one], kind)} for one in (None, value)]
        return pa.concat_tables(map(pa.table, chunks))

    assert stored("graph", table("relation", pa.string(), "a")).labels == ["", "a"]
    with pytest.raises(tersedb.InputError, match="the weight is null"):
        stored("graph", table("weight", pa.float64(), 1.5))


@pytest.mark.parametrize(
    ("kind", "data", "argument", "text", "one"),
    [
        ("map", ["alice", "7"], "remove", "alice", "'alice'"),
        ("map", ["alice", "7"], "remove", "index.html", "'index.html'"),
        ("map", ["alice"], "add", "bob", "'bob'"),
        ("graph", [("alice", "7")], "remove_nodes", "alice", "'alice'"),
        ("set", [5, 7], "remove", "5", "5"),
    ],
)
def test_a_path_that_may_be_one_key_is_a_warning(
    store, stored, monkeypatch, tmp_path, kind, data, argument, text, one
):
    before, advice = len(stored(kind, data)), rf"pass {argument}=\[{one}\]"
    monkeypatch.chdir(tmp_path)
    with store.write() as tx:
        update = getattr(tx, f"update_{kind}")
        with pytest.raises(tersedb.FileError, match=advice):
            update("d", **{argument: text})
        (path := pathlib.Path(text)).write_text("7\n")
        with pytest.warns(tersedb.InputWarning, match=advice):
            update("d", **{argument: text})
        assert len(tx.snapshot()["d"]) == before + (1 if argument == "add" else -1)
        update("d", **{argument: path})


def test_a_path_that_may_be_one_node_or_edge_is_a_warning(store, stored, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("a", "b", "c.tsv"):
        (tmp_path / name).write_text("1\t2\n")
    with pytest.warns(tersedb.InputWarning, match=r"nodes=\['a'\]"):
        stored("graph", "b", nodes="a")
    with store.write() as tx:
        tx.update_graph("d", add="c.tsv", nodes="c.tsv")
        with pytest.warns(tersedb.InputWarning, match=r"remove=\[\('a', 'b'\)\]"):
            tx.update_graph("d", remove=["a", "b"])


@pytest.mark.parametrize("length", [1, 3, 4, 5])
@pytest.mark.parametrize("array", [np.array, pd.Series, pa.array])
def test_a_list_of_two_arrays_is_sources_and_targets(store, array, length):
    sources, targets = range(length), range(10, 10 + length)
    with warnings.catch_warnings(record=True) as given, store.write() as tx:
        warnings.simplefilter("always")
        tx.put_graph("g", [array(sources), array(targets)])
    assert rows(store.snapshot()["g"]) == list(zip(sources, targets, strict=True))
    assert len(given) == (array is np.array and length == 3)


def test_a_list_that_may_be_edges_or_columns_is_a_warning(stored):
    for edges in [list(np.eye(2, dtype=int)), list(np.eye(3, dtype=int)), [SOURCES, TARGETS]]:
        with pytest.warns(tersedb.InputWarning, match="columns as a tuple"):
            assert rows(stored("graph", edges)) == sorted(map(tuple, edges))
    for edges in [list(np.array(EDGES)), [["a", "b", 1], ["b", "c", 2]], [[1, 2], [3, 4]]]:
        assert rows(stored("graph", edges)) == list(map(tuple, edges))


def test_an_unknown_keyword_is_told_from_one_for_other_input(store):
    with store.write() as tx:
        with pytest.raises(TypeError, match=r"argument 'revrse'$"):
            tx.put_graph("g", [(1, 2)], revrse=True)
        with pytest.raises(TypeError, match="'header', which is for other kinds of input"):
            tx.put_graph("g", [(1, 2)], header=True)


def test_a_key_with_two_values_gets_a_warning(store):
    with store.write() as tx, pytest.warns(tersedb.InputWarning, match="^1 repeated key"):
        assert tx.put_map("m", [("a", "1"), ("a", "2"), ("b", "3"), ("b", "3")]).repeats == 2
