"""The loaders beside PyG's own with pyg-lib: `python bench/loaders.py [SCALE | EVENTS]`.

Run it where `python/test-torch` has installed both. Each loader runs in a process of its own, and
the two take turns. Memory is the growth of that process beside the imports and the features, with
the mapped pages of the store, once the loader has run.
"""

import ctypes
import gc
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
import torch_geometric.loader
from torch_geometric.data import Data, HeteroData

import tersedb
import tersedb.torch

FANOUT, BATCH_SIZE, BATCHES, ROUNDS, FEATURES = [15, 10], 1024, 20, 7, 32
KINDS = {
    "plain": "plain",
    "with types": "typed",
    "with types, without edge ids": "typed",
    "in time, uniform": "timed",
    "in time, the last": "timed",
    "of links": "plain",
    "of links in time": "timed",
}
"""Each with its graph."""
TYPES = [("a", "aa", "a"), ("a", "ab", "b"), ("b", "ba", "a"), ("b", "bb", "b")]


def kronecker(scale: int) -> np.ndarray:
    """Graph500's generator. The lines come a second apart."""
    rng, ends = np.random.default_rng(scale), np.zeros((2, 16 << scale), np.int64)
    for _ in range(scale):
        quadrant = rng.integers(100, size=ends.shape[1], dtype=np.uint8)
        ends = 2 * ends + [quadrant >= 76, (quadrant >= 57) & (quadrant < 76) | (quadrant >= 95)]
    return np.vstack([rng.permutation(1 << scale)[ends], np.arange(ends.shape[1])])


def prepare(folder: Path, source: str) -> None:
    """Stores the three graphs, and saves their edges for PyG. Odd nodes are of the type `b`."""
    events = (
        kronecker(int(source)) if source.isdigit() else np.loadtxt(source, np.int64).T[:3].copy()
    )
    events[:2] = np.unique(events[:2], return_inverse=True)[1].reshape(2, -1)
    count = int(events[:2].max()) + 1
    pairs = np.stack(np.divmod(np.unique(events[0] * count + events[1]), count))
    typed = {
        key: pairs[:, pairs[0] % 2 * 2 + pairs[1] % 2 == at] // 2 for at, key in enumerate(TYPES)
    }
    nodes = {name: pd.DataFrame({"id": range((count + 1) // 2)}) for name in "ab"}
    tables = {key: pd.DataFrame({"source": u, "target": v}) for key, (u, v) in typed.items()}
    with tersedb.Store(folder / "store", create=True).write() as tx:
        tx.put_graph("plain", tuple(pairs), reverse=True)
        tx.put_graph("typed", None, node_tables=nodes, edge_tables=tables)
        tx.put_graph("timed", tuple(events[:2]), time=events[2], reverse=True)
    np.savez(
        folder / "edges", plain=pairs, timed=events, **{key[1]: own for key, own in typed.items()}
    )
    np.save(
        folder / "seeds",
        events[:, np.random.default_rng(1).integers(events.shape[1], size=BATCHES * BATCH_SIZE)],
    )
    np.save(
        folder / "x",
        np.random.default_rng(2).random((count + count % 2, FEATURES), np.float32)[:count],
    )


def megabytes() -> np.ndarray:
    """All that is resident, and what of it is no file's."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    status = Path("/proc/self/status").read_text()
    return np.array([int(status.split(key)[1].split()[0]) for key in ("VmRSS:", "RssAnon:")]) / 1000


def in_memory(folder: Path, name: str, x: Any) -> Any:
    saved = np.load(folder / "edges.npz")
    if name == "typed":
        edges = {key: {"edge_index": torch.from_numpy(saved[key[1]]).contiguous()} for key in TYPES}
        return HeteroData({name: {"x": own} for name, own in x.items()} | edges)
    edges = torch.from_numpy(saved[name])
    return Data(x, edges[:2], time=edges[2] if name == "timed" else None)


def start(folder: Path, kind: str, is_ours: bool) -> None:
    """Makes this process's loader."""
    global loader, before
    seeds, x = (torch.from_numpy(np.load(folder / f"{name}.npy").copy()) for name in ("seeds", "x"))
    keywords: dict[str, Any] = {"batch_size": BATCH_SIZE}
    if "links" in kind:
        seeds = seeds[:, : seeds.size(1) // 4].contiguous()
        keywords |= {
            "edge_label_index": seeds[:2],
            "neg_sampling_ratio": 1,
            "batch_size": BATCH_SIZE // 4,
        }
    elif "types" in kind:
        x = {name: x[: (len(x) + 1) // 2].clone() for name in "ab"}
        keywords["input_nodes"] = "a", seeds[1] // 2
    else:
        keywords["input_nodes"] = seeds[1]
    if "time" in kind:
        keywords |= {
            "edge_label_time" if "links" in kind else "input_time": seeds[2],
            "time_attr": "time",
        }
        keywords["temporal_strategy"] = "last" if "last" in kind else "uniform"
    torch.zeros(1 << 20).sum()
    before = megabytes()
    if is_ours:
        module, graph = tersedb.torch, tersedb.Store(folder / "store").snapshot().graph(KINDS[kind])
        keywords |= {"x": x, "edge_ids": "without" not in kind}
    else:
        module, graph = torch_geometric.loader, in_memory(folder, KINDS[kind], x)
    loader = (module.LinkNeighborLoader if "links" in kind else module.NeighborLoader)(
        graph, FANOUT, **keywords
    )


def run() -> list[float]:
    """Batches a second, edges a batch, and the growth in megabytes."""
    began = time.perf_counter()
    edges = sum(batch.num_edges for batch in loader)
    return [BATCHES / (time.perf_counter() - began), edges / BATCHES, *megabytes() - before]


def process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def main(source: str = "20") -> None:
    print("| Loader | edges | PyG's | batches/s | PyG's | ratio | MB | its heap | PyG's | ratio |")
    print("|---" * 10 + "|")
    with tempfile.TemporaryDirectory() as folder:
        prepare(Path(folder), source)
        for kind in KINDS:
            with process() as one, process() as other:
                for pool, is_ours in (one, True), (other, False):
                    pool.submit(start, Path(folder), kind, is_ours).result()
                turns = [pool.submit(run).result() for pool in [one, other] * ROUNDS]
            (speed, edges, size, heap), theirs = (np.max(turns[at::2], 0) for at in (0, 1))
            print(
                f"| {kind} | {edges:.0f} | {theirs[1]:.0f}",
                f"| {speed:.0f} | {theirs[0]:.0f} | {speed / theirs[0]:.2f}",
                f"| {size:.0f} | {heap:.0f} | {theirs[2]:.0f} | {size / theirs[2]:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
