"""Builds a graph on Spark's executors, and reads one back as a DataFrame.

Every executor needs this package and pyarrow, and its cloud's credentials in its environment.
"""

from ._read import read_graph, read_nodes
from ._write import write_graph

__all__ = ["read_graph", "read_nodes", "write_graph"]
