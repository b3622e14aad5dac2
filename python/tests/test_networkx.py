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
    "tests.test_dag",
]


def test_a_stored_graph_is_taken_in_place_and_another_is_converted(stored, monkeypatch):
    model = nx.les_miserables_graph()
    graph = stored("graph", model)
    monkeypatch.delattr(type(graph), "to_networkx")
    for function, arguments in [
        (nx.pagerank, {"tol": 1e-12, "max_iter": 500}),
        (nx.triangles, {}),
        (nx.clustering, {}),
        (nx.single_source_shortest_path_length, {"source": "Valjean", "cutoff": 2}),
        (nx.single_source_dijkstra_path_length, {"source": "Valjean"}),
    ]:
        expected = pytest.approx(function(model, **arguments))
        assert function(graph, **arguments) == expected
        assert function(model, **arguments, backend="tersedb") == expected
    assert list(nx.connected_components(graph)) == [set(model)]


def test_every_function_is_one_of_networkx():
    names = [name for name in vars(Backend) if not name.startswith(("_", "convert"))]
    assert all("tersedb" in getattr(nx, name).backends for name in names)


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
