"""Graphs in time, against a data frame of their events."""

import datetime
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import tersedb

TIMES = {
    "integers": lambda ticks: ticks - 50,
    "floats": lambda ticks: ticks / 8,
    "timestamps": lambda ticks: pd.to_datetime(ticks, unit="ms").as_unit("ms"),
    "zoned": lambda ticks: pd.to_datetime(ticks, unit="s", utc=True).tz_convert("Asia/Tokyo"),
}


def events(count=3000, time=TIMES["integers"], seed=1):
    rng = np.random.default_rng(seed)
    ends = (rng.random((2, count)) ** 3 * 40).astype(int) * 3
    return pd.DataFrame(
        {"source": ends[0], "target": ends[1], "at": time(rng.integers(0, 200, count))}
    )


def newest(frame, end, node, before):
    own = frame[(frame[end] == node) & (frame["at"] < before)]
    return own.sort_values("at", kind="stable").iloc[::-1]


@pytest.mark.parametrize("time", TIMES.values(), ids=TIMES)
def test_recent_edges_and_degrees_are_those_of_the_frame(stored, time):
    graph = stored("graph", given := events(time=time), time="at", reverse=True)
    frame = graph.to_pandas()
    assert frame["at"].dtype == given["at"].dtype and graph.schema["time"] == "at"
    assert sorted(frame.itertuples(False)) == sorted(given.itertuples(False))
    asked = given[:60]
    for side, end, other in [(graph, "source", "target"), (graph.incoming, "target", "source")]:
        neighbors, times, ids = side.recent(asked[end], asked["at"], 5)
        degrees = side.degrees(asked[end], before=asked["at"])
        for row, (node, before) in enumerate(zip(asked[end], asked["at"], strict=True)):
            own = newest(frame, end, node, before)
            assert degrees[row] == len(own)
            own, count = own[:5], min(len(own), 5)
            assert ids[row].tolist() == [*own.index, *[-1] * (5 - count)]
            assert neighbors[row, :count].tolist() == own[other].tolist()
            assert (times[row, :count] == own["at"].values).all()


def test_a_window_is_a_view_like_the_others(stored):
    frame = events(time=lambda ticks: pd.Timestamp("2024-01-01") + pd.to_timedelta(ticks, "D"))
    graph = stored("graph", frame, time="at")
    march = graph.between("2024-03-01", datetime.date(2024, 4, 1))
    own = frame[frame["at"].dt.month == 3]
    rebuilt = stored("graph", own, time="at", nodes=graph.nodes, name="march")
    assert march.edge_count == len(own) and np.allclose(march.pagerank(), rebuilt.pagerank())
    assert pa.table(pickle.loads(pickle.dumps(march))) == pa.table(rebuilt)
    assert pa.table(stored("graph", march, name="copy")) == pa.table(rebuilt)
    later = march.between(since=np.datetime64("2024-03-30"))
    assert later.degrees().sum() == (own["at"].dt.day >= 30).sum()
    assert (march.degrees(since=pd.Timestamp("2024-03-30")) == later.degrees()).all()
    with pytest.raises(ValueError, match="of type timestamp"):
        graph.between(before=5)
    for duration in pd.Timedelta(seconds=2), np.timedelta64(2, "s"), datetime.timedelta(2):
        with pytest.raises(TypeError, match="no duration"):
            graph.between(before=duration)
    with pytest.raises(ValueError, match="has no times.*time="):
        stored("graph", [(1, 2)], name="plain").between(before=5)


@pytest.mark.parametrize("strategy", ["uniform", "last"])
def test_a_sample_has_no_edge_from_the_future_of_its_seed(stored, strategy):
    graph = stored("graph", given := events(), time="at")
    frame, nodes, before = graph.to_pandas(), given["source"][:200], given["at"][:200].values
    keywords = {"edge_ids": True, "times": True, "seeds": True, "strategy": strategy}
    hops = graph.sample(nodes, [3, 2], before=before, **keywords)
    for sources, targets, ids, times, seeds in hops:
        assert len(ids) > 400 and (times < before[seeds]).all()
        assert np.array_equal(frame.loc[ids].values.T, [sources, targets, times])
    _, _, ids, _, seeds = hops[0]
    for seed, node in enumerate(nodes):
        own = newest(frame, "source", node, before[seed]).index[:3]
        assert len(set(ids[seeds == seed])) == len(own)
        assert strategy == "uniform" or ids[seeds == seed].tolist() == own.tolist()


def test_events_come_in_any_order_and_go_by_their_times(store, stored):
    first, more = events(300), events(200, seed=2)
    stored("graph", first, time="at")
    for start in range(0, 200, 20):
        with store.write() as tx:
            tx.update_graph("d", add=more[start : start + 20])
    with store.write() as tx:
        tx.update_graph("d", add=[(1, 2, 70), (1, 2, 80)], remove_before=0)
        tx.update_graph("d", remove=[(1, 2, 70)])
    kept = [*pd.concat([first, more]).query("at >= 0").itertuples(False), (1, 2, 80)]
    assert sorted(store.snapshot()["d"].to_pandas().itertuples(False)) == sorted(kept)


def test_arrays_tuples_and_networkx_bring_their_times(stored):
    multigraph = nx.MultiDiGraph([("a", "b", {"at": 2.5}), ("a", "b", {"at": 1.0})])
    for graph in [
        stored("graph", (np.array(["a", "a"]), np.array(["b", "b"])), time=np.array([2.5, 1])),
        stored("graph", [("a", "b", 2.5), ("a", "b", 1)], time="at"),
        stored("graph", [("a", "b", 2.5), ("a", "b", 1)], time="time"),
        stored("graph", multigraph, time="at"),
    ]:
        neighbors, times, ids = graph.recent(["a", "z"], None, 3, missing=-1)
        assert neighbors.tolist() == [["b", "b", None], [None] * 3] and ids[0].tolist() == [
            0,
            1,
            -1,
        ]
        assert np.array_equal(times[0], [2.5, 1, np.nan], equal_nan=True)


@pytest.mark.parametrize(
    "times", [[1, None], [1, np.nan], pd.to_datetime(["2024", None]), ["1/2/2024"] * 2]
)
def test_a_missing_or_doubtful_time_is_refused(stored, times):
    with pytest.raises(tersedb.Error, match="time|ambiguous"):
        stored("graph", pd.DataFrame({"source": [1, 2], "target": [2, 3], "at": times}), time="at")
