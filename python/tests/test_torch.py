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


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_graphsage_learns_with_two_workers(start):
    example = Path(__file__).parents[1] / "examples/graphsage.py"
    printed = subprocess.check_output([sys.executable, example, start], text=True)
    first, last = map(float, re.findall(r"\d+\.\d+", printed))
    assert last < first / 2
