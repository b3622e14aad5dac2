"""A graph that a spawned worker gets as it is here, whatever a writer has done since."""

import os
import tempfile
import weakref
from multiprocessing import context, reduction
from typing import Any

from .. import _native
from .._graph import Graph
from .._handle import Origin

_Files = list[tuple[Any, bytes | None]]


class Pinned:
    """A worker inherits its open files. Any other pickle of it is that of its graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._files: _Files = []

    def __reduce__(self) -> tuple[Any, ...]:
        if context.get_spawning_popen() is None or os.name != "posix":
            return Pinned, (self.graph,)
        graph = self.graph
        if not self._files:
            self._files = graph._datasets.pin(graph.name, tempfile.gettempdir())
            for descriptor, _ in self._files:
                weakref.finalize(self, os.close, descriptor)
        files = [(reduction.DupFd(descriptor), digest) for descriptor, digest in self._files]
        return _inherit, (graph.name, graph._view, files)


def _inherit(name: str, view: tuple[Any, ...], files: _Files) -> Pinned:
    own = [(inherited.detach(), digest) for inherited, digest in files]
    return Pinned(Graph._open(Origin(""), _native.Datasets.of_pinned(name, own), name, *view))
