"""The loaders beside PyG's own, which sample with pyg-lib."""

from collections import Counter

import numpy as np
import pytest
import torch
import torch_geometric.loader as pyg
from scipy.stats import chi2_contingency
from torch_geometric.data import Data, HeteroData
from torch_geometric.typing import WITH_EDGE_TIME_NEIGHBOR_SAMPLE

from tersedb.torch import LinkNeighborLoader, NeighborLoader

pytestmark = pytest.mark.skipif(not WITH_EDGE_TIME_NEIGHBOR_SAMPLE, reason="it needs pyg-lib")
BUYS = ("user", "buys", "item")


def tensor(values):
    return torch.tensor(np.array(values))


def fill(store, edges):
    store.edge_index = tensor([edges["source"], edges["target"]])
    store.time, store.edge_attr = tensor(edges["time"]), tensor(edges["fee"])


def in_memory(graph, reverse=False):
    """The same graph as PyG holds it."""
    edges = graph.to_pandas()
    if list(graph.schema["node_types"]) in ([None], [""]):
        data = Data(x=tensor(graph.node_values("embedding")), y=tensor(graph.node_values("kind")))
        fill(data, edges)
        return data
    data = HeteroData()
    for name in graph.schema["node_types"]:
        if name:
            data[name].x = tensor(graph.node_table(name).to_pandas()["size"])
    for end in ("source", "target"):
        edges[[f"{end} type", end]] = edges[end].str.split(":", expand=True)
        edges[end] = edges[end].astype(int)
    for (source, label, target), own in edges.groupby(
        ["source type", "label", "target type"], observed=True
    ):
        fill(data[source, label, target], own)
        if reverse:
            turned = own.rename(columns={"source": "target", "target": "source"})
            fill(data[target, f"rev_{label}", source], turned)
    return data


def content(batch):
    """All that a batch says, whatever the order of its rows."""
    is_typed, found = isinstance(batch, HeteroData), {}

    def rows(store):
        seeds = store.get("batch", torch.zeros_like(store.n_id))
        return list(zip(seeds.tolist(), store.n_id.tolist(), strict=True))

    for store in batch.node_stores:
        features = (store[name].tolist() for name in ("x", "y") if name in store)
        seeds = [store[name].tolist() for name in ("input_id", "seed_time") if name in store]
        first = rows(store)[: store.get("batch_size", 0)]
        if len(store.n_id):
            counts = list(store.num_sampled_nodes)
            found[store._key, "nodes"] = (
                sorted(zip(rows(store), *features, strict=True)),
                counts,
                first,
                seeds,
            )
    for store in batch.edge_stores:
        ends = [rows(batch[store._key[at]] if is_typed else batch) for at in (0, 2)]

        def named(index, ends=ends):
            return [(ends[0][u], ends[1][v]) for u, v in index.T.tolist()]

        if len(store.e_id):
            edges = sorted(zip(named(store.edge_index), store.edge_attr.tolist(), strict=True))
            found[store._key, "edges"] = edges, list(store.num_sampled_edges)
        if "edge_label_index" in store:
            labels = [
                store[name].tolist() for name in ("edge_label", "edge_label_time") if name in store
            ]
            found["links"] = named(store.edge_label_index), labels
    return found


def assert_same(ours, theirs):
    assert len(ours) == len(theirs) > 1
    for own, other in zip(ours, theirs, strict=True):
        assert content(own) == content(other)


def in_time(name, count, strategy):
    times = torch.randint(900, (count,), generator=torch.Generator().manual_seed(3))
    return {name: times, "time_attr": "time", "temporal_strategy": strategy} if strategy else {}


WAYS = [
    ([-1, -1], None, False),
    ([-1, -1], None, True),
    ([-1, -1], "uniform", True),
    ([3, 2], "last", True),
]


@pytest.mark.parametrize(("fanout", "strategy", "disjoint"), WAYS)
def test_batches_of_nodes_are_the_same_graphs(payments, fanout, strategy, disjoint):
    keywords = {"input_nodes": torch.arange(59, 0, -2), "batch_size": 7, "disjoint": disjoint}
    keywords |= in_time("input_time", 30, strategy)
    ours = NeighborLoader(payments, fanout, x="embedding", y="kind", edge_attr="fee", **keywords)
    theirs = pyg.NeighborLoader(in_memory(payments), fanout, **keywords)
    assert_same(ours, theirs)
    assert sorted(next(iter(ours)).e_id.tolist()) == sorted(next(iter(theirs)).e_id.tolist())


