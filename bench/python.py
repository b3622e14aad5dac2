"""The Python package beside igraph, NetworKit, SciPy and marisa-trie.

    pip install ./python igraph networkit scipy pyarrow marisa-trie
    python bench/python.py SCALE KEY-LIST [GRAPH...]

The graph is Kronecker's, of 2^SCALE nodes. Memory is the peak of a process that loads the graph
and runs every algorithm, beyond what its imports took. It counts the pages of mapped files.
"""

import gzip
import multiprocessing
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph
import marisa_trie
import networkit as nk
import numpy as np
import pyarrow as pa
import pyarrow.csv

import tersedb

ROUNDS, CALLS = 3, 200_000
Runner = Callable[[], object]


def kronecker(scale: int) -> Any:
    rng, edges = np.random.default_rng(scale), np.zeros((2, 16 << scale), np.int64)
    for _ in range(scale):
        quadrant = rng.integers(100, size=edges.shape[1], dtype=np.uint8)
        edges *= 2
        edges += [quadrant >= 76, (quadrant >= 57) & (quadrant < 76) | (quadrant >= 95)]
    return rng.permutation(1 << scale)[edges]


def seconds(run: Runner) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def race(name: str, ours: Runner, peer: str, theirs: Runner, count: int = 0) -> None:
    """A row with each one's best time, in all or for one of `count` queries."""
    best = np.min([[seconds(ours), seconds(theirs)] for _ in range(ROUNDS)], axis=0)
    shown = [f"{one * 1e9 / count:.0f} ns" if count else f"{one:.3f} s" for one in best]
    print(f"| {name} | {shown[0]} | {peer} | {shown[1]} | {best[0] / best[1]:.2f} |", flush=True)


def kilobytes(field: str) -> int:
    return int(Path("/proc/self/status").read_text().split(field)[1].split()[0])


def algorithms(library: str, folder: Path, hub: int) -> list[float]:
    """The seconds of PageRank, components, a search and triangles, and then the megabytes."""
    before = kilobytes("VmRSS:")
    runners: list[Runner]
    if library == "tersedb":
        g = tersedb.Store(folder).snapshot().graph("undirected").dense
        runners = [
            lambda: g.pagerank(tolerance=1e-9),
            g.components,
            lambda: g.bfs(hub),
            g.triangles,
        ]
    elif library == "igraph":
        i = igraph.Graph.Read_Edgelist(str(folder / "dense.txt"), directed=False)
        runners = [i.pagerank, i.connected_components, lambda: i.distances(hub)]
        runners.append(i.transitivity_local_undirected)
    else:
        n = nk.graphio.EdgeListReader(" ", 0).read(str(folder / "dense.txt"))

        def pagerank() -> None:
            ranks = nk.centrality.PageRank(n, tol=1e-9)
            ranks.norm = nk.centrality.Norm.L1_NORM
            ranks.run()

        runners = [
            pagerank,
            lambda: nk.components.ConnectedComponents(n).run(),
            lambda: nk.distance.BFS(n, hub, storePaths=False).run(),
            lambda: nk.centrality.LocalClusteringCoefficient(n, turbo=True).run(),
        ]
    # A run of several seconds is not repeated.
    firsts = [(seconds(run), run) for run in runners]
    best = [t if t > 2 else min(t, seconds(run), seconds(run)) for t, run in firsts]
    return [*best, (kilobytes("VmHWM:") - before) / 1024]


