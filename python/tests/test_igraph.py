"""Betweenness, cores, communities and local ranks, against igraph."""

import igraph
import numpy as np
import pytest


@pytest.fixture(params=[False, True], ids=["undirected", "directed"])
def graphs(request, stored):
    """One with hubs, groups, loops and parallel edges, here and in igraph."""
    rng = np.random.default_rng(1)
    sources = np.concatenate([np.arange(600), (600 * rng.random(2400) ** 2).astype(int)])
    near = sources // 40 * 40 + rng.integers(40, size=3000)
    targets = np.where(rng.random(3000) < 0.8, near, rng.integers(600, size=3000))
    weights, directed = rng.integers(1, 6, 3000), request.param
    ours = stored("graph", (sources, targets), weight=weights, directed=directed, repeats="keep")
    theirs = igraph.Graph(600, np.c_[sources, targets], directed=directed)
    theirs.es["weight"] = weights.tolist()
    return ours, theirs


@pytest.mark.parametrize("weights", [None, "weight"])
def test_betweenness_is_that_of_igraph(graphs, weights):
    ours, theirs = graphs
    expected = theirs.betweenness(weights=weights)
    assert ours.betweenness(weighted=bool(weights)) == pytest.approx(expected)
    estimate = ours.betweenness(200, seed=1, weighted=bool(weights))
    assert np.corrcoef(estimate, expected)[0, 1] > 0.95


def test_cores_are_those_of_the_simple_undirected_graph(graphs):
    ours, theirs = graphs
    assert ours.cores().tolist() == theirs.as_undirected().simplify().coreness()


@pytest.mark.parametrize(("weights", "resolution"), [(None, 1), ("weight", 1), (None, 3)])
def test_leiden_is_as_good_as_igraphs(graphs, weights, resolution):
    ours, theirs = graphs
    theirs.to_undirected("each")
    names, found = ours.leiden(resolution, 1, weighted=bool(weights), return_modularity=True)
    assert found == pytest.approx(theirs.modularity(names.tolist(), weights, resolution))
    best = theirs.community_leiden("modularity", weights, resolution).membership
    assert found > theirs.modularity(best, weights, resolution) - 0.01
    for name in np.unique(names):
        members = np.flatnonzero(names == name)
        assert members[0] == name and theirs.subgraph(members).is_connected()


def test_local_ranks_near_the_personalised_ones(graphs):
    ours, _ = graphs
    exact = ours.pagerank(personalization=[5])
    nodes, scores = ours.local_pagerank(5, tolerance=1e-9)
    assert scores == pytest.approx(exact[nodes], abs=1e-6) and nodes[0] == exact.argmax()
    local = ours.pagerank(personalization=[5], tolerance=1e-9, local=True)
    assert local == pytest.approx(exact, abs=1e-6)
    assert len(ours.local_pagerank(5, tolerance=1e-2)[0]) < 200


def test_communities_that_swing_get_a_warning(stored):
    with pytest.warns(RuntimeWarning, match="leiden"):
        stored("graph", [(0, 1), (0, 2)], directed=False).communities()
