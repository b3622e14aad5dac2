"""Trains GraphSAGE for a few steps on a mapped graph: `python graphsage.py [fork|spawn]`.

Nodes fall into four groups, and most edges stay within one. A node's own features say little of
its group, so the model must learn from its neighbours.
"""

import sys
import tempfile

import numpy as np
import torch
from torch_geometric.nn import GraphSAGE

import tersedb
from tersedb.torch import NeighborLoader

NODES, GROUPS = 20_000, 4


def build(folder: str) -> tersedb.Graph:
    rng = np.random.default_rng(1)
    sources = np.repeat(np.arange(NODES), 10)
    alike = rng.integers(NODES // GROUPS, size=len(sources)) * GROUPS + sources % GROUPS
    targets = np.where(
        rng.random(len(sources)) < 0.9, alike, rng.integers(NODES, size=len(sources))
    )
    store = tersedb.Store(folder, create=True)
    with store.write() as tx:
        tx.put_graph("links", (sources, targets), directed=False)
    return store.snapshot().graph("links")


def train(graph: tersedb.Graph, start_method: str | None = None) -> list[float]:
    """Gives the loss of each step."""
    torch.manual_seed(1)
    y = torch.as_tensor(graph.nodes % GROUPS)
    x = torch.nn.functional.one_hot(y) + 2 * torch.randn(len(graph), GROUPS)
    loader = NeighborLoader(
        graph,
        [15, 10],
        x=x,
        y=y,
        batch_size=256,
        shuffle=True,
        num_workers=2,
        multiprocessing_context=start_method,
    )
    model = GraphSAGE(GROUPS, 32, num_layers=2, out_channels=GROUPS)
    optimizer, losses = torch.optim.Adam(model.parameters(), lr=0.02), []
    for batch, _ in zip(loader, range(30), strict=False):
        seeds = slice(batch.batch_size)
        loss = torch.nn.functional.cross_entropy(
            model(batch.x, batch.edge_index)[seeds], batch.y[seeds]
        )
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        losses.append(loss.item())
    return losses


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        losses = train(build(folder), *sys.argv[1:2])
    print(f"the loss went from {losses[0]:.2f} to {losses[-1]:.2f} in {len(losses)} steps")