def beside_igraph(store: tersedb.Store, path: Path) -> None:
    """Leiden, cores and betweenness, on a file's graph without directions, loops or repeats."""
    with store.write() as tx:
        tx.put_graph("given", path, directed=False)
    ends = np.array(store.snapshot().graph("given").to_scipy().nonzero())
    ends = ends[:, ends[0] < ends[1]]
    with store.write() as tx:
        tx.put_graph("simple", tuple(ends), directed=False)
    ours, name = store.snapshot().graph("simple").dense, path.name.split(".")[0]
    theirs = igraph.Graph(len(ours), np.unique(ends, return_inverse=True)[1].reshape(2, -1).T)
    parts = ours.leiden(seed=1).tolist(), theirs.community_leiden("modularity").membership
    a, b = map(theirs.modularity, parts)
    label = f"Leiden, {name} (modularity {a:.3f} and {b:.3f})"
    race(label, ours.leiden, "igraph", lambda: theirs.community_leiden("modularity"))
    race(f"Cores, {name}", ours.cores, "igraph", theirs.coreness)
    near = ours.subgraph(np.argsort(ours.bfs(0).astype(np.uint64), kind="stable")[:5000])
    part = igraph.Graph(len(near), np.argwhere(np.triu(near.to_scipy().toarray())))
    assert np.allclose(near.betweenness(), part.betweenness())
    race(f"Betweenness, 5,000 nodes of {name}", near.betweenness, "igraph", part.betweenness)


def write_text(path: Path, table: pa.Table) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    pyarrow.csv.write_csv(table, path, options)


def main(folder: Path, scale: int, key_list: str, graphs: list[str]) -> None:
    store, edges = tersedb.Store(folder, create=True), kronecker(scale)
    table = pa.table({"source": edges[0], "target": edges[1]})
    write_text(text := folder / "edges.txt", table)

    def put(name: str, data: Any, **keywords: Any) -> None:
        with store.write() as tx:
            tx.put_graph(name, data, **keywords)

    print("| From Python | tersedb | Peer | Its time | Over the peer |\n|---|---|---|---|---|")
    command = [Path(sys.executable).with_name("terse"), "graph", "build", folder, "g", text]
    for name, data in [("NumPy", tuple(edges)), ("Arrow", table)]:
        race(
            f"Building from {name}",
            lambda data=data: put("g", data),
            "the command on text",
            lambda: subprocess.run(command, check=True, capture_output=True),
        )

    graph, rng = store.snapshot().graph("g").dense, np.random.default_rng(1)
    matrix = graph.to_scipy()
    pairs = np.array(matrix.nonzero())
    peer = igraph.Graph(len(graph), pairs.T, directed=True)
    us, vs = pairs[:, rng.integers(pairs.shape[1], size=5 * CALLS)]
    vs = np.where(rng.random(len(vs)) < 0.5, vs, rng.integers(len(graph), size=len(vs)))
    assert np.array_equal(graph.has_edges(us, vs), matrix[us, vs] != 0)
    race("`has_edges`", lambda: graph.has_edges(us, vs), "SciPy", lambda: matrix[us, vs], len(us))
    u, v = us[:CALLS].tolist(), vs[:CALLS].tolist()
    race(
        "`has_edge`",
        lambda: list(map(graph.has_edge, u, v)),
        "igraph",
        lambda: list(map(peer.are_adjacent, u, v)),
        CALLS,
    )
    race(
        "`degree`",
        lambda: list(map(graph.degree, v)),
        "igraph",
        lambda: list(map(peer.degree, v)),
        CALLS,
    )

    with (gzip.open if key_list.endswith(".gz") else open)(key_list, "rt") as lines:
        keys = [line.rstrip("\n") for line in lines]
    with store.write() as tx:
        tx.put_map("keys", keys)
    ours, trie = store.snapshot().map("keys"), marisa_trie.Trie(keys)
    asked = [keys[at] for at in rng.integers(len(keys), size=CALLS)]
    race(
        "`in`",
        lambda: [k in ours for k in asked],
        "marisa-trie",
        lambda: [k in trie for k in asked],
        CALLS,
    )

    for path in graphs:
        beside_igraph(store, Path(path))

    put("undirected", tuple(edges[:, edges[0] != edges[1]]), directed=False)
    graph = store.snapshot().graph("undirected").dense
    write_text(folder / "dense.txt", pa.table(graph))
    print(
        "\n| Seconds | PageRank | components | search | triangles | MB |\n|---|---|---|---|---|---|"
    )
    for library in ["tersedb", "igraph", "NetworKit"]:
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            arguments = library, folder, int(graph.degrees().argmax())
            *times, memory = pool.apply(algorithms, arguments)
        print(f"| {library} | {' | '.join(f'{t:.2f}' for t in times)} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), int(sys.argv[1]), sys.argv[2], sys.argv[3:])
