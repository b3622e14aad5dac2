"""PyTorch Geometric. `python/test-torch` installs it and runs these."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

torch = pytest.importorskip("torch")
NeighborLoader = pytest.importorskip("tersedb.torch").NeighborLoader


def test_a_batch_has_the_seeds_first_and_edges_that_lead_towards_them(stored):
    graph = stored(
        "graph", np.random.default_rng(1).integers(500, size=(5000, 2)) * 7, reverse=True
    )
    edges = np.array([graph.index(column) for column in pa.table(graph).columns])
    seeds = torch.tensor([9, 2, 40])
    [batch] = NeighborLoader(graph, [4, 3], seeds, x=torch.arange(len(graph)), batch_size=3)
    assert batch.n_id[:3].tolist() == seeds.tolist() and batch.x.equal(batch.n_id)
    assert np.array_equal(batch.n_id[batch.edge_index], edges[:, batch.e_id])
    assert batch.edge_index[1].bincount()[:3].tolist() == [4] * 3
    assert len(batch.n_id.unique()) == batch.num_nodes == sum(batch.num_sampled_nodes)


def test_a_repeated_seed_has_neighbours_of_its_own_each_time(stored):
    graph = stored("graph", np.random.default_rng(1).integers(50, size=(2000, 2)), reverse=True)
    edges = np.array(pa.table(graph).columns)
    seeds = torch.tensor([9, 2, 9, 9, 40, 2] * 3)
    [batch] = NeighborLoader(graph, [4, 3, 0], seeds, batch_size=len(seeds))
    assert batch.n_id[: len(seeds)].equal(seeds)
    assert np.array_equal(batch.n_id[batch.edge_index], edges[:, batch.e_id])
    first, second = batch.num_sampled_nodes[:2]
    assert batch.edge_index[1].bincount().tolist() == [4] * first + [3] * second
    samples = [batch.e_id[batch.edge_index[1] == row].tolist() for row in range(first)]
    assert len(set(map(frozenset, samples))) > 3


def test_times_are_refused_as_a_sample_would_see_the_future(stored):
    from torch_geometric.loader import NodeLoader

    graph, times = stored("graph", [(0, 1)], directed=False), torch.tensor([5, 6])
    with pytest.raises(ValueError, match="input_time"):
        NeighborLoader(graph, [1], input_time=times)
    loader = NeighborLoader(graph, [1], input_time=None)
    with pytest.raises(ValueError, match="input_time"):
        list(NodeLoader(loader.data, loader.node_sampler, input_time=times))


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_graphsage_learns_with_two_workers(start):
    example = Path(__file__).parents[1] / "examples/graphsage.py"
    printed = subprocess.check_output([sys.executable, example, start], text=True)
    first, last = map(float, re.findall(r"\d+\.\d+", printed))
    assert last < first / 2
