"""Writing datasets."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _native
from ._columns import budget, is_array, is_instance, sequence
from ._handle import Origin
from ._inputs import Feed, Keywords, Report, is_graph, refuse
from ._progress import listening
from ._snapshot import Snapshot
from ._times import bounds
from .errors import Error, InputWarning, NoSuchPropertyError

_WORTH_COMPRESSING = 1 << 12


class Transaction:
    """Changes that happen all at once, or not at all. `Store.write` starts one.

    In a `with` block it commits at the end, and an exception undoes everything. Each method takes
    `layout`, `memory` in bytes, `temp_dir` and `progress`. With a file or a table, it takes the
    command's flags as keywords too, such as `header=True` or `source="from"`. Threads may share it,
    and take turns.
    """

    def __init__(self, origin: Origin, native: _native.Transaction) -> None:
        self._origin, self._native, self._has_ended = origin, native, False
        self._lock, self._is_writing = threading.RLock(), False

    def put_graph(
        self,
        name: str,
        edges: Any = None,
        directed: bool | None = None,
        reverse: bool = False,
        *,
        node_tables: Any = None,
        edge_tables: Any = None,
        **keywords: Any,
    ) -> Report:
        """Stores a graph, in place of any dataset of that name.

        `edges` is a path or a list of paths, a tuple of two arrays, an iterable of tuples, an Arrow
        stream, a pandas or Polars frame, a SciPy sparse array or a NetworkX graph. A tuple is a
        source, a target, and perhaps a label, a weight or both. Beside arrays, `label` and `weight`
        are arrays too, and `nodes` adds those without edges.

        The graph is directed unless `directed` or the input says otherwise. `reverse` stores its
        incoming edges too.

        `properties` keeps other columns or attributes: `"all"`, or a list of names. `repeats` says
        what repeated edges become, such as `"keep"` or `"sum"`. `node_tables` maps types to tables
        of nodes, and `edge_tables` labels or `(source type, label, target type)` to tables of
        edges. Either may be a list. All their columns are kept.

        `time` is the column of the edges' times, or beside arrays an array. It keeps every event.
        """
        if edges is None and node_tables is None and edge_tables is None:
            raise TypeError("put_graph() needs edges, node_tables or edge_tables")
        if directed is None and is_graph(edges):
            directed = edges.is_directed()
        said = {} if directed is None else {"directed": directed}

        def fill(feed: Feed, keywords: Keywords) -> None:
            feed.graph(edges, node_tables, edge_tables, keywords | said)

        return self._put(name, "graph", keywords, fill, reverse=reverse, **said)

    def update_graph(
        self,
        name: str,
        add: Any = None,
        remove: Any = None,
        *,
        add_nodes: Any = None,
        remove_nodes: Any = None,
        node_tables: Any = None,
        edge_tables: Any = None,
        set_edges: Any = None,
        remove_before: Any = None,
        drop_node_properties: Iterable[str] | str = (),
        drop_edge_properties: Iterable[str] | str = (),
        **keywords: Any,
    ) -> Report:
        """Removes and then adds edges and nodes. Only the changes are written.

        A table of nodes sets the columns that it has, and a null clears one. `set_edges` is a table
        that does so for all edges with the ends and the label of each row.

        In a graph with times, a tuple has its time last. A row of `remove` or `set_edges` with a
        time stands for only the edges at that time. `remove_before` removes all earlier edges.
        """

        def fill(feed: Feed, keywords: Keywords) -> None:
            for of_edges, names in enumerate([drop_node_properties, drop_edge_properties]):
                for one in [names] if isinstance(names, str) else names:
                    if not feed.builder.drop_property(bool(of_edges), one):
                        raise NoSuchPropertyError(f"there is no property {one!r} to drop")
            if expiry := bounds(remove_before, 1, "remove_before"):
                feed.builder.remove_before(expiry)
            if remove_nodes is not None:
                with feed.path_or_one("remove_nodes", remove_nodes, "node"):
                    feed.values("remove_nodes", remove_nodes, {})
            if add_nodes is not None:
                feed.columns("add_nodes", add_nodes)
            if all(one is None for one in (add, remove, node_tables, edge_tables, set_edges)):
                refuse(keywords)
            named = {key: one for key, one in keywords.items() if key != "repeats"}
            if remove is not None:
                ends = {
                    key: one for key, one in named.items() if key not in ("properties", "types")
                }
                with feed.path_or_one("remove", remove, "edge"):
                    feed.edges("remove", remove, ends)
            with feed.path_or_one("add", add, "edge"):
                feed.graph(add, node_tables, edge_tables, keywords)
            if set_edges is not None:
                feed.edges("set_edges", set_edges, named)

        return self._put(name, "graph", keywords, fill, is_update=True)

    def set_node_values(
        self, name: str, property: str, values: Any, nodes: Any = None, **keywords: Any
    ) -> Report:
        """Sets a property of these nodes of a graph, or makes it anew for all in their order.

        The rows of an array of floats with two dimensions are vectors. `None` clears a value.
        """

        def fill(feed: Feed, keywords: Keywords) -> None:
            refuse(keywords)
            graph = self.snapshot().graph(name)
            if nodes is None:
                feed.builder.drop_property(False, property)
            keys = graph.nodes if nodes is None else graph._keys(graph._starts(nodes))
            is_series = is_instance(values, "pandas", "Series")
            table = (
                values.reset_index(drop=True).to_frame(property).assign(**{":ID": keys})
                if is_series
                else {":ID": keys, property: values}
            )
            feed.graph(None, [table], None, {})

        return self._put(name, "graph", keywords, fill, is_update=True)

    def put_map(
        self, name: str, entries: Any, *, compress: bool = False, **keywords: Any
    ) -> Report:
        """Stores a mapping, pairs, bare keys, a table, or the lines of a file.

        `key`, `value` and `score` name the columns of a table or a file. Beside a list of keys,
        `value` and `score` are arrays. `compress` stores the values compressed.
        """
        is_mapping = isinstance(entries, Mapping) and keywords.get("key") is None
        has_values = is_mapping and getattr(entries, "has_values", True)
        if is_mapping and not has_values and not getattr(entries, "has_scores", False):
            entries = iter(entries)

        def fill(feed: Feed, keywords: Keywords) -> None:
            if compress:
                feed.builder.compress()
            feed.entries(entries, keywords)

        with self._lock:
            report = self._put(name, "map", keywords, fill, values=has_values)
            stored = self.snapshot().map(name)
        if (
            stored.nbytes >= _WORTH_COMPRESSING
            and (share := stored._compressible_bytes() / stored.nbytes) >= 1 / 3
        ):
            report.notes.append(
                f"compress=True would save about {min(share, 0.99):.0%} of this map"
            )
        return report

    def update_map(self, name: str, add: Any = None, remove: Any = None, **keywords: Any) -> Report:
        """Removes keys, and then adds or replaces entries.

        A `str` is a path. One key is a list of one: `remove=["alice"]`. Scores come as
        for `put_map`. A key that gets only a value keeps its score, and the other way round.
        """

        def fill(feed: Feed, keywords: Keywords) -> None:
            if remove is not None:
                with feed.path_or_one("remove", remove, "key"):
                    feed.keys(remove, keywords)
            if add is not None:
                with feed.path_or_one("add", add, "key"):
                    feed.entries(add, keywords)

        return self._put(name, "map", keywords, fill, is_update=True)

    def put_set(
        self, name: str, values: Any, universe: int | None = None, **keywords: Any
    ) -> Report:
        """Stores integers below `universe`, from an array, an iterable or a file."""
        return self._put_values(name, "set", values, universe, keywords)

    def update_set(self, name: str, add: Any = None, remove: Any = None, **keywords: Any) -> Report:
        """Removes members, and then adds some."""

        def fill(feed: Feed, keywords: Keywords) -> None:
            for action, values in [("remove", remove), ("add", add)]:
                if values is not None:
                    with feed.path_or_one(action, values, "member"):
                        feed.values(action, values, keywords)

        return self._put(name, "set", keywords, fill, is_update=True)

    def put_multiset(
        self, name: str, values: Any, universe: int | None = None, **keywords: Any
    ) -> Report:
        """Stores integers that may repeat."""
        return self._put_values(name, "multiset", values, universe, keywords)

    def put_prefix_sums(self, name: str, values: Any, **keywords: Any) -> Report:
        """Stores integers in their order."""
        return self._put_values(name, "sums", values, None, keywords)

    def put_bit_vector(self, name: str, bits: Any, **keywords: Any) -> Report:
        """Stores booleans. A number other than 0 is true."""
        if is_array(bits) and np.asarray(bits).dtype == bool:
            bits = np.asarray(sequence(bits)).view(np.uint8)
        return self._put_values(name, "bit-vector", bits, None, keywords)

    def put_set_list(
        self, name: str, sets: Any, universe: int | None = None, **keywords: Any
    ) -> Report:
        """Stores sets of integers, in their order."""
        return self._put(
            name, "set-list", keywords, lambda feed, rest: feed.lists(sets, rest), limit=universe
        )

    def put_tree(self, name: str, paths: Any, arity: int | None = None, **keywords: Any) -> Report:
        """Stores the tree of these paths from the root, whose labels are below `arity`."""
        return self._put(
            name, "tree", keywords, lambda feed, rest: feed.lists(paths, rest), limit=arity
        )

    def remove(self, name: str) -> None:
        """Removes a dataset."""
        with self._turn():
            self._native.remove(name)

    def snapshot(self) -> Snapshot:
        """The store as it would be after a commit."""
        return Snapshot(self._origin, self._native.snapshot())

    def commit(self) -> None:
        """Makes the changes, durably. Ctrl-C stops it unless only the catalog is left to write."""
        with self._turn():
            try:
                self._native.commit()
            finally:
                self.rollback()

    def rollback(self) -> None:
        """Drops the changes, and lets the next writer in."""
        self._has_ended = True
        self._native.rollback()

    def __enter__(self) -> "Transaction":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None and not self._has_ended:
            self.commit()
        self.rollback()

    def __repr__(self) -> str:
        return f"<tersedb.Transaction on {self._origin.path!r}{', ended' * self._has_ended}>"

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """An update starts from the dataset as it is, so nothing may change that before its end."""
        with self._lock:
            if self._is_writing:
                raise Error("the transaction is still reading the input of another change")
            self._is_writing = True
            try:
                yield
            finally:
                self._is_writing = False

    def _put_values(
        self, name: str, kind: str, values: Any, limit: int | None, keywords: Keywords
    ) -> Report:
        return self._put(
            name, kind, keywords, lambda feed, rest: feed.values("add", values, rest), limit=limit
        )

    def _put(
        self,
        name: str,
        kind: str,
        keywords: Keywords,
        fill: Callable[[Feed, Keywords], None],
        is_update: bool = False,
        **shape: Any,
    ) -> Report:
        settings = {key: keywords.pop(key, None) for key in ("layout", "memory", "temp_dir")}
        settings["temp_dir"] = settings["temp_dir"] or self._origin.path
        settings["memory"] = budget(settings["memory"])
        with self._turn(), listening(keywords.pop("progress", None)) as settings["progress"]:
            if is_update:
                builder = _native.Builder.update(kind, settings, self._native.snapshot(), name)
                feed = Feed(builder, lambda: self.snapshot().graph(name).directed)
            else:
                builder = _native.Builder(kind, settings, **shape)
                feed = Feed(builder, lambda: shape.get("directed", True))
            fill(feed, keywords)
            feed.warn()
            *counts, overwritten = self._native.put(name, feed.builder)
            report = Report(feed.notes, *counts)
            if kind == "graph" and report.repeats and not (is_update or feed.has_rule):
                text = f"{report.repeats:,} repeated edges are stored once"
                text += f", {report.conflicts:,} with another weight" if report.conflicts else ""
                report.notes.append(f"{text}; repeats= can keep, count or sum them")
                if report.conflicts:
                    warnings.warn(report.notes[-1], InputWarning, stacklevel=3)
            if overwritten:
                text = f"{overwritten:,} repeated key(s) with another value: the last one wins"
                report.notes.append(text)
                warnings.warn(text, InputWarning, stacklevel=3)
            return report
