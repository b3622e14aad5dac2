"""Queries and algorithms, against NetworkX and SciPy."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csgraph


@pytest.fixture(params=[(True, int), (False, str)], ids=["directed ids", "undirected names"])
def pair(request, stored):
    directed, kind = request.param
    model = nx.gnm_random_graph(300, 900, seed=1, directed=directed)
    nx.set_edge_attributes(model, {(u, v): u * v % 7 + 1 for u, v in model.edges}, "weight")
    model = nx.relabel_nodes(model, lambda node: kind(3 * node))
    return stored("graph", model, reverse=True), model


def test_queries_take_and_give_the_users_ids(pair):
    graph, model = pair
    assert graph.nodes.tolist() == sorted(model) and graph.edge_count == len(model.edges)
    for node in model:
        neighbors = sorted(model[node])
        assert graph.neighbors(node).tolist() == neighbors and graph.degree(node) == len(neighbors)
        assert [graph.neighbor(node, at) for at in range(-len(neighbors), 0)] == neighbors
        assert all(graph.weight(node, v) == model[node][v]["weight"] for v in neighbors)
        assert graph.incoming.degree(node) == len(getattr(model, "pred", model)[node])
    sources, targets = np.random.default_rng(1).choice(graph.nodes, (2, 20_000))
    assert graph.has_edges(sources, targets).tolist() == list(map(model.has_edge, sources, targets))
    assert graph.degrees(sources).tolist() == [len(model[node]) for node in sources]
    assert np.array_equal(graph.nodes[graph.index(sources)], sources)
    assert graph.index(graph.nodes == graph.nodes[7]).tolist() == [7]
    assert np.array_equal(graph.dense.neighbors(5), graph.index(graph.neighbors(graph.nodes[5])))
    assert nx.utils.graphs_equal(graph.to_networkx(), model)
    assert (graph.to_scipy() != nx.to_scipy_sparse_array(model, sorted(model))).nnz == 0


def test_what_is_absent_raises_as_python_does(stored):
    graph = stored("graph", [(1, 2, "a", 5), (1, 2, "b", 6)])
    for ask in [graph.degree, graph.neighbors, graph.index, graph.bfs, graph.labeled]:
        with pytest.raises(KeyError, match="nope"):
            ask("nope")
    with pytest.raises(KeyError, match="9"):
        graph.degrees(np.array([1, 9]))
    with pytest.raises(IndexError):
        graph.neighbor(1, 2)
    with pytest.raises(TypeError, match="float"):
        graph.degree(1.0)
    with pytest.raises(ValueError, match="reverse=True"):
        _ = graph.incoming
    assert not graph.has_edge(1, -1) and 1.5 not in graph and np.int8(1) in graph
    assert graph.labeled("b").weight(1, 2) == 6 and graph.to_scipy()[0, 1] == 11
    assert repr(graph.labeled("b")) == (
        "<tersedb.Graph 'd': 2 nodes, 1 edges, directed, weighted, only 'b'>"
    )


def test_algorithms_give_an_array_in_the_order_of_the_nodes(pair):
    graph, model = pair
    nodes, matrix = graph.nodes.tolist(), graph.to_scipy()

    def ordered(values):
        return [values[node] for node in nodes]

    shares = {nodes[0]: 1, nodes[9]: 3}
    for weight, starts in [(None, None), ("weight", shares)]:
        expected = nx.pagerank(model, 0.7, starts, tol=1e-13, weight=weight)
        found = graph.pagerank(damping=0.7, weighted=bool(weight), personalization=starts)
        assert found == pytest.approx(ordered(expected), abs=1e-8)
    for strong in (False, True):
        _, parts = csgraph.connected_components(matrix, connection="strong" if strong else "weak")
        firsts = np.unique(parts, return_index=True)[1]
        assert np.array_equal(graph.components(strong=strong), graph.nodes[firsts[parts]])
    assert graph.triangles().tolist() == ordered(nx.triangles(nx.Graph(model)))
    assert graph.directed or graph.clustering() == pytest.approx(ordered(nx.clustering(model)))
    assert np.array_equal(graph.distances(nodes[3]), csgraph.dijkstra(matrix, indices=3))
    depths = csgraph.dijkstra(matrix, indices=3, unweighted=True)
    assert np.array_equal(graph.bfs(nodes[3]), np.nan_to_num(depths, posinf=-1))
    for node, total in zip(nodes, graph.distances(nodes[0]), strict=True):
        path = graph.shortest_path(nodes[0], node, weighted=True)
        assert total == (np.inf if path is None else nx.path_weight(model, list(path), "weight"))
    with pytest.warns(RuntimeWarning, match="did not settle"):
        assert np.array_equal(graph.communities(0), graph.nodes)


def test_samples_and_walks_follow_edges_and_their_seed(pair):
    graph, _ = pair
    hops = graph.sample(graph.nodes[:20], fanout=[2, -1], seed=1)
    assert len(hops[0][0]) == np.minimum(graph.degrees(graph.nodes[:20]), 2).sum()
    assert len(hops[1][0]) == graph.degrees(np.unique(hops[0][1])).sum()
    assert all(graph.has_edges(*hop).all() for hop in hops)
    walks = graph.walks(graph.nodes, 6, p=2, seed=1)
    assert walks.shape == (300, 6) and np.array_equal(walks[:, 0], graph.nodes)
    for walk in walks.tolist():
        steps = [node for node in walk if node not in (-1, None)]
        assert graph.has_edges(steps[:-1], steps[1:]).all()
        assert len(steps) == 6 or graph.degree(steps[-1]) == 0
    assert np.array_equal(walks, graph.walks(None, 6, p=2, seed=1))
    assert not np.array_equal(walks, graph.walks(None, 6, p=2))


def test_an_empty_graph_has_empty_results(stored):
    graph = stored("graph", [])
    assert graph.pagerank().size == graph.degrees([]).size == graph.walks([], 3).size == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"iterations": -1}, "iterations must be from 0"),
        ({"memory": "1G"}, "memory, in bytes, must be an integer"),
        ({"alpha": 0.5}, "unexpected keyword argument 'alpha'"),
        ({"personalization": pd.Series({1: 2})}, "to_dict"),
        ({"personalization": np.array([True])}, "mask"),
        ({"damping": 2}, "damping"),
    ],
)
def test_a_bad_argument_is_named(stored, arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        stored("graph", [(1, 2)]).pagerank(**arguments)


def test_an_export_has_the_format_of_its_ending_and_the_edges_of_its_view(stored, tmp_path):
    graph = stored("graph", [(1, 2, "a"), (2, 1, "b")])
    graph.labeled("a").export(path := tmp_path / "g.parquet")
    assert pd.read_parquet(path).values.tolist() == [[1, 2, "a"]]
    with pytest.raises(ValueError, match="dense or incoming"):
        graph.dense.export(path)


@pytest.mark.parametrize("directed", [True, False])
def test_a_labeled_view_tells_only_of_its_own_edges(store, stored, directed):
    edges = [(1, 2, "a"), (1, 1, "b"), (2, 1, "b"), (3, 1, "b"), (3, 4, "c")]
    stored("graph", edges, directed=directed, reverse=True)
    with store.write() as tx:
        tx.update_graph("d", add=[(4, 5, "b"), (5, 6, "d")], remove=[(3, 1, "b")])
    graph = store.snapshot()["d"]
    assert [graph.labeled(label).edge_count for label in graph.labels] == [1, 3, 1, 1]
    view = graph.labeled("b")
    assert view.incoming.dense.edge_count == 3 and view.labels == ["b"]
    assert [label for *_, label in view.to_networkx().edges] == ["b"] * 3


def test_scipy_takes_the_matrix_and_no_sum_wraps(stored):
    matrix = stored("graph", [(0, 1, 1), (1, 2, 1), (0, 2, 5)]).to_scipy()
    assert csgraph.yen(matrix, 0, 2, 2).tolist() == [2, 5]
    for weights in [(2**62, 2**62), (-(2**63), -1), (2**62,) * 4, (2**62, 2**62 - 1)]:
        edges = [(0, 1, str(label), weight) for label, weight in enumerate(weights)]
        total = sum(weights)
        expected = total if -(2**63) <= total < 2**63 else float(total)
        assert stored("graph", edges).to_scipy()[0, 1].item() == expected
