"""Compressed values beside RocksDB, LMDB and Vortex.

    pip install ./python rocksdict lmdb vortex-data pyarrow
    python bench/values.py FILE...

Each line of a file, which may be gzipped, is a value under its line's number. The file `crates`
stands for the JSON documents of 1 to 10 KB in Cargo's cache of its index. Vortex stores no
keys. RocksDB has zstd with a trained dictionary, is compacted, and maps its files.
It runs with a cache of 8 MB, and with one that holds all of its blocks uncompressed.
"""

import gzip
import os
import random
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lmdb
import pyarrow as pa
import rocksdict
import vortex

import tersedb

ROUNDS, READS = 5, 50_000
Entries = dict[bytes, bytes]
Reader = Callable[[bytes], Any]


def size(folder: Path, pattern: str = "*") -> int:
    return sum(file.stat().st_size for file in folder.rglob(pattern) if file.is_file())


def ours(entries: Entries, folder: Path) -> tuple[int, Reader]:
    store = tersedb.Store(folder, create=True)
    with store.write() as tx:
        tx.put_map("map", entries, compress=True)
    stored = store.snapshot().map("map")
    return stored.nbytes, stored.as_bytes().__getitem__


def rocks(entries: Entries, folder: Path, cache: int) -> tuple[int, Reader]:
    options, blocks = rocksdict.Options(raw_mode=True), rocksdict.BlockBasedOptions()
    blocks.set_block_cache(rocksdict.Cache(cache))
    options.set_block_based_table_factory(blocks)
    options.set_compression_type(rocksdict.DBCompressionType.zstd())
    options.set_compression_options(-14, 9, 0, 1 << 16)
    options.set_zstd_max_train_bytes(100 << 16)
    options.set_allow_mmap_reads(True)
    database = rocksdict.Rdict(str(folder), options)
    for key, value in entries.items():
        database[key] = value
    database.flush()
    compaction = rocksdict.CompactOptions()
    compaction.set_bottommost_level_compaction(rocksdict.BottommostLevelCompaction.force())
    database.compact_range(None, None, compaction)
    return size(folder, "*.sst"), database.__getitem__


def lightning(entries: Entries, folder: Path) -> tuple[int, Reader]:
    environment = lmdb.open(str(folder), map_size=64 << 30)
    with environment.begin(write=True) as write:
        write.cursor().putmulti(sorted(entries.items()), append=True)
    used = (environment.info()["last_pgno"] + 1) * environment.stat()["psize"]
    return used, environment.begin().get


def columnar(entries: Entries, folder: Path) -> tuple[int, Reader]:
    """It has no keys, so it reads by the line's number."""
    array = vortex.compress(vortex.array(pa.array(entries.values(), pa.binary())))
    return array.nbytes, lambda key: array.scalar_at(int(key)).as_py()


STORES: dict[str, Callable[[Entries, Path], tuple[int, Reader]]] = {
    "tersedb": ours,
    "RocksDB": lambda entries, folder: rocks(entries, folder, 8 << 20),
    "RocksDB, all cached": lambda entries, folder: rocks(entries, folder, 8 << 30),
    "LMDB": lightning,
    "Vortex": columnar,
}


def lines(path: Path) -> list[bytes]:
    if str(path) == "crates":
        index = Path(os.environ.get("CARGO_HOME", Path.home() / ".cargo"), "registry/index")
        files = sorted(file for file in index.glob("*/.cache/**/*") if file.is_file())
        parts = (part for file in files for part in file.read_bytes().split(b"\0"))
        return [part for part in parts if part.startswith(b"{") and 1000 <= len(part) <= 10_000]
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return text.rstrip().split(b"\n")


def measure(path: Path, folder: Path) -> list[str]:
    entries = {b"%d" % at: line for at, line in enumerate(lines(path))}
    built = [build(entries, folder / str(at)) for at, build in enumerate(STORES.values())]
    keys, best = random.Random(1).choices(list(entries), k=READS), [1e9] * len(built)
    for _ in range(ROUNDS):
        for at, (_, read) in enumerate(built):
            start = time.perf_counter()
            for key in keys:
                read(key)
            best[at] = min(best[at], (time.perf_counter() - start) / READS)
            assert all(read(key) == entries[key] for key in keys[:500])
    cells = (f"{n / 1e6:.2f} MB, {t * 1e6:.2f} µs" for (n, _), t in zip(built, best, strict=True))
    return [f"{path.name.split('.')[0]}, {sum(map(len, entries.values())) / 1e6:.2f} MB", *cells]


def main() -> None:
    print(f"| Values | {' | '.join(STORES)} |\n{'|---' * (len(STORES) + 1)}|")
    for path in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            print(f"| {' | '.join(measure(Path(path), Path(folder)))} |", flush=True)


if __name__ == "__main__":
    main()
