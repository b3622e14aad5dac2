"""Batches for PyTorch Geometric, sampled from the mapped file.

The `_loaders` ask a `_sampler` for subgraphs of the graph's `_types`, and gather their `_features`.
A worker gets the graph `_pinned`, as it was when its loader was made.
"""

from ._loaders import LinkNeighborLoader, NeighborLoader
from ._sampler import NeighborSampler

__all__ = ["LinkNeighborLoader", "NeighborLoader", "NeighborSampler"]
