import numpy as np
import pandas as pd
import pytest

NODES, EDGES = 60, 900


def _events(rng, sources, targets, count):
    ends = [(rng.random(count) ** 2 * nodes).astype(int) for nodes in (sources, targets)]
    return pd.DataFrame({"source": ends[0], "target": ends[1], "fee": rng.random(count)})


@pytest.fixture
def payments(stored):
    """Its ids are its dense ids. No two edges share a time, so the last k are the same for all."""
    rng = np.random.default_rng(1)
    edges = _events(rng, NODES, NODES, EDGES).assign(time=rng.permutation(EDGES))
    people = pd.DataFrame({"id": range(NODES), "kind": rng.integers(3, size=NODES)})
    people["embedding"] = list(rng.random((NODES, 4), np.float32))
    return stored("graph", edges, time="time", properties="all", node_tables=[people], reverse=True)


@pytest.fixture
def shop(stored):
    """The same with types. One label leads to items from two types."""
    rng, counts = np.random.default_rng(2), {"item": 25, "shop": 5, "user": 40}
    types = [("user", "buys", "item"), ("shop", "buys", "item"), ("user", "follows", "user")]
    times = iter(np.split(rng.permutation(EDGES), len(types)))
    edges = {
        key: _events(rng, counts[key[0]], counts[key[2]], EDGES // 3).assign(time=next(times))
        for key in types
    }
    nodes = {
        name: pd.DataFrame({"id": range(count), "size": rng.random(count)})
        for name, count in counts.items()
    }
    return stored("graph", None, node_tables=nodes, edge_tables=edges, time="time")
