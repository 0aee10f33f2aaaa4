"""The planning methods by name. To add one, give it a file in `_planning/methods/` and a row here.

The file defines `plan(problem: PlanningProblem) -> PlanResult`. A method that makes one move at a
time hands a `Strategy` to `loop.plan_in_rounds`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from fairwire._options.shared import OPERATIONS


class _Unchosen(str):
    """A method's name, told by its identity from the same name as a caller gives it."""


DEFAULT_METHOD: str = _Unchosen("fast")
REFERENCE_METHOD = "exact"  # the one that the others are measured against
PAPER_FORESTS = 1000


class _UnchosenCount(int):
    """Likewise, a number."""


DEFAULT_FORESTS: int = _UnchosenCount(PAPER_FORESTS)  # of `compare`


class Preset(NamedTuple):
    """A method with some settings fixed, which `compare` knows by a name of its own."""

    name: str
    settings: dict[str, Any]
    line: dict[str, Any]
    compared_by_default: bool = False


class Method(NamedTuple):
    """All that the rest of fairwire knows of a method.

    Attributes:
        module: Its file, below `methods/`.
        help: What it does, in words that follow its name.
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

    module: str
    help: str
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


# In the order in which a comparison lists them.
METHODS = {
    "exact": Method(
        module="exact",
        help="takes the certified best move",
        line={"color": "#444444", "linewidth": 3.2},  # wide, as other curves lie right on it
        takes_constraints=True,
    ),
    "fast": Method(
        module="fast",
        help="samples forests on Ray",
        line={"color": "#56B4E9"},
        is_seeded=True,
        takes_constraints=True,
        uses_pool=True,
        presets=(
            Preset(  # only on request: it takes an hour on millions of nodes
                name="fast-paper",
                settings={"resample_every": 1, "refine": False},
                line={"color": "#E69F00", "linestyle": "--"},
            ),
        ),
        memory_factor=1.7,  # for its estimates, and its copy in Ray's object store
        max_nodes=1 << 30,  # `forests.MAX_NODES`
    ),
    "batch": Method(
        module="batch",
        help="makes many moves for each solve, and bounds what any node gains or loses",
        line={"color": "#D55E00"},
        takes_constraints=True,
        takes_sources=False,
        is_bounded=True,
        takes_partitions=True,
        compared_by_default=False,
        memory_factor=1.4,
    ),
    "mfrec": Method(
        module="baselines.mfrec",
        help="makes the best deletion, then the best addition",
        line={"color": "#009E73", "linestyle": "-."},
        operations=("rewire",),
        is_baseline=True,
    ),
    "repbublik": Method(
        module="baselines.repbublik",
        help="links central nodes that are far from the group to it",
        line={"color": "#CC79A7", "linestyle": (0, (5, 1))},
        operations=("rewire",),
        is_baseline=True,
        is_seeded=True,
    ),
    "random": Method(
        module="baselines.random",
        help="draws any legal move",
        line={"color": "#0072B2", "linestyle": ":"},
        is_baseline=True,
        is_seeded=True,
    ),
}


def method_names() -> list[str]:
    """Return the names as `rewire` lists them: the default first."""
    return sorted(METHODS, key=lambda name: name != DEFAULT_METHOD)


def presets() -> dict[str, Preset]:
    """Return what `compare` can run: each method, then its presets. Settings name the method."""
    found = {}
    for name, method in METHODS.items():
        plain = Preset(name, {}, method.line, method.compared_by_default)
        for preset in (plain, *method.presets):
            found[preset.name] = preset._replace(settings={"method": name, **preset.settings})
    return found


def line_styles() -> dict[str, dict[str, Any]]:
    """Return the style of the curve of each method and preset."""
    return {name: preset.line for name, preset in presets().items()}


def overview() -> str:
    """Say what each method does."""
    clauses = []
    for name in method_names():
        kind = ", a baseline," if METHODS[name].is_baseline else ""
        clauses.append(f"{name}{kind} {METHODS[name].help}")
    return "; ".join(clauses) + "."


def any_of(names: Iterable[str]) -> str:
    """Return "a, b or c"."""
    *others, last = names
    return f"{', '.join(others)} or {last}" if others else last
