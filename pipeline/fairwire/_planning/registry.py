"""The methods by name. To add one, put a file in `methods/` and change nothing else.

The file's name is the method's. The file defines two things:

    METHOD = Method(help="takes the best move", position=60, line={"color": "#D55E00"})

    def plan(problem: PlanningProblem) -> PlanResult: ...

A method that makes one move at a time hands a `Strategy` to `loop.plan_in_rounds`.

`--help` must not wait for numpy and numba, so `METHOD` is read from the file's text, and the file
is imported only to plan. Its arguments can therefore use no name but `Preset`.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple


class _Unchosen(str):
    """A method's name, told by its identity from the same name as a caller gives it."""


DEFAULT_METHOD: str = _Unchosen("fast")
REFERENCE_METHOD = "exact"  # the one that the others are measured against
OPERATIONS = ("rewire", "add", "delete")


class Preset(NamedTuple):
    """A method with some settings fixed, which `compare` knows by a name of its own."""

    name: str
    settings: dict[str, Any]
    line: dict[str, Any]
    compared_by_default: bool = False


class Method(NamedTuple):
    """All that the rest of fairwire knows of a method.

    Attributes:
        help: What it does, in words that follow its name.
        position: Methods are listed by rising position.
        line: Its curve's style, as matplotlib's keywords. Keep the colours apart for
            colour-blind readers.
        is_baseline: Whether it is only there for comparison, and may make moves that lose.
        is_seeded: Whether its plan depends on the seed.
        takes_sources: Whether it can plan for a personalised PageRank.
        is_bounded: Whether it takes `max_lift`, `max_loss`, `both_directions` and `keep`.
        takes_partitions: Whether it can plan on a graph that no one process holds.
        uses_pool: Whether it needs the workers. Otherwise Ray is not started.
        memory_factor: Its peak memory, over that of the graph and the vectors alone.
        max_nodes: The largest graph that it takes, if there is a limit.
    """

    help: str
    position: int
    line: dict[str, Any]
    operations: tuple[str, ...] = OPERATIONS
    is_baseline: bool = False
    is_seeded: bool = False
    takes_constraints: bool = False
    takes_sources: bool = True
    is_bounded: bool = False
    takes_partitions: bool = False
    uses_pool: bool = False
    compared_by_default: bool = True
    presets: tuple[Preset, ...] = ()
    memory_factor: float = 1.0
    max_nodes: int | None = None


class _Entry(NamedTuple):
    method: Method
    module: str


def methods() -> dict[str, Method]:
    """Return every method, by position."""
    return {name: entry.method for name, entry in _entries().items()}


def method_names() -> list[str]:
    """Return the names as `rewire` lists them: the default first."""
    return sorted(methods(), key=lambda name: name != DEFAULT_METHOD)


def presets() -> dict[str, Preset]:
    """Return what `compare` can run: each method, then its presets. Settings name the method."""
    found = {}
    for name, method in methods().items():
        plain = Preset(name, {}, method.line, method.compared_by_default)
        for preset in (plain, *method.presets):
            found[preset.name] = preset._replace(settings={"method": name, **preset.settings})
    return found


def line_styles() -> dict[str, dict[str, Any]]:
    """Return the style of the curve of each method and preset."""
    return {name: preset.line for name, preset in presets().items()}


def module_of(name: str) -> ModuleType:
    """Import a method's file."""
    return import_module(_entries()[name].module)


def any_of(names: Iterable[str]) -> str:
    """Return "a, b or c"."""
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last


@cache
def _entries() -> dict[str, _Entry]:
    package = import_module(f"{__package__}.methods")
    found = {}
    for folder in map(Path, package.__path__):
        for file in sorted(folder.rglob("*.py")):
            if method := _read_description(file):
                parts = file.relative_to(folder).with_suffix("").parts
                found[file.stem] = _Entry(method, ".".join([package.__name__, *parts]))
    return dict(sorted(found.items(), key=lambda item: item[1].method.position))


def _read_description(file: Path) -> Method | None:
    text = file.read_text(encoding="utf-8")
    if "\nMETHOD = " not in text:  # spares the parsing of files that only support a method
        return None
    for statement in ast.parse(text, file).body:
        match statement:
            case ast.Assign(targets=[ast.Name(id="METHOD")], value=call):
                code = compile(ast.Expression(call), file, "eval")
                method: Method = eval(code, {"Method": Method, "Preset": Preset})
                return method
    return None
