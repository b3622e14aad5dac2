"""Every kind of frame gives the same graph, from the columns that have a role."""

import datetime
import pathlib
import sqlite3
import subprocess
import sys
import uuid
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tersedb

EDGES = [(" a", "#b", 1), ("1", "2", 2), ("NA", "1", 3)]
FRAME = pd.DataFrame(EDGES, columns=["source", "target", "weight"])


def rows(graph):
    return [tuple(row.values()) for row in pa.table(graph).to_pylist()]


def run(program, *arguments):
    command = [sys.executable, "-W", "error", "-c", program, *arguments]
    subprocess.run(command, check=True, timeout=300)


@pytest.fixture(params=["pandas", "mixed", "arrow", "parquet"])
def form(request, tmp_path):
    """A frame as it is, beside a column that pyarrow refuses, or as pyarrow converts it."""

    def convert(frame):
        if request.param == "mixed":
            return frame.assign(note=(["x", 1.5, None] * len(frame))[: len(frame)])
        if request.param == "parquet":
            frame.to_parquet(tmp_path / "frame.parquet")
            return tmp_path / "frame.parquet"
        return pa.table(frame) if request.param == "arrow" else frame

    return convert


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.astype(object),
        lambda frame: frame.astype("category"),
        lambda frame: frame.astype({"source": "string[python]", "weight": "UInt8"}),
        lambda frame: frame.astype({"weight": pd.SparseDtype(int, 1)}),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: pd.concat([frame[:1], frame[1:]], keys=["x", "y"]),
        lambda frame: frame.iloc[[2, 0, 1]],
        lambda frame: frame.set_index("source"),
        lambda frame: frame.set_index("target", drop=False),
        lambda frame: frame.set_index(["target", "weight", "source"]),
        lambda frame: frame.set_index(["source", "target"]).rename_axis([None, None]),
        lambda frame: frame.set_index(pd.period_range("2020", periods=3, name="day")),
        lambda frame: frame.set_index(pd.Index([(1,), "x", None])),
    ],
)
def test_a_frame_gives_its_edges_whatever_else_it_has(stored, change):
    frame = change(FRAME)
    odd = {"mixed": [1, "x", None], "complex": 1j, "any": object(), "huge": 2**200, "map": [{}] * 3}
    assert rows(stored("graph", frame)) == rows(stored("graph", frame.assign(**odd))) == EDGES


def test_a_frame_needs_no_pyarrow(store):
    program = f"""
import sys; sys.modules["pyarrow"] = None
import pandas as pd, polars as pl, tersedb
frame = pd.DataFrame({EDGES}, columns=["source", "target", "km"])
with tersedb.Store(sys.argv[1]).write() as tx:
    tx.put_graph("plain", frame, weight="km")
    tx.put_graph("kinds", frame.astype("category"), weight="km")
    tx.put_graph("sums", frame.groupby(["source", "target"]).km.agg(["count", "sum"]), weight="sum")
    tx.put_graph("polars", pl.DataFrame(frame.to_dict("list")), weight="km")
"""
    run(program, store.path)
    assert [rows(store.snapshot()[name]) for name in store.snapshot()] == [EDGES] * 4


@pytest.mark.parametrize("ends", [["source", "target"], ["a", "b"], ["who", "what"]])
def test_the_keys_of_a_grouping_are_the_ends(stored, form, ends):
    trips = pd.DataFrame([(7, 20, 1), (7, 20, 1), (8, 30, 1), (9, 20, 2)], columns=[*ends, "km"])
    sums = form(trips.groupby(ends).km.agg(["count", "sum"]))
    assert rows(stored("graph", sums)) == [(7, 20), (8, 30), (9, 20)]
    for known in [{}, {"source": ends[0]}]:
        graph = stored("graph", sums, weight="sum", **known)
        assert rows(graph) == [(7, 20, 2), (8, 30, 1), (9, 20, 2)]


def test_columns_that_hold_nodes_win_over_an_index_and_a_tie_is_a_warning(stored, form):
    frame = pd.DataFrame({"a": ["x", "y"], "b": ["y", "z"], "year": [20, 21], "run": [1, 2]})
    assert rows(stored("graph", form(frame.set_index(["year", "run"])))) == [("x", "y"), ("y", "z")]
    with pytest.warns(tersedb.InputWarning, match="about as likely"):
        stored("graph", form(frame.assign(a=[5, 6], b=[7, 8]).set_index(["year", "run"])))


