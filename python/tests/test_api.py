"""Holds the package to the names, signatures and base classes of its last release.

`released_api.txt` is what this file prints when it is run with that release installed.
"""

import ast
import inspect
import re
from collections import abc
from pathlib import Path

import pytest

import tersedb

RELEASED = Path(__file__).with_name("released_api.txt")
PROTOCOLS = "array|arrow_c_stream|contains|enter|exit|getitem|iter|len|networkx_backend"
MADE_BY_A_STORE = (tersedb.Snapshot, tersedb.Transaction)


def is_public(name):
    return not name.startswith("_") or re.fullmatch(f"__({PROTOCOLS})__", name)


def parameters(function):
    signature = inspect.signature(function)
    kept = (one for one in signature.parameters.values() if one.name != "self")
    return str(inspect.Signature([one.replace(annotation=one.empty) for one in kept]))


def of_class(name, cls):
    ours = [one for one in cls.__mro__ if one.__module__.startswith("tersedb")]
    for base in cls.__mro__[1:]:
        if issubclass(base, BaseException) or base in (abc.Mapping, abc.Set, tuple):
            yield f"{name} is {base.__name__}", ""
    if inspect.isfunction(cls.__init__) and cls not in MADE_BY_A_STORE:
        yield name, parameters(cls.__init__)
    for member in filter(is_public, {key for one in ours for key in vars(one)}):
        value = getattr(cls, member)
        has_signature = callable(value) and not member.startswith("_")
        yield f"{name}.{member}", parameters(value) if has_signature else ""
    for field in filter(is_public, {key for one in ours for key in inspect.get_annotations(one)}):
        yield f"{name}.{field}", ""


def of_source(name, node):
    """For the modules whose imports are optional extras."""
    if isinstance(node, ast.FunctionDef):
        arguments = node.args
        arguments.args = [one for one in arguments.args if one.arg != "self"]
        for one in ast.walk(arguments):
            one.annotation = None
        yield name.removesuffix(".__init__"), f"({ast.unparse(arguments)})"
    elif isinstance(node, ast.ClassDef):
        yield from ((f"{name} is {ast.unparse(base)}", "") for base in node.bases)
        for member in node.body:
            if isinstance(member, ast.FunctionDef) and (
                is_public(member.name) or member.name == "__init__"
            ):
                yield from of_source(f"{name}.{member.name}", member)


def definitions(path):
    """A module's functions and classes, and those that a package takes from its own modules."""
    for node in ast.parse(path.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node
        elif isinstance(node, ast.ImportFrom) and node.level == 1 and path.stem == "__init__":
            names = {one.name for one in node.names}
            others = definitions(path.with_name(f"{node.module}.py"))
            yield from (one for one in others if one.name in names)


def api():
    """Each public name, with its parameters if it takes any."""
    found = {"__version__": ""} if tersedb.__version__ else {}
    for name in tersedb.__all__:
        value = getattr(tersedb, name)
        found[name] = "" if inspect.isclass(value) else parameters(value)
        found.update(of_class(name, value) if inspect.isclass(value) else ())
        if getattr(tersedb.errors, name, None) is value:
            found[f"errors.{name}"] = ""
    package = Path(tersedb.__file__).parent
    for module, file in [("torch", "torch/__init__.py"), ("spark", "spark/__init__.py")]:
        for node in definitions(package / file):
            found.update(of_source(f"{module}.{node.name}", node) if is_public(node.name) else ())
    for node in definitions(package / "networkx.py"):
        found.update(of_source("networkx.Backend", node) if node.name == "Backend" else ())
    return found


def ways_to_pass(signature):
    """What a caller may rely on, and the parameters that it must give."""
    given = ast.parse(f"def f{signature}: ...").body[0].args
    by_place = given.posonlyargs + given.args
    defaults = dict(zip(reversed(by_place), reversed(given.defaults), strict=False))
    defaults.update(zip(given.kwonlyargs, given.kw_defaults, strict=True))
    ways = {f"*, from {len(by_place)}"} if given.vararg else set()
    ways |= {"**"} if given.kwarg else set()
    required = []
    for place, one in enumerate(by_place + given.kwonlyargs):
        own = [str(place)] * (one in by_place) + [one.arg] * (one not in given.posonlyargs)
        own += [" is ".join(own)] * (len(own) == 2)
        ways.update(own)
        if default := defaults.get(one):
            ways.update(f"{way}={ast.unparse(default)}" for way in own)
        else:
            required.append(set(own))
    return ways, required


def takes_the_same_calls(old, new):
    if not old or not new:
        return old == new
    (old_ways, old_required), (new_ways, new_required) = ways_to_pass(old), ways_to_pass(new)
    was_required = set().union(*old_required)
    return old_ways <= new_ways and all(ways & was_required for ways in new_required)


def test_all_that_was_released_is_there_and_takes_the_same_calls():
    today, broken = api(), []
    for line in RELEASED.read_text("utf-8").splitlines():
        name, bracket, rest = line.partition("(")
        if name not in today or not takes_the_same_calls(bracket + rest, today[name]):
            broken.append(f"{line} is now {today.get(name, 'gone') or 'without parameters'}")
    assert broken == []


@pytest.mark.parametrize(
    ("old", "new", "is_compatible"),
    [
        ("(a)", "(a, b=1, *, c=2, **more)", True),
        ("(a, /, *, b=1)", "(c=0, b=1)", True),
        ("(a, b)", "(b, a)", False),
        ("(a)", "(b)", False),
        ("(a)", "(a, /)", False),
        ("(a)", "(*, a)", False),
        ("(a)", "(a, *, b)", False),
        ("(a=1)", "(a=2)", False),
        ("(a=1)", "(a)", False),
        ("(a, *rest)", "(a, b=1, *rest)", False),
        ("(**more)", "()", False),
        ("", "()", False),
    ],
)
def test_only_additions_are_compatible(old, new, is_compatible):
    assert takes_the_same_calls(old, new) == is_compatible


if __name__ == "__main__":
    print(*(name + signature for name, signature in sorted(api().items())), sep="\n")
