"""Queries in openCypher."""

import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from . import _native
from ._columns import budget
from .errors import QueryWarning, _with_keywords

_ROWS = 1 << 10


class QueryResult:
    """The rows of a query, each a tuple. pyarrow, Polars and DuckDB read them as an Arrow stream.

    A node is a dict of `id`, `labels` and `properties`. An edge is one of `id`, `source`, `target`,
    `label` and `properties`, and a path one of `nodes` and `edges`. In Arrow those are JSON.
    """

    def __init__(self, rows: _native.Rows) -> None:
        self._rows = rows

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._rows.columns

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for first in range(0, len(self._rows), _ROWS):
            yield from self._rows.tuples(first, _ROWS)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.stream()

    def to_pandas(self) -> Any:
        """A copy in pandas. Integers and booleans with gaps get nullable types."""
        import pandas as pd

        def series(values: list[Any]) -> Any:
            kinds = set(map(type, values))
            has_gaps = kinds in ({int, type(None)}, {bool, type(None)})
            return pd.Series(
                pd.array(values) if has_gaps else values, dtype=None if values else object
            )

        rows = list(self)
        columns = {name: series([row[at] for row in rows]) for at, name in enumerate(self.columns)}
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        return f"<tersedb.QueryResult: {len(self):,} rows of {', '.join(self.columns)}>"


class Queries:
    """The part of a `Graph` that answers queries."""

    @cached_property
    def _engine(self) -> _native.Engine:
        graph: Any = self
        return _native.Engine(graph)

    def query(
        self,
        text: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        timeout: float | None = None,
        memory: int | None = None,
    ) -> QueryResult:
        """Runs a read-only query in openCypher. `parameters` has the value of each `$name`.

        It fails after `timeout` seconds, or if its work or its rows need more than `memory` bytes.
        A label or a property that the graph lacks is a `QueryWarning`.
        """
        if timeout is not None and not timeout > 0:
            raise ValueError(f"timeout must be a number of seconds above 0, not {timeout}")
        if not isinstance(parameters, Mapping | None):
            raise TypeError('parameters are a mapping of names to values, such as {"id": 7}')
        given = list(parameters.items()) if parameters else []
        rows, doubts = self._engine.query(text, given, budget(memory), timeout)
        _warn(doubts)
        return QueryResult(rows)

    def explain(self, text: str) -> str:
        """The plan of a query, a step on each line."""
        plan, doubts = self._engine.explain(text)
        _warn(doubts)
        return plan


def _warn(doubts: list[str]) -> None:
    for doubt in doubts:
        warnings.warn(_with_keywords(doubt), QueryWarning, stacklevel=3)
