"""The options of a plan, checked before any long work starts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fairwire._options.methods import (
    DEFAULT_METHOD,
    METHODS,
    PAPER_FORESTS,
    REFERENCE_METHOD,
    Method,
    any_of,
    method_names,
)
from fairwire._options.shared import Operation
from fairwire._planning.sampling_effort import (
    SamplingEffort,
    least_effort,
    stated_effort,
)
from fairwire._runtime.errors import InputError, option

DEFAULT_BOUNDS = (2.0, 0.5)  # `max_lift` and `max_loss`
NO_BOUNDS = (math.inf, 1.0)
_MOST_FORESTS = 100_000_000  # their seeds alone take 800 MB


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What decides a plan, besides the graph, its sources and its constraints. See `rewire`."""

    groups: tuple[str, ...]
    budget: int | None = None
    until: float | Literal["parity"] | None = None
    method: str = DEFAULT_METHOD
    operation: Operation = "rewire"
    restart: float = 0.15
    tolerance: float = 1e-3
    forests: int | None = None
    resample_every: int | None = None
    refine: bool = True
    seed: int = 0
    top_k: int = 100
    max_lift: float | None = None
    max_loss: float | None = None
    both_directions: bool = False

    def __post_init__(self) -> None:
        if not self.groups:
            advice = f"Give the one to raise with {option('group')}."
            raise InputError("No group is named.", advice=advice)
        if self.budget is None and self.until is None:
            advice = f"give {option('budget')}, {option('until')} or both."
            raise InputError("Say when to stop:", advice=advice)
        if self.forests is not None and self.forests > _MOST_FORESTS:
            raise InputError(
                f"That asks for {self.forests:,} forests, and the most is {_MOST_FORESTS:,}.",
                advice=f"For the true greedy plan use {option('method', REFERENCE_METHOD)}.",
            )
        if self.operation not in self.described.operations:
            able = [name for name in method_names() if self.operation in METHODS[name].operations]
            raise InputError(
                only_does(self.method, self.described),
                advice=f"Use it with {option_choices('operation', self.described.operations)}, or "
                f"use {option('operation', self.operation)} with {option_choices('method', able)}.",
            )

    @property
    def bounds(self) -> tuple[float, float]:
        """`max_lift` and `max_loss`, as given or by default."""
        lift, loss = DEFAULT_BOUNDS if self.described.is_bounded else NO_BOUNDS
        return (
            lift if self.max_lift is None else self.max_lift,
            loss if self.max_loss is None else self.max_loss,
        )

    @property
    def recorded_bounds(self) -> dict[str, float | None]:
        """The bounds as a summary has them, with None for no bound."""
        pairs = zip(("max_lift", "max_loss"), self.bounds, NO_BOUNDS, strict=True)
        return {name: None if bound == free else float(bound) for name, bound, free in pairs}

    @property
    def described(self) -> Method:
        """The method, as its table describes it."""
        return METHODS[self.method]

    def check_until_fits(self, most_groups: int) -> None:
        """Refuse targets that cannot all be met, if no node is in more of the groups than this."""
        if self.until is None or self.until == "parity":
            return
        if len(self.groups) * self.until > most_groups:
            raise InputError(
                f"{len(self.groups)} groups cannot each have a share of {self.until}.",
                advice=f'Lower {option("until")}, or give "parity".',
            )

    def sampling_effort(self, nodes: int, edges: int) -> SamplingEffort:
        """Return the work of a batch of forests, as given or by default."""
        if self.forests is None and self.refine and self.described.uses_pool:
            effort = least_effort(nodes, edges, self.restart)
        else:
            effort = stated_effort(self.forests or PAPER_FORESTS, nodes, refine=self.refine)
        return effort._replace(period=self.resample_every or effort.period)


def forests_needed(forests: int | None, epsilon: float | None, delta: float | None) -> int | None:
    """Return ψ, if given, or by Hoeffding's bound for an error ε passed with probability δ."""
    if epsilon is None and delta is None:
        return forests
    if forests is not None:
        raise InputError(
            f"{option('forests')} and {option('epsilon')} with {option('delta')} both set ψ.",
            advice="Give only one of them.",
        )
    if epsilon is None or delta is None:
        raise InputError(
            f"{option('epsilon')} and {option('delta')} go together, as in "
            f"{option('epsilon', 0.05)} {option('delta', 0.01)}."
        )
    needed = (math.log(2) - math.log(delta)) / 2 / epsilon / epsilon
    return math.ceil(min(needed, 1e18))  # a tiny ε makes it infinite


def only_does(name: str, method: Method) -> str:
    """Say which operations a method is limited to."""
    return f"{option('method', name)} only {any_of(f'{verb}s' for verb in method.operations)}."


def option_choices(keyword: str, values: Sequence[str]) -> str:
    """Spell an option with alternatives, as in "--method exact or fast"."""
    first = option(keyword, values[0])
    quote = '"' if first.endswith('"') else ""
    return any_of([first, *(f"{quote}{value}{quote}" for value in values[1:])])
