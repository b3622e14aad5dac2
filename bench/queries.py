"""Cypher beside Ladybug, from Python, with two threads on each side and parsing included.

    pip install ./python pandas pyarrow ladybug
    python bench/queries.py LDBC-FOLDER QUERIES.jsonl.gz [EDGE-LIST...]

The network is copied 100 times, as for `properties.py`. Ladybug gets a table for each label, and
the same text but for its own spellings. The two sides take turns, and each time is the best median
of a turn, with all rows fetched. A star marks another answer. An edge list has two integers a line.
"""

import gzip
import json
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ladybug
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from properties import Tables, build_ours, copied, social, space, write_csv

import tersedb

THREADS, COPIES, ROUNDS, LONGEST = 2, 100, 5, 60
TURN = 0.03
"""The seconds for which one side repeats a query."""
PLAIN = {
    "Paths of two edges": "MATCH (a)-->(b)-->(c) RETURN count(*)",
    "Triangles": "MATCH (a)-->(b)-->(c), (a)-->(c) RETURN count(*)",
    "Open triangles": "MATCH (a)-->(b)-->(c) WHERE NOT (a)-->(c) RETURN count(*)",
    "Top node by degree": "MATCH (a)-->(b) RETURN a.id, count(*) AS n ORDER BY n DESC LIMIT 1",
    "Two hops from one": "MATCH (a {id: $id})-->()-->(c) RETURN count(DISTINCT c)",
}
Run = Callable[[str, dict[str, Any]], list[Any]]


def connect(path: Path) -> ladybug.Connection:
    connection = ladybug.Connection(ladybug.Database(path, max_num_threads=THREADS))
    connection.set_query_timeout(LONGEST * 1000)
    return connection


def copy(db: ladybug.Connection, name: str, table: pa.Table, folder: Path, how: str = "") -> None:
    pq.write_table(table, folder / "part.parquet")
    db.execute(f"COPY {name} FROM '{folder}/part.parquet' {how}")


def declared(table: pa.Table, skipped: int) -> list[str]:
    kinds = {pa.int64(): "INT64"}
    fields = list(table.schema)[skipped:]
    return [f"`{one.name.split(':')[0]}` {kinds.get(one.type, 'STRING')}" for one in fields]


def load_social(tables: Tables, folder: Path) -> ladybug.Connection:
    db = connect(folder / "ladybug")
    labels: dict[str, dict[str, Any]] = {}
    edges: dict[str, list[tuple[str, str, pa.Table]]] = {}
    for flag, name, table in tables:
        if flag == "--node-table":
            parts = {name.split(":")[0]: table}
            if ":LABEL" in table.column_names:
                own, rest = table[":LABEL"], table.drop_columns(":LABEL")
                parts = {one: rest.filter(pc.equal(own, one)) for one in own.unique().to_pylist()}
            labels[space(table.column_names[0])] = {one: part[0] for one, part in parts.items()}
            for one, part in parts.items():
                db.execute(
                    f"CREATE NODE TABLE {one}({', '.join(declared(part, 0))}, PRIMARY KEY(id))"
                )
                copy(db, one, part, folder)
            continue
        sources, targets = (labels[space(column)] for column in table.column_names[:2])
        for source, from_ids in sources.items():
            for target, to_ids in targets.items():
                fits = pc.and_(pc.is_in(table[0], from_ids), pc.is_in(table[1], to_ids))
                if len(part := table.filter(fits)):
                    part = part.rename_columns(["from", "to", *part.column_names[2:]])
                    edges.setdefault(name, []).append((source, target, part))
    for name, pairs in edges.items():
        ends = [f"FROM {source} TO {target}" for source, target, _ in pairs]
        db.execute(f"CREATE REL TABLE {name}({', '.join(ends + declared(pairs[0][2], 2))})")
        for source, target, part in pairs:
            copy(db, name, part, folder, f"(from='{source}', to='{target}')")
    return db


