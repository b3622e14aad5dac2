"""What the loaders promise beyond PyG's, and the examples."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import torch

from tersedb.torch import LinkNeighborLoader, NeighborLoader

EXAMPLES = Path(__file__).parents[2] / "examples"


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


def test_fanouts_may_be_arrays_and_features_frames(stored):
    graph, frame = stored("graph", [(0, 1), (1, 2)], reverse=True), pd.DataFrame({"a": [5, 6, 7]})
    [batch] = NeighborLoader(graph, np.array([1, 1]), [2], x=frame, y=frame.a)
    assert batch.x.tolist() == [[7], [6], [5]] and batch.y.tolist() == [7, 6, 5]
    with pytest.raises(TypeError, match="x is a frame whose columns are not all numbers"):
        NeighborLoader(graph, [1], x=frame.assign(b="text"))
    with pytest.raises(ValueError, match="a count for each hop"):
        NeighborLoader(graph, np.int64(3))
    with pytest.raises(TypeError, match="batch_sise"):
        NeighborLoader(graph, [1], batch_sise=3)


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


def test_a_batch_without_edge_ids_is_the_same_otherwise(payments):
    batches = []
    for edge_ids in True, False:
        torch.manual_seed(1)
        batches += NeighborLoader(payments, [4, 3], batch_size=60, edge_ids=edge_ids)
    assert batches[0].edge_index.equal(batches[1].edge_index) and "e_id" not in batches[1]


def test_times_are_refused_as_a_sample_would_see_the_future(stored):
    from torch_geometric.loader import NodeLoader

    graph, times = stored("graph", [(0, 1)], directed=False), torch.tensor([5, 6])
    with pytest.raises(ValueError, match="input_time"):
        NeighborLoader(graph, [1], input_time=times)
    loader = NeighborLoader(graph, [1], input_time=None)
    with pytest.raises(ValueError, match="input_time"):
        list(NodeLoader(loader.data, loader.node_sampler, input_time=times))


@pytest.mark.parametrize("strategy", ["uniform", "last"])
def test_no_batch_has_an_edge_from_the_future_of_its_seed(payments, strategy):
    times = torch.tensor(payments.edge_values("time"))
    keywords = {"temporal_strategy": strategy, "batch_size": 100}
    nodes = NeighborLoader(payments, [4, 4], input_time=torch.arange(60) * 15, **keywords)
    links = LinkNeighborLoader(
        payments, [4, 4], edge_label_time="time", neg_sampling_ratio=1, **keywords
    )
    for batch in [*nodes, *links]:
        seed_times = batch.seed_time if "seed_time" in batch else batch.edge_label_time
        bounds = seed_times[batch.batch[batch.edge_index[1]]]
        assert len(batch.time) > 100 and batch.time.equal(times[batch.e_id])
        assert (batch.time <= bounds).all()
    assert (batch.time == bounds).any()


@pytest.mark.parametrize("time", [None, "time"])
def test_a_negative_is_no_edge_and_a_batch_hides_its_own(payments, time):
    first = payments.to_pandas().groupby(["source", "target"])["time"].min()
    keywords = {"edge_label_time": time, "neg_sampling_ratio": 2, "hide_edges": True}
    later = 0
    for batch in LinkNeighborLoader(payments, [-1], batch_size=100, shuffle=True, **keywords):
        pairs = pd.MultiIndex.from_arrays(batch.n_id[batch.edge_label_index].tolist())
        known, is_true = first.reindex(pairs).values, batch.edge_label.bool().numpy()
        bounds = batch.edge_label_time.numpy() if time else np.inf
        assert np.array_equal(known <= bounds, is_true) and is_true.sum() * 3 == len(pairs)
        assert not np.isin(batch.input_id, batch.e_id).any() and len(batch.e_id) > 100
        later += (known > bounds).sum()
    assert (later > 0) == bool(time)


def test_the_nodes_of_a_type_count_from_its_first(shop):
    users = shop.type_range("user")
    [batch] = NeighborLoader(shop, [1], ("user", shop.index(["user:7"]) - users.start), x="size")
    assert batch["user"].x[0] == shop.properties("user:7")["size"] and len(users) == 40


def test_pairs_that_were_held_out_are_no_negatives(stored):
    graph = stored("graph", [(0, 0), (0, 1), (1, 1), (2, 0), (2, 1), (2, 2)], reverse=True)
    pairs = torch.tensor([[0, 1], [2, 2]])
    for batch in LinkNeighborLoader(graph, [1], pairs, neg_sampling_ratio=20):
        assert batch.n_id[batch.edge_label_index[:, 1:]].T.unique(dim=0).tolist() == [[1, 0]]


def test_features_and_classes_come_by_name(stored):
    people = pd.DataFrame({"id": [5, 6, 7], "age": [30, None, 50], "job": ["vet", "cook", None]})
    graph = stored("graph", [(5, 6), (6, 7)], directed=False, node_tables=[people])
    [batch] = loader = NeighborLoader(graph, [1], x=["age", "id"], y="job", default=0, batch_size=3)
    assert batch.x.tolist() == [[30, 5], [0, 6], [50, 7]]
    assert batch.y.tolist() == [1, 0, -1] and loader.classes == ["cook", "vet"]
    with pytest.raises(ValueError, match="default="):
        list(NeighborLoader(graph, [1], x="age"))


@pytest.mark.parametrize(
    "keywords",
    [
        {"subgraph_type": "induced"},
        {"directed": False},
        {"time_attr": "kind"},
        {"temporal_strategy": "last"},
        {"neighbor_sampler": object()},
        {"collate_fn": list},
        {"fanout": 3},
    ],
    ids=lambda keywords: next(iter(keywords)),
)
def test_what_is_not_supported_is_refused_by_name(payments, keywords):
    for loader in NeighborLoader, LinkNeighborLoader:
        with pytest.raises((ValueError, TypeError), match=next(iter(keywords))):
            loader(payments, [1], **keywords)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_keep_their_version_while_a_writer_goes_on(store, payments, start):
    with store.write() as tx:
        tx.update_graph("d", add=[(1, 2, 5)])
    graph, keywords = store.snapshot()["d"], {"x": "embedding", "input_time": 900, "batch_size": 30}
    loader = NeighborLoader(graph, [-1], num_workers=1, multiprocessing_context=start, **keywords)
    with store.write() as tx:
        tx.update_graph("d", remove_before=800, remove_nodes=[0])
    store.compact()
    batches = list(loader)
    assert sum(batch.num_edges for batch in batches) == 901
    assert batches[0].x[0].tolist() == payments.properties(0)["embedding"].tolist()


def test_the_link_predictor_beats_chance(tmp_path):
    rng = np.random.default_rng(1)
    sources = rng.integers(200, size=4000)
    targets = np.where(rng.random(4000) < 0.7, sources // 4 * 4 + rng.integers(4, size=4000), 0)
    np.savetxt(path := tmp_path / "events.txt", np.c_[sources, targets, range(4000)], "%d")
    printed = subprocess.check_output([sys.executable, EXAMPLES / "links.py", path, "1"], text=True)
    model, baseline = map(float, re.findall(r"\d\.\d+", printed)[-2:])
    assert model > 0.8 and baseline > 0.8


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_graphsage_learns_with_two_workers(start):
    printed = subprocess.check_output([sys.executable, EXAMPLES / "graphsage.py", start], text=True)
    first, last = map(float, re.findall(r"\d+\.\d+", printed))
    assert last < first / 2
