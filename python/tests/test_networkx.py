"""The backend, also under NetworkX's own tests."""

import os
import re
import subprocess
import sys

import networkx as nx
import pytest

from tersedb.networkx import Backend

MODULES = [
    "components.tests.test_connected",
    "components.tests.test_strongly_connected",
    "components.tests.test_weakly_connected",
    "link_analysis.tests.test_pagerank",
    "shortest_paths.tests.test_generic",
    "shortest_paths.tests.test_unweighted",
    "shortest_paths.tests.test_weighted",
    "tests.test_cluster",
    "tests.test_core",
    "tests.test_dag",
]


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_a_stored_graph_is_taken_in_place_and_another_is_converted(stored, monkeypatch):
    model = nx.les_miserables_graph()
    graph = stored("graph", model)
    monkeypatch.delattr(type(graph), "to_networkx")
    for function, arguments in [
        (nx.pagerank, {"tol": 1e-12, "max_iter": 500}),
        (nx.triangles, {}),
        (nx.core_number, {}),
        (nx.betweenness_centrality, {}),
        (nx.betweenness_centrality, {"normalized": False, "weight": "weight"}),
        (nx.average_clustering, {}),
        (nx.shortest_path_length, {"source": "Valjean", "target": "Napoleon", "weight": "weight"}),
        (nx.single_source_shortest_path_length, {"source": "Valjean", "cutoff": 2}),
        (nx.single_source_dijkstra_path_length, {"source": "Valjean"}),
    ]:
        expected = pytest.approx(function(model, **arguments))
        assert function(graph, **arguments) == expected
        assert function(model, **arguments, backend="tersedb") == expected
    assert nx.dijkstra_path_length(graph, "Valjean", "Myriel", weight="scenes") == 5
    assert list(nx.connected_components(graph)) == [set(model)]
    for given in (graph, model):
        parts = nx.community.leiden_communities(given, seed=1, backend="tersedb")
        assert nx.community.modularity(model, parts) > 0.56


@pytest.mark.parametrize("name", ["miles", "weight", None])
def test_weights_answer_to_their_name_on_a_copy_too(stored, monkeypatch, name):
    model = nx.Graph()
    model.add_weighted_edges_from([(0, 1, 9), (0, 2, 2), (2, 3, 3), (3, 1, 1)], name or "miles")
    graph = stored("graph", model, weight=name or "miles")
    monkeypatch.setattr(nx.config, "fallback_to_nx", True)
    for ask in [
        lambda G: nx.dijkstra_path_length(G, 0, 1, weight=name),
        lambda G: nx.dijkstra_path_length(G, 0, 1, weight=name, backend="networkx"),
        lambda G: nx.bellman_ford_path_length(G, 0, 1, name),
        lambda G: nx.shortest_path(G, 0, 1, weight=name, method="bellman-ford"),
        lambda G: nx.closeness_centrality(G, distance=name),
        lambda G: nx.minimum_spanning_tree(G, weight=name).size(name),
        lambda G: name and nx.maximum_flow_value(G, 0, 1, capacity=name),
        lambda G: nx.get_edge_attributes(G, "colour"),
    ]:
        assert ask(graph) == ask(model)


def test_every_function_is_one_that_networkx_dispatches():
    names = {name for name, one in vars(Backend).items() if isinstance(one, staticmethod)}
    known = vars(nx) | vars(nx.community)
    others = {name for name in names if not hasattr(known.get(name), "backends")}
    assert others == {"convert_from_nx", "convert_to_nx"}


def test_the_tests_of_networkx_pass(tmp_path):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs"]
    run = subprocess.run(
        command + [f"networkx.algorithms.{module}" for module in MODULES],
        env=os.environ | {"NETWORKX_TEST_BACKEND": "tersedb", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-9000:]
    assert int(re.search(r"(\d+) passed", run.stdout)[1]) > 200