@pytest.mark.parametrize("direction", ["in", "both"])
@pytest.mark.parametrize(("fanout", "strategy", "disjoint"), WAYS)
def test_batches_with_types_are_the_same_graphs(shop, fanout, strategy, disjoint, direction):
    data = in_memory(shop, direction == "both")
    fanouts = dict.fromkeys(data.edge_types, fanout) | {("shop", "buys", "item"): [fanout[0], 0]}
    keywords = {"input_nodes": "item", "batch_size": 6, "disjoint": disjoint}
    keywords |= in_time("input_time", 25, strategy)
    ours = NeighborLoader(shop, fanouts, x="size", edge_attr="fee", direction=direction, **keywords)
    assert_same(ours, pyg.NeighborLoader(data, fanouts, **keywords))


@pytest.mark.parametrize("has_types", [False, True])
@pytest.mark.parametrize(("fanout", "strategy", "disjoint"), WAYS)
def test_batches_of_links_are_the_same_graphs(request, fanout, strategy, disjoint, has_types):
    graph = request.getfixturevalue("shop" if has_types else "payments")
    pairs = torch.randint(25, (2, 20), generator=torch.Generator().manual_seed(4))
    keywords = {"edge_label_index": (BUYS, pairs) if has_types else pairs, "batch_size": 8}
    keywords |= {"edge_label": torch.arange(20), "disjoint": disjoint}
    keywords |= in_time("edge_label_time", 20, strategy)
    features = {"x": "size"} if has_types else {"x": "embedding", "y": "kind"}
    ours = LinkNeighborLoader(graph, fanout, edge_attr="fee", **features, **keywords)
    assert_same(ours, pyg.LinkNeighborLoader(in_memory(graph), fanout, **keywords))


@pytest.mark.parametrize(
    "keywords", [{}, {"replace": True}, {"time_attr": "time"}, {"weight_attr": "fee"}], ids=str
)
def test_random_batches_have_the_same_distribution(payments, keywords):
    data, count = in_memory(payments), 3000
    data.fee, seed = data.edge_attr, int(np.argmin(abs(payments.incoming.degrees() - 9)))
    if "time_attr" in keywords:
        keywords = keywords | {"input_time": torch.full((count,), 700)}
    keywords = keywords | {
        "input_nodes": torch.full((count,), seed),
        "batch_size": count,
        "disjoint": True,
    }
    torch.manual_seed(5)
    tallies = []
    for [batch] in (
        NeighborLoader(payments, [2], **keywords),
        pyg.NeighborLoader(data, [2], **keywords),
    ):
        drawn = batch.e_id[batch.edge_index[1].argsort()].view(count, 2)
        tallies.append(Counter(map(tuple, drawn.sort().values.tolist())))
    outcomes = sorted(tallies[0] | tallies[1])
    table = [[tally[outcome] for outcome in outcomes] for tally in tallies]
    assert len(outcomes) > 5 and chi2_contingency(table).pvalue > 1e-4


@pytest.mark.parametrize("mode", ["binary", "triplet"])
def test_negatives_are_laid_out_alike(payments, mode):
    keywords = {"neg_sampling": {"mode": mode, "amount": 2}, "batch_size": 50}
    ours = next(iter(LinkNeighborLoader(payments, [2], **keywords)))
    theirs = next(iter(pyg.LinkNeighborLoader(in_memory(payments), [2], **keywords)))
    is_binary = mode == "binary"
    for name in (
        ["edge_label_index"] if is_binary else ["src_index", "dst_pos_index", "dst_neg_index"]
    ):
        own, other = ours.n_id[ours[name]], theirs.n_id[theirs[name]]
        assert own.shape == other.shape and (
            name == "dst_neg_index" or own[..., :50].equal(other[..., :50])
        )
    assert not is_binary or ours.edge_label.equal(theirs.edge_label)
