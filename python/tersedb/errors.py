"""The exceptions, which carry the library's messages."""

import re


class Error(Exception):
    """Anything that tersedb refuses."""


class FileError(Error, OSError):
    """A file cannot be read or written, or is no store or segment."""


class DamagedError(Error):
    """A segment or a catalog does not hold what was written to it."""


class BusyError(Error, TimeoutError):
    """Another writer holds the store."""


class ConflictError(Error):
    """A push, a pull or a build on Spark would have lost somebody's change."""


class InputError(Error, ValueError):
    """An input or a setting cannot be used."""


class OutOfMemoryError(InputError, MemoryError):
    """The work needs more memory than is free."""


class DiskFullError(FileError):
    """A disk or a quota has no room left. Nothing was lost."""


class NoSuchDatasetError(Error, KeyError):
    """No dataset has this name."""

    __str__ = Exception.__str__


class NoSuchPropertyError(InputError, KeyError):
    """No property or node type has this name."""

    __str__ = Exception.__str__


class QueryError(InputError):
    """A query has a mistake, or meets a value that it cannot take. The message shows the place."""


class QueryTimeoutError(Error, TimeoutError):
    """A query took longer than its `timeout`."""


class QueryWarning(UserWarning):
    """A query may not mean what it says, or is slower than it could be."""


class InputWarning(UserWarning):
    """An input was read, but perhaps not as it was meant."""


_ARGUMENTS = {
    "true": "True",
    "false": "False",
    "Column::None": "None",
    "Format::AdjacencyList": '"adjlist"',
    "Format::JsonLines": '"jsonl"',
    "Format::MatrixMarket": '"mtx"',
    "Format::NodeLink": '"json"',
}


def _with_keywords(message: str) -> str:
    """Spells the library's `Input::header(false)` as `header=False`."""

    def spelled(mention: re.Match[str]) -> str:
        name = mention[1].removeprefix("long_").replace("column_type", "types")
        argument = mention[2] or ""
        _, is_variant, variant = argument.partition("::")
        plain = f'"{variant.lower()}"' if is_variant else argument
        return f"{name}={_ARGUMENTS.get(argument, plain)}"

    message = message.replace("`IfExists::Replace`", "replace=True")
    message = message.replace("`Export::nodes_only`", "nodes=True")
    message = message.replace("`QueryOptions::memory`", "memory=")
    message = message.replace("`GraphBuilder::with_reverse`", "a build with reverse=True")
    message = message.replace("`GraphUpdate::new`", "`Transaction.update_graph`")
    message = message.replace("`PreparedQuery::explain`", "`Graph.explain`")
    message = message.replace("`Export::header`", "header=True")
    return re.sub(r"`Input::(\w+)(?:\((.*?)\))?`", spelled, message).replace("`Store::", "`Store.")


def _from_library(name: str, message: str) -> Error:
    error: Error = globals()[name](_with_keywords(message))
    return error
