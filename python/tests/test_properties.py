"""Properties, node types, parallel edges and views."""

import datetime as dt
import pickle
from decimal import Decimal

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import tersedb

TABLE = pa.table(
    {
        "source": [1, 1, 2],
        "target": [2, 2, 3],
        "ok": [True, None, False],
        "n": [2**62 + 1, None, -1],
        "big": pa.array([2**64 - 1, 0, None], pa.uint64()),
        "x": [0.1, None, float("inf")],
        "zip": ["007", "", None],
        "raw": [b"\xff", None, b"a"],
        "day": [dt.date(2024, 1, 31), None, dt.date(1, 1, 1)],
        "at": pa.array([1, None, 10**15], pa.timestamp("us", "Europe/Paris")),
        "exact": pa.array([1, 2, None], pa.timestamp("ns")),
        "tags": [["a", None], [], None],
        "v": pa.array([[0.1, 2], [3, 4], [5, 6]], pa.list_(pa.float32(), 2)),
    }
)
TYPES = {
    "ok": "boolean",
    "n": "integer",
    "big": "unsigned",
    "x": "float",
    "zip": "text",
    "raw": "bytes",
    "day": "date",
    "at": "timestamp[us, Europe/Paris]",
    "exact": "timestamp[ns]",
    "tags": "text[]",
    "v": "float32[2]",
}


def rows(stream):
    return pa.table(stream).cast(TABLE.schema)


@pytest.fixture
def shop(store):
    users = pd.DataFrame(
        {"id": [1, 2, 3], "age": pd.array([30, None, 50]), ":LABEL": ["vip", None, None]}
    )
    items = pl.DataFrame({"name": ["1", "pen"], "price": [2.5, 1.0]})
    orders = {"user": [1, 1, 2], "item": ["pen", "pen", "1"], "count": [1, 4, 2]}
    with store.write() as tx:
        tx.put_graph(
            "shop",
            node_tables={"user": users, "item": items},
            edge_tables={
                ("user", "buys", "item"): orders,
                ("user", "knows", "user"): {"from": [3], "to": [1]},
            },
        )
    return store.snapshot().graph("shop")


def as_parquet(path):
    pq.write_table(TABLE, path / "t.parquet")
    return path / "t.parquet"


def as_pandas(_):
    kinds = {
        pa.int64(): pd.Int64Dtype(),
        pa.uint64(): pd.UInt64Dtype(),
        pa.bool_(): pd.BooleanDtype(),
    }
    return TABLE.to_pandas(types_mapper=kinds.get)