def for_ladybug(text: str) -> str:
    """The same query in its dialect."""
    text = re.sub(r"NOT (\(\w+\)-\S*->?\(\w+\))", r"NOT EXISTS { MATCH \1 }", text)
    text = re.sub(r"(\$\w+) (<=?) ([\w.]+) (<=?) ", r"\1 \2 \3 AND \3 \4 ", text)
    for name, word in [("shortestPath", "SHORTEST"), ("allShortestPaths", "ALL SHORTEST")]:
        text = re.sub(rf"{name}\((.*?)\*(\S*?)\](.*)\)$", rf"\1* {word} 1..30]\3", text, flags=re.M)
    text = re.sub(r"\[(\w+) IN (\w+) WHERE ([^]]*)\]", r"list_filter(\2, \1 -> \3)", text)
    return text.replace(":Message", ":Post:Comment").replace("*..", "*1..")


def race(name: str, text: str, parameters: dict[str, Any], runs: list[Run]) -> float | None:
    """Prints a row of the table, and returns how many times faster we are."""
    best, rows = [1e9, 1e9], [[], []]
    for turn in range(ROUNDS):
        for at, run in enumerate(runs):
            times: list[float] = []
            while sum(times) < TURN:
                start = time.perf_counter()
                try:
                    rows[at] = run(text, parameters)
                except RuntimeError:
                    print(f"| {name} | {best[0] * 1e3:,.3f} | not run | |", flush=True)
                    return None
                times.append(time.perf_counter() - start)
            best[at] = min(best[at], statistics.median(times))
        if max(best) > (1 if turn else 5):
            break
    # Ladybug lets a match take an edge twice.
    differs = "" if [tuple(row) for row in rows[1]] == rows[0] else "*"
    ours, theirs = (f"{seconds * 1e3:,.3f}" for seconds in best)
    print(f"| {name} | {ours} | {theirs}{differs} | {best[1] / best[0]:.1f} |", flush=True)
    return best[1] / best[0]


def report(title: str, cases: list[tuple[str, str, dict[str, Any]]], graph: Any, db: Any) -> None:
    print(f"\n| {title} | tersedb, ms | Ladybug, ms | Times faster |\n|---|---|---|---|")
    runs: list[Run] = [
        lambda text, given: list(graph.query(text, given)),
        lambda text, given: db.execute(spelled[text], given).get_all(),
    ]
    spelled = {text: for_ladybug(text) for _, text, _ in cases}
    ratios = [ratio for case in cases if (ratio := race(*case, runs))]
    print(f"| geometric mean | | | {statistics.geometric_mean(ratios):.1f} |")


def network(source: Path, queries: Path, folder: Path) -> None:
    tables = [(flag, name, copied(table, COPIES)) for flag, name, table in social(source)]
    write_csv(tables, folder)
    build_ours(tables, folder)
    graph, db = tersedb.Store(folder / "ours").snapshot().graph("g"), load_social(tables, folder)
    first: dict[str, Any] = {}
    for case in map(json.loads, gzip.decompress(queries.read_bytes()).splitlines()):
        given = case["parameters"].items()
        first.setdefault(
            case["name"], (case["query"], {k: v * 100 if k.endswith("Id") else v for k, v in given})
        )
    for title, start in [
        ("Counts", "lsqb"),
        ("Complex reads", "complex"),
        ("Short reads", "short"),
    ]:
        report(
            title,
            [(name, *case) for name, case in first.items() if name.startswith(start)],
            graph,
            db,
        )


def plain(path: Path, folder: Path) -> None:
    with tersedb.Store(folder / "ours", create=True).write() as tx:
        tx.put_graph("g", path, reverse=True, directed=True, weight=None, label=None)
    graph, db = tersedb.Store(folder / "ours").snapshot().graph("g"), connect(folder / "ladybug")
    db.execute("CREATE NODE TABLE N(id INT64, PRIMARY KEY(id))")
    db.execute("CREATE REL TABLE E(FROM N TO N)")
    copy(db, "N", pa.table({"id": graph.nodes}), folder)
    copy(db, "E", pa.table(graph), folder)
    [(hub, _)] = graph.query(PLAIN["Top node by degree"])
    cases = [(name, text, {"id": hub} if "$" in text else {}) for name, text in PLAIN.items()]
    report(path.name.split(".")[0], cases, graph, db)


def main() -> None:
    tersedb.set_threads(THREADS)
    source, queries, *edge_lists = map(Path, sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder:
        network(source, queries, Path(folder))
    for path in edge_lists:
        with tempfile.TemporaryDirectory() as folder:
            plain(path, Path(folder))


if __name__ == "__main__":
    main()