@pytest.mark.parametrize("form", [pd.DataFrame, pa.table])
def test_the_numbers_of_a_slices_rows_are_no_column(store, stored, form):
    frame = pd.DataFrame({"a": [1, 2, 3, 4], "b": list("wxyz")}).iloc[[0, 1, 3]]
    assert rows(stored("graph", form(frame))) == [("1", "w"), ("2", "x"), ("4", "z")]
    stored("graph", [("1", "w", 5)])
    with pytest.raises(tersedb.InputError, match="weight"), store.write() as tx:
        tx.update_graph("d", add=form(frame))


@pytest.mark.parametrize(
    "table", [pd.DataFrame, lambda data: pd.DataFrame(data, index=[5, 0]), pl.DataFrame, pa.table]
)
def test_the_types_of_the_ends_alone_say_what_the_nodes_are(stored, table):
    def edges(source, target, **keywords):
        others = {"km": [0.5, 1.5], "note": ["x", "y"]}
        return rows(stored("graph", table({"src": source, "dst": target} | others), **keywords))

    names = [("1", "2"), ("3", "4")]
    assert edges(["1", "3"], ["2", "4"]) == edges([1.0, 3.0], ["2", "4"]) == names
    assert (
        edges([1, 3], [2.0, 4.0]) == edges(["1", "3"], [2, 4], ids="integers") == [(1, 2), (3, 4)]
    )
    assert edges([1, 3], [-2, 4], ids="names") == [("1", "-2"), ("3", "4")]
    assert edges([1, None], [2, 4], missing="") == edges([1, 3], [2, None], missing="") == [(1, 2)]
    assert edges([1, 3], [[2, 4], None]) == [(1, 2), (1, 4)]
    with pytest.raises(tersedb.InputError, match='row 1: "-2" is not a whole number'):
        edges([1, 3], [-2, 4])


def test_one_name_in_a_mixed_column_makes_names_of_all(stored):
    count = 70_000
    frame = pd.DataFrame(
        {"src": [*range(count), " x"], "dst": 0, "weight": [1, 2.5] * 35_000 + [1]}
    )
    assert rows(stored("graph", frame)) == rows(stored("graph", frame.itertuples(index=False)))


@pytest.mark.parametrize("kind", ["Int64", "category", object])
def test_large_integers_beside_a_null_are_exact(stored, kind):
    sources = pd.Series([2**53 + 1, None], dtype="Int64").astype(kind)
    frame = pd.DataFrame({"src": sources, "dst": [1, 2]})
    assert rows(stored("graph", frame, missing="")) == [(2**53 + 1, 1)]
    with pytest.raises(tersedb.InputError, match="row 2: the source is null"):
        stored("graph", frame)


@pytest.mark.parametrize(
    "values",
    [
        [True, False],
        [b"\xff", b""],
        [Decimal("1.50"), Decimal("2.25")],
        [Decimal("1.00"), Decimal("20.00")],
        [Decimal(10), Decimal(7)],
        [uuid.UUID(int=1), uuid.UUID(int=2)],
        [datetime.date(2024, 1, 31), datetime.date(1900, 1, 1)],
        [datetime.time(12, 0, 1, 500), datetime.time(0)],
        pd.Series([datetime.datetime(2024, 1, 31, 1), datetime.datetime(1, 1, 1)], dtype=object),
        pd.to_datetime(["2024-01-31 01:02:03.5", "1960-01-01 00:00:00.0"]).tz_localize("Etc/GMT+3"),
        pd.to_timedelta([1, 2], unit="s"),
        pd.period_range("2020", periods=2),
        np.array([1, 2], np.float16),
        [np.array([1, 2]), np.array([3])],
    ],
    ids=lambda values: type(values[0]).__name__,
)
@pytest.mark.parametrize("role", ["target", "label", "weight"])
def test_a_value_is_read_as_it_is_from_arrow(stored, values, role):
    def outcome(table):
        try:
            return rows(stored("graph", table))
        except tersedb.InputError as error:
            return str(error)

    frame = pd.DataFrame({"source": [1, 2], "target": [3, 4], role: values})
    assert outcome(frame.assign(note=[1, "x"])) == outcome(pa.table(frame))


