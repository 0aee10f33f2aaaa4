"""The limits on a plan's moves: as users state them, and read into node numbers."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from fairwire._graph import Graph
from fairwire._input import read_nodes, read_pairs
from fairwire._options.methods import METHODS
from fairwire._options.verbs import CONSTRAINTS
from fairwire._planning.rules import ResolvedConstraints
from fairwire._planning.settings import Settings, option_choices
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import redacted
from fairwire._runtime.options import checked, described
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import MoveRules

_ABOUT_TARGETS = ("max_per_target", "blocked_targets", "candidates", "within_hops")
_EXAMPLES = 3


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Limits on the moves of a plan. They combine freely, and a move must pass all of them.

    A list of nodes or pairs is a file (delimited text or Parquet), a data frame, or Python values.
    """

    max_per_source: int | None = None
    max_per_target: int | None = None
    locked_edges: Any = None
    locked_sources: Any = None
    blocked_targets: Any = None
    candidates: Any = None
    min_relevance: float | None = None
    within_hops: int | None = None

    def __post_init__(self) -> None:
        for name, value in checked(CONSTRAINTS, vars(self)).items():
            object.__setattr__(self, name, value)
        if self.min_relevance is not None and self.candidates is None:
            advice = f"Give them with {option('candidates')}."
            raise InputError(f"{option('min_relevance')} filters candidates.", advice=advice)


Constraints.__doc__ = described(Constraints, CONSTRAINTS)


def in_use(constraints: Constraints) -> dict[str, Any]:
    """Return the constraints that are set, as the summary records them."""
    values = {field.name: getattr(constraints, field.name) for field in fields(constraints)}
    return {name: _recorded(value) for name, value in values.items() if value is not None}


def _recorded(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return redacted(value)
    return value if isinstance(value, Real) else "(given in Python)"


def check_fit(constraints: Constraints, settings: Settings) -> None:
    """Refuse constraints that the method or the operation has no use for."""
    used = list(in_use(constraints))
    if used and not settings.described.takes_constraints:
        able = [name for name, method in METHODS.items() if method.takes_constraints]
        because = "is a baseline and " if settings.described.is_baseline else ""
        raise InputError(
            f"{option('method', settings.method)} {because}takes no constraints.",
            advice=f"Leave out {option(used[0])}, or use {option_choices('method', able)}.",
        )
    idle = [name for name in used if name in _ABOUT_TARGETS]
    if idle and settings.operation == "delete":
        raise InputError(
            f"{option(idle[0])} limits new links, and {option('operation', 'delete')} makes none.",
            advice=f"Leave it out, or use {option_choices('operation', ('rewire', 'add'))}.",
        )


class ConstraintLists:
    """Reads the constraints' lists, and remembers enough of them to explain a refusal."""

    def __init__(self, constraints: Constraints, graph: Graph) -> None:
        self._constraints = constraints
        self._graph = graph
        self._facts: list[str] = []

    def resolve(self) -> ResolvedConstraints:
        """Read every list, and check it against the graph."""
        given = self._constraints
        return ResolvedConstraints(
            max_per_source=given.max_per_source,
            max_per_target=given.max_per_target,
            locked_sources=self._nodes("locked_sources"),
            blocked_targets=self._nodes("blocked_targets"),
            locked_edges=self._pairs("locked_edges"),
            candidates=self._pairs("candidates", given.min_relevance),
            within_hops=given.within_hops,
            stated=in_use(given),
        )

    def refusal(self, rules: MoveRules) -> InputError:
        """Return the error for constraints that allow no move at all."""
        facts = list(self._facts)
        if self._constraints.candidates is not None and self._constraints.within_hops:
            facts.append(
                f"{option('within_hops', 2)} leaves {rules.pairs.count.sum():,} candidates"
            )
        why = "; ".join(facts) or "no node is two hops from a node that it could link to"
        return InputError(
            f"The constraints allow no move in this graph of {self._graph.nodes:,} nodes and "
            f"{self._graph.edges:,} edges: {why}. A new link must join two different nodes that "
            "are not linked yet, and its source needs an edge that is free to move.",
            advice="Loosen a constraint.",
        )

    def _nodes(self, name: str) -> Array | None:
        if (listed := getattr(self._constraints, name)) is None:
            return None
        nodes = read_nodes(self._graph, listed, option(name))
        self._note(name, "nodes", nodes)
        return nodes

    def _pairs(self, name: str, least: float | None = None) -> tuple[Array, Array] | None:
        if (listed := getattr(self._constraints, name)) is None:
            return None
        scored = least is not None
        sources, targets, scores = read_pairs(self._graph, listed, option(name), scored=scored)
        if scores is not None and least is not None:
            kept = scores >= least
            fact = (
                f"{option('min_relevance', least)} keeps {kept.sum():,} of {len(kept):,} candidates"
            )
            if len(kept):
                fact += f" (the highest relevance is {scores.max():g})"
            self._facts.insert(0, fact)
            sources = sources[kept]
            targets = targets[kept]
        self._note(name, "pairs", sources, targets)
        return sources, targets

    def _note(self, name: str, noun: str, *columns: Array) -> None:
        rows = zip(*(self._graph.ids.gather(column[:_EXAMPLES]) for column in columns), strict=True)
        examples = ", ".join(" → ".join(f'"{id_}"' for id_ in row) for row in rows)
        fact = f"{option(name)} lists {len(columns[0]):,} {noun}"
        self._facts.append(f"{fact}, such as {examples}" if examples else fact)