@pytest.mark.parametrize(
    "make",
    [
        lambda _: TABLE,
        lambda _: pl.from_arrow(TABLE),
        as_pandas,
        as_parquet,
        lambda _: TABLE.to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_a_table_comes_back_whole(stored, tmp_path, make):
    graph = stored("graph", make(tmp_path), properties="all", repeats="keep")
    assert graph.schema["edge_properties"] == TYPES
    assert rows(graph).equals(TABLE)
    for again in [pl.DataFrame(graph), graph.to_pandas(), graph]:
        back = stored("graph", again, properties="all", repeats="keep", name="back")
        assert rows(back).equals(TABLE)


def test_duckdb_gives_and_takes_properties(stored):
    query = "select 1 as source, 2 as target, 1.25::decimal(5, 2) as price, "
    query += "{'a': [1]} as info, date '2024-01-31' as day"
    graph = stored("graph", duckdb.sql(query), properties="all")
    assert graph.edge_properties(0) == {
        "price": 1.25,
        "info": {"a": [1]},
        "day": dt.date(2024, 1, 31),
    }
    assert duckdb.sql("select price, day from graph").fetchall() == [(1.25, dt.date(2024, 1, 31))]


@pytest.mark.parametrize("ending", ["parquet", "arrow", "jsonl"])
def test_an_export_loses_nothing_and_others_read_it(stored, tmp_path, ending):
    graph = stored(
        "graph",
        TABLE,
        properties="all",
        repeats="keep",
        node_tables=[{"id": [3, 4], "v": np.eye(2)}],
    )
    graph.export(path := tmp_path / f"g.{ending}")
    back = stored("graph", path, name="back")
    assert back.schema == graph.schema and rows(back).equals(TABLE)
    assert back.node_values("v", [4]).tolist() == [[0, 1]]
    if ending == "parquet":
        assert len(pd.read_parquet(path)) == len(pl.read_parquet(path)) == 7
        assert duckdb.sql(f"select zip from '{path}' limit 1").fetchall() == [("007",)]


def test_values_come_as_arrays(stored):
    graph = stored("graph", TABLE, properties="all", repeats="keep")
    assert graph.edge_values("n", default=0).tolist() == [2**62 + 1, 0, -1]
    assert graph.edge_values("big", [2, 1], default=-1).tolist() == [-1, 0]
    assert graph.edge_values("ok", [0, 2]).dtype == bool
    with pytest.raises(ValueError, match="default="):
        graph.edge_values("n")
    np.testing.assert_array_equal(graph.edge_values("x"), [0.1, np.nan, np.inf])
    np.testing.assert_array_equal(graph.edge_values("exact"), np.array([1, 2, "NaT"], "M8[ns]"))
    assert graph.edge_values("tags").tolist() == [["a", None], [], None]
    vectors = graph.edge_values("v", [[2, -1]], default=0)
    assert vectors.dtype == np.float32 and vectors.tolist() == [[[5, 6], [0, 0]]]
    assert graph.edge_properties(0)["at"] == dt.datetime(1970, 1, 1, 0, 0, 0, 1, dt.timezone.utc)
    assert graph.edge_ids(1, 2).tolist() == [0, 1]
    with pytest.raises(IndexError):
        graph.edge_values("x", [3])
    with pytest.raises(KeyError, match='no property "y"'):
        graph.edge_values("y")


def test_objects_keep_their_values(stored):
    values = [
        1,
        1.0,
        "1",
        True,
        Decimal("0.1"),
        Decimal("0.12345678901234567890"),
        {"a": (1,)},
        None,
    ]
    graph = stored("graph", None, node_tables=[{"id": range(8), "any": values}])
    found = graph.node_values("any").tolist()
    assert found == [1, 1.0, "1", True, 0.1, "0.12345678901234567890", {"a": [1]}, None]
    assert list(map(type, found[:4])) == [int, float, str, bool]
    for bad, problem in [(2**64, "64 bits"), (object(), "no property")]:
        with pytest.raises(tersedb.InputError, match=f"column 'any': .*{problem}"):
            stored("graph", None, node_tables=[{"id": [1], "any": [bad]}])


def test_node_types_have_ids_of_their_own(shop):
    assert shop.nodes.tolist() == ["item:1", "item:pen", "user:1", "user:2", "user:3"]
    assert shop.properties(("item", "1")) == {"name": "1", "price": 2.5}
    assert shop.properties("user:2") == {"id": 2}
    assert shop.node_labels(("user", 1)) == ["user", "vip"]
    assert shop.neighbors(("user", 1)).tolist() == ["item:pen"] * 2
    assert shop.index([("user", 3), "item:1"]).tolist() == [4, 0] and shop.index(("user", 3)) == 4
    assert shop.incoming.degrees([("item", "pen"), ("item", "ink")], missing=-1).tolist() == [2, -1]
    assert shop.node_values(
        "age", [("user", 2), ("user", 9), ("user", 3)], default=0, missing=-1
    ).tolist() == [0, -1, 50]
    assert shop.schema["node_types"]["user"] == {
        "nodes": 3,
        "labels": ["vip"],
        "properties": {"id": "integer", "age": "integer"},
    }
    users = shop.node_table("user").to_pandas()
    assert users.id.tolist() == [1, 2, 3] and users.age.tolist() == [30, pd.NA, 50]
    assert pa.table(shop.node_table()).column_names == ["node", ":LABEL", "price", "age"]
    with pytest.raises(KeyError, match="no node type"):
        shop.node_table("shop")


def test_a_view_is_a_graph_like_any_other(store, shop):
    view = shop.where("count > 1")
    assert (view.edge_count, len(view), view.edge_ids().tolist()) == (2, 5, [1, 2])
    assert view.to_pandas()["count"].tolist() == view.edge_values("count").tolist() == [4, 2]
    assert view.where("count < 4").edge_count == 1
    assert shop.labeled("buys").labeled(["knows"]).edge_count == 1
    ego = shop.ego(("user", 3), 2)
    assert ego.nodes.tolist() == ["item:pen", "user:1", "user:3"] and ego.dense.neighbors(
        2
    ).tolist() == [1]
    assert ego.node_values("age", default=0).tolist() == [0, 30, 50]
    inner = pickle.loads(pickle.dumps(ego.subgraph(["user:1", "item:pen"]).where("count = 4")))
    assert inner.edge_ids().tolist() == [1] and inner.components().tolist() == ["item:pen"] * 2
    with store.write() as tx:
        tx.put_graph("part", inner)
    part = store.snapshot().graph("part")
    assert part.to_pandas().equals(inner.to_pandas()) and part.properties(
        "user:1"
    ) == shop.properties("user:1")


def test_algorithms_weigh_by_a_property(stored):
    edges = {"from": [1, 1, 2], "to": [3, 2, 3], "km": [9, 1, 1.5], "weight": [1, 5, 5]}
    graph = stored("graph", edges, properties="km")
    assert graph.distances(1).tolist() == [0, 5, 1]
    assert graph.distances(1, weight="km").tolist() == [0, 1, 2.5]
    assert graph.shortest_path(1, 3, weight="km").tolist() == [1, 2, 3]
    assert graph.pagerank(weight="km")[1] < graph.pagerank(weighted=True)[1]
    assert [array.tolist() for array in graph.neighbors(1, top=1)] == [[2], [5]]
    assert graph.labeled([]).edge_count == 0 and graph.where("km < 5").bfs(
        1, max_depth=1
    ).tolist() == [0, 1, -1]
    assert graph.index([3, 7], missing=-1).tolist() == [2, -1]
    assert graph.has_edges([2, 3, 7], [3, 3, 2], missing=-1).tolist() == [1, 0, -1]
    assert graph.walks([7, 2], 2, missing=-2).tolist() == [[-2, -2], [2, 3]]
    assert graph.sample([7, 2], [1], missing=-1)[0][1].tolist() == [3]


def test_values_stay_with_their_nodes_through_updates(store, stored):
    stored(
        "graph",
        (np.array([5, 7]), np.array([7, 9])),
        node_tables=[pd.DataFrame({"id": [5, 9], "n": [1, 2]})],
    )
    with store.write() as tx:
        tx.set_node_values("d", "v", np.arange(6, dtype=np.float16).reshape(3, 2))
        tx.update_graph("d", add=[(1, 9)], remove_nodes=[7], node_tables=[{"id": [5], "n": [None]}])
        tx.set_node_values("d", "v", np.array([[8.0, 0.5]]), nodes=[1])
        tx.update_graph("d", set_edges={"from": [1], "to": [9], "note": ["new"]})
        with pytest.raises(tersedb.InputError, match='column "n" is of type integer'):
            tx.set_node_values("d", "n", [0.5], nodes=[9])
        with pytest.raises(KeyError):
            tx.set_node_values("d", "n", [1], nodes=[7])
    for step in (lambda: None, store.compact):
        step()
        graph = store.snapshot().graph("d")
        assert graph.node_values("v").tolist() == [[8, 0.5], [0, 1], [4, 5]]
        assert graph.node_values("n", default=-1).tolist() == [-1, -1, 2]
        assert graph.edge_values("note").tolist() == ["new"]
    with store.write() as tx:
        tx.update_graph("d", drop_node_properties=["n", "v"], drop_edge_properties="note")
    assert store.snapshot().graph("d").properties(9) == {"id": 9}


def test_repeats_follow_their_rule_and_a_lost_weight_is_a_warning(store, stored):
    edges = [(1, 2, 5), (1, 2, 3)]
    with pytest.warns(tersedb.InputWarning, match="repeats="):
        assert stored("graph", edges).weight(1, 2) == 3
    with pytest.raises(ValueError, match="several edges"):
        stored("graph", edges, repeats="keep").weight(1, 2)
    assert stored("graph", edges, repeats="sum").weight(1, 2) == 8
    with store.write() as tx:
        tx.update_graph("d", add=edges)
    assert store.snapshot().graph("d").weight(1, 2) == 16


def test_networkx_gives_and_takes_attributes(stored, tmp_path):
    graph = nx.MultiDiGraph()
    graph.add_node("a", zip="007", at=[1.5, 2.0])
    graph.add_edge("a", "b", weight=2, note="12")
    graph.add_edge("a", "b", weight=3)
    ours = stored("graph", graph, properties="all", repeats="keep")
    assert nx.utils.graphs_equal(ours.to_networkx(), graph)
    with pytest.warns(UserWarning, match='no type for "at"'):
        ours.export(tmp_path / "g.graphml")
    read = nx.read_graphml(tmp_path / "g.graphml")
    assert read.nodes["a"]["zip"] == "007" and read["a"]["b"][0] == {"weight": 2, "note": "12"}


def test_a_large_column_is_checked_and_read_after_its_graph_was_opened(store, stored):
    vectors = np.random.default_rng(1).random((5000, 128), np.float32)
    stored("graph", None, node_tables=[{"id": np.arange(5000), "v": vectors}])
    graph = tersedb.Store(store.path).snapshot().graph("d")
    assert (graph.node_values("v", [4999, 0]) == vectors[[4999, 0]]).all()