def test_a_column_of_an_odd_type_matters_only_with_a_role(stored):
    ends = {"src": [1, 2], "dst": [2, 3]}
    union = pa.UnionArray.from_sparse(pa.array([0, 0], pa.int8()), [pa.array([1, 2])])
    for table in [
        pd.DataFrame(ends | {"odd": [object(), {}]}),
        pd.DataFrame(ends | {"odd": [1j, 2j]}),
        pl.DataFrame(ends | {"odd": pl.Series([object(), {}], dtype=pl.Object)}),
        pl.DataFrame(ends | {"odd": [{"x": 1}] * 2, "wide": pl.Series([1, 2], dtype=pl.Int128)}),
        pa.table(ends | {"odd": union, "none": [None] * 2}),
        duckdb.sql("select i src, i + 1 dst, map {1: [i]} odd from range(1, 3) t(i)"),
    ]:
        assert rows(stored("graph", table)) == [(1, 2), (2, 3)]
        with pytest.raises(tersedb.InputError, match="column .odd. has .*the type"):
            stored("graph", table, label="odd")


def test_values_with_a_text_of_their_own_are_names(stored):
    frame = pd.DataFrame({"src": [pathlib.PurePosixPath("a/b")], "dst": ["\udcff"]}, dtype=object)
    assert list(stored("graph", frame)) == ["a/b", "\udcff"]


def test_labels_of_columns_may_repeat_or_be_tuples(stored):
    frame = pd.DataFrame([[1, 2, 5, 6]], columns=["src", "dst", "x", "x"])
    assert rows(stored("graph", frame)) == [(1, 2)]
    sums = frame.iloc[:, :3].groupby(["src", "dst"]).agg({"x": ["count", "sum"]})
    assert rows(stored("graph", sums, weight=("x", "sum"))) == [(1, 2, 5)]


def test_the_batches_of_a_stream_change_no_guess(stored):
    table = pa.table({"id": [1, 1, 2], "parent": [5, 6, 7], "age": [8, 8, 8]})
    for length in (1, 3):
        stream = pa.Table.from_batches(table.to_batches(length))
        assert rows(stored("graph", stream)) == [(1, 5), (1, 6), (2, 7)]


def test_a_grouping_may_give_a_series(stored):
    trips = pd.DataFrame({"source": [5, 5, 7], "target": [7, 7, 9]})
    counted = stored("graph", trips.groupby(["source", "target"]).size(), weight="value")
    assert (counted.edge_count, counted.weight(5, 7), counted.weight(7, 9)) == (2, 2, 1)


def test_the_index_of_a_frame_of_keys_is_not_lost_in_silence(stored):
    frame = pd.DataFrame({"key": list("abcd"), "value": list("wxyz")})
    assert stored("map", pa.table(frame.iloc[[0, 1, 3]])) == {"a": "w", "b": "x", "d": "z"}
    with pytest.warns(tersedb.InputWarning, match="reset_index"):
        stored("map", frame.set_index("key"))


def stream_of(batches, *names):
    return pa.RecordBatchReader.from_batches(pa.schema(dict.fromkeys(names, "int64")), batches)


@pytest.mark.parametrize(("kind", "names"), [("graph", ["a", "b"]), ("set", ["a"])])
def test_a_generator_runs_on_the_callers_thread(stored, kind, names):
    def batches():
        for (number,) in database.execute("values (1), (2), (3)"):
            yield pa.record_batch({name: np.arange(600) + 600 * number for name in names})

    database = sqlite3.connect(":memory:")
    assert len(stored(kind, stream_of(batches(), *names))) == 1800
    database.close()


def test_a_generator_may_use_the_only_thread(store, stored):
    stored("graph", [(1, 2)])
    program = """
import sys, pyarrow as pa, tersedb
tersedb.set_threads(1)
store = tersedb.Store(sys.argv[1])
graph = store.snapshot().graph("d")
def stream(*names):
    hops = (graph.sample([1], [1])[0] for _ in range(1100))
    batches = (pa.record_batch(dict(zip(names, hop))) for hop in hops)
    return pa.RecordBatchReader.from_batches(pa.schema(dict.fromkeys(names, "int64")), batches)
with store.write() as tx:
    tx.put_graph("g", stream("a", "b"))
    tx.update_graph("d", remove=stream("a", "b"))
    tx.put_set("s", stream("a"))
"""
    run(program, store.path)
    found = store.snapshot()
    assert (rows(found["g"]), rows(found["d"]), found["s"]) == ([(1, 2)], [], {1})


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), SystemExit(3)], ids=repr)
def test_a_signal_within_a_generator_keeps_its_exception(stored, stop):
    def batches():
        yield pa.record_batch({"a": [1], "b": [2]})
        raise stop

    with pytest.raises(type(stop)) as raised:
        stored("graph", stream_of(batches(), "a", "b"))
    assert raised.value.args == stop.args
