"""Queries in Cypher."""

import datetime
import signal
import threading

import numpy as np
import pyarrow as pa
import pytest

import tersedb

TRIPS = [("Lyon", "Paris", "rail", 2), ("Paris", "Caen", "bus", 3), ("Lyon", "Nice", "rail", 5)]
ENDLESS = "UNWIND range(1, 9223372036854775807) AS x RETURN max(x)"


@pytest.fixture
def trips(stored):
    return stored("graph", TRIPS)


def test_a_result_is_rows_a_frame_and_a_stream(trips):
    text = "MATCH (a) OPTIONAL MATCH (a)-[r:bus]->() RETURN a.id AS city, r.weight AS hours"
    result = trips.query(text)
    rows = [("Caen", None), ("Lyon", None), ("Nice", None), ("Paris", 3)]
    assert (result.columns, len(result), list(result)) == (["city", "hours"], 4, rows)
    assert pa.table(result).schema.types == [pa.large_string(), pa.int64()]
    assert pa.table(result)["hours"].to_pylist() == [None, None, None, 3]
    assert str(result.to_pandas().hours.dtype) == "Int64"
    assert pa.table(trips.query("UNWIND [1, 2.5] AS x RETURN x"))["x"].to_pylist() == [1, 2.5]
    empty = trips.query("MATCH (a {id: 'Rome'}) RETURN a")
    assert (pa.table(empty).num_rows, list(empty.to_pandas().columns)) == (0, ["a"])


def test_nodes_and_edges_are_dicts(trips):
    [(node, edge)] = trips.query("MATCH (a)-[r:bus]->() RETURN a, r")
    assert node == {"id": "Paris", "labels": [], "properties": {"id": "Paris"}}
    assert (edge["target"], edge["label"], edge["properties"]) == ("Caen", "bus", {"weight": 3})


def test_parameters_are_values_of_python_and_numpy(trips):
    given = {"ids": ("Lyon", "Caen"), "n": np.int64(2), "day": datetime.date(2024, 2, 29)}
    text = "MATCH (a) WHERE a.id IN $ids RETURN count(*) = $n, $day.month, $day"
    assert list(trips.query(text, given)) == [(True, 2, given["day"])]


def test_a_view_is_asked_like_a_graph(trips):
    text = "MATCH (a)-->(b) RETURN collect(b.id)"
    assert list(trips.where("weight > 2").labeled("rail").query(text)) == [(["Nice"],)]
    assert trips.explain("MATCH (a {id: 'Lyon'}) RETURN a").startswith("look up (a)")


def test_mistakes_and_limits_have_their_own_classes(trips):
    with pytest.raises(tersedb.QueryError, match="column 11: .*update_graph"):
        trips.query("MATCH (a) SET a.x = 1")
    with pytest.warns(tersedb.QueryWarning, match="did you mean `weight`"):
        trips.query("MATCH ()-[r]->() RETURN r.wieght")
    with pytest.warns(tersedb.QueryWarning, match="reverse=True"):
        assert list(trips.query("MATCH ({id: 'Caen'})-[*1]-(b) RETURN b.id")) == [("Paris",)]
    with pytest.raises(tersedb.QueryTimeoutError):
        trips.query(ENDLESS, timeout=0.02)
    with pytest.raises(tersedb.OutOfMemoryError, match="memory="):
        trips.query("UNWIND range(1, 99999999999) AS x RETURN x", memory=1 << 20)


def test_ctrl_c_stops_a_query(trips):
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        trips.query(ENDLESS)
    assert list(trips.query("RETURN 1")) == [(1,)]
