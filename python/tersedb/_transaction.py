"""Writing datasets."""

from collections.abc import Callable, Mapping
from typing import Any

from . import _native
from ._graph import Graph
from ._handle import Origin
from ._inputs import Feed, Keywords, Report, is_networkx
from ._progress import listening
from ._snapshot import Snapshot


class Transaction:
    """Changes that happen all at once, or not at all. `Store.write` starts one.

    In a `with` block it commits at the end, and an exception undoes everything. Each method takes
    `layout`, `memory` in bytes, `temp_dir` and `progress`. With a file or a table, it takes the
    command's flags as keywords too, such as `header=True` or `source="from"`.
    """

    def __init__(self, origin: Origin, native: _native.Transaction) -> None:
        self._origin, self._native, self._has_ended = origin, native, False

    def put_graph(
        self,
        name: str,
        edges: Any,
        directed: bool | None = None,
        reverse: bool = False,
        **keywords: Any,
    ) -> Report:
        """Stores a graph, in place of any dataset of that name.

        `edges` is a path or a list of paths, a tuple of two arrays, an iterable of tuples, an Arrow
        stream, a pandas frame, a SciPy sparse array or a NetworkX graph. A tuple is a source, a
        target, and perhaps a label, a weight or both. Beside arrays, `label` and `weight` are
        arrays too, and `nodes` adds those without edges.

        The graph is directed unless `directed` or the input says otherwise. `reverse` stores its
        incoming edges too.
        """
        if directed is None and (is_networkx(edges) or isinstance(edges, Graph)):
            directed = edges.is_directed()
        elif directed and is_networkx(edges):
            edges = edges.to_directed(as_view=True)
        said = {} if directed is None else {"directed": directed}

        def fill(feed: Feed, keywords: Keywords) -> None:
            if isinstance(edges, Graph):
                feed.values("add_nodes", edges.nodes, {})
            feed.edges("add", edges, keywords | said)

        return self._put(name, "graph", keywords, fill, reverse=reverse, **said)

    def update_graph(
        self,
        name: str,
        add: Any = None,
        remove: Any = None,
        *,
        add_nodes: Any = None,
        remove_nodes: Any = None,
        **keywords: Any,
    ) -> Report:
        """Removes and then adds edges and nodes. Only the changes are written."""

        def fill(feed: Feed, keywords: Keywords) -> None:
            if remove_nodes is not None:
                feed.values("remove_nodes", remove_nodes, {})
            if add_nodes is not None:
                feed.columns("add_nodes", add_nodes)
            for action, edges in [("remove", remove), ("add", add)]:
                if edges is not None:
                    feed.edges(action, edges, keywords)

        return self._put(name, "graph", keywords, fill, is_update=True)

    def put_map(self, name: str, entries: Any, **keywords: Any) -> Report:
        """Stores a mapping, pairs, bare keys, or the lines of a file."""
        has_values = isinstance(entries, Mapping) and getattr(entries, "has_values", True)
        if isinstance(entries, Mapping) and not has_values:
            entries = iter(entries)
        return self._put(
            name, "map", keywords, lambda feed, rest: feed.entries(entries, rest), values=has_values
        )

    def update_map(self, name: str, add: Any = None, remove: Any = None, **keywords: Any) -> Report:
        """Removes keys, and then adds or replaces entries."""

        def fill(feed: Feed, keywords: Keywords) -> None:
            if remove is not None:
                feed.values("remove", remove, {k: v for k, v in keywords.items() if k != "values"})
            if add is not None:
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
        self._native.remove(name)

    def snapshot(self) -> Snapshot:
        """The store as it would be after a commit."""
        return Snapshot(self._origin, self._native.snapshot())

    def commit(self) -> None:
        """Makes the changes, durably. Ctrl-C stops it unless only the catalog is left to write."""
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
        with listening(keywords.pop("progress", None)) as settings["progress"]:
            if is_update:
                feed = Feed(_native.Builder.update(kind, settings, self._native.snapshot(), name))
            else:
                feed = Feed(_native.Builder(kind, settings, **shape))
            fill(feed, keywords)
            feed.warn()
            return Report(feed.notes, *self._native.put(name, feed.builder))
