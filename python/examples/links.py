"""Predicts who will be in touch with whom: `python links.py EVENTS [EPOCHS]`.

The file has a source, a target and a time in its first three columns, as SNAP's CollegeMsg has.
The model learns from the first 85% of the events, and is scored on the rest. It sees only what
happened before an event, and must rank it above a negative: one of its ends with a stranger.

The baseline says yes to every pair that has met before (EdgeBank, by Poursafaei and others).
"""

import sys
import tempfile

import numpy as np
import torch
from torch import Tensor, nn
from torch_geometric.data import Data
from torch_geometric.utils import to_dense_batch

import tersedb
from tersedb.torch import LinkNeighborLoader

LAST, WIDTH = 20, 32


class Predictor(nn.Module):
    """Knows each end of a pair by its last events: their age, and what they say of the other."""

    def __init__(self) -> None:
        super().__init__()
        self.event = nn.Sequential(nn.Linear(3, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH))
        self.pair = nn.Sequential(nn.Linear(2 * WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))

    def forward(self, batch: Data) -> tuple[Tensor, Tensor]:
        """The scores of the events, and of their negatives."""
        senders, rows = batch.edge_index
        shape = {"max_num_nodes": LAST, "batch_size": batch.num_sampled_nodes[0]}
        age = (batch.seed_time[batch.batch[rows]] - batch.time).float().log1p() / 10
        ages, _ = to_dense_batch(age, rows, **shape)
        neighbors, is_there = to_dense_batch(batch.n_id[senders], rows, -1, **shape)

        def describe(own: Tensor, other: Tensor) -> Tensor:
            is_other = neighbors[own] == batch.n_id[other, None]
            is_shared = (neighbors[own, :, None] == neighbors[other, None]).any(2)
            events = self.event(torch.stack([ages[own], is_other, is_shared], 2))
            return (events * is_there[own, :, None]).mean(1)

        def score(one: Tensor, other: Tensor) -> Tensor:
            return self.pair(torch.cat([describe(one, other), describe(other, one)], 1))[:, 0]

        kept = batch.src_index
        return score(kept, batch.dst_pos_index), score(kept, batch.dst_neg_index)


def area_under_curve(true: Tensor, false: Tensor) -> float:
    """The chance that an event scores above a negative. A tie counts half."""
    below = (torch.searchsorted(false.sort().values, true, side=side) for side in ("left", "right"))
    return float(sum(below).double().mean()) / 2 / len(false)


def main(folder: str, path: str, epochs: str = "3") -> None:
    store = tersedb.Store(folder, create=True)
    with store.write() as tx:
        tx.put_graph("events", path, time=3, directed=False)
    graph = store.snapshot().graph("events")
    events = graph.dense.to_pandas().sort_values(graph.time, kind="stable")
    pairs, times = (
        torch.tensor(events[["source", "target"]].values.T),
        graph.edge_values(graph.time, events.index),
    )
    # A loader's bound is inclusive, so it lies just before each event.
    is_float = times.dtype.kind == "f"
    bounds = torch.tensor(np.nextafter(times, -np.inf) if is_float else times.view(np.int64) - 1)

    def loader(part: slice, shuffle: bool) -> LinkNeighborLoader:
        return LinkNeighborLoader(
            graph,
            [LAST],
            edge_label_index=pairs[:, part],
            edge_label_time=bounds[part],
            time_attr="time",
            temporal_strategy="last",
            neg_sampling="triplet",
            batch_size=200,
            shuffle=shuffle,
        )

    torch.manual_seed(1)
    split, model = len(events) * 85 // 100, Predictor()
    optimizer = torch.optim.Adam(model.parameters(), lr=0.01)
    for _ in range(int(epochs)):
        for batch in loader(slice(split), shuffle=True):
            true, false = model(batch)
            optimizer.zero_grad()
            (nn.functional.softplus(-true) + nn.functional.softplus(false)).mean().backward()
            optimizer.step()
    with torch.no_grad():
        true, false = zip(*map(model, loader(slice(split, None), shuffle=False)), strict=True)
    first_met = events.groupby(["source", "target"])[graph.time].transform("min")
    has_met = torch.tensor((first_met < events[graph.time]).values[split:]).float()
    # The ends of a negative have never met, so the baseline gives it 0.
    scores = (torch.cat(true), torch.cat(false)), (has_met, torch.zeros_like(has_met))
    learnt, remembered = (area_under_curve(*both) for both in scores)
    print(f"area under the ROC curve, on the last {len(has_met)} events")
    print(f"the model: {learnt:.3f}\nremembering past pairs: {remembered:.3f}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(folder, *sys.argv[1:3])
