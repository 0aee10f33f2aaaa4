"""The options of a plan, checked before any long work starts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal

from fairwire._planning.registry import (
    DEFAULT_METHOD,
    METHODS,
    OPERATIONS,
    REFERENCE_METHOD,
    Method,
    any_of,
    method_names,
)
from fairwire._planning.sampling_effort import (
    PAPER_FORESTS,
    SamplingEffort,
    least_effort,
    stated_effort,
)
from fairwire._rank import check_restart
from fairwire._runtime.errors import InputError, option

Operation = Literal["rewire", "add", "delete"]


class _DefaultForests(int):
    """Equal to the number that `compare` has as its default, yet told from a given one by `is`."""


DEFAULT_FORESTS: int = _DefaultForests(PAPER_FORESTS)
DEFAULT_BOUNDS = (2.0, 0.5)  # `max_lift` and `max_loss`
NO_BOUNDS = (math.inf, 1.0)
_MOST_FORESTS = 100_000_000  # their seeds alone take 800 MB
_LEAST_COUNTS = {"budget": 0, "forests": 1, "resample_every": 1, "seed": 0, "top_k": 1}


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
        for name, least in _LEAST_COUNTS.items():
            check_count(name, getattr(self, name), least)
        if self.forests is not None and self.forests > _MOST_FORESTS:
            raise InputError(
                f"That asks for {self.forests:,} forests, and the most is {_MOST_FORESTS:,}.",
                advice=f"For the true greedy plan use {option('method', REFERENCE_METHOD)}.",
            )
        check_restart(self.restart)
        _check_fraction("tolerance", self.tolerance, "0.001")
        if self.until is not None and self.until != "parity":
            _check_fraction("until", self.until, '0.4, or "parity"')
        check_choice("method", self.method, method_names())
        check_choice("operation", self.operation, OPERATIONS)
        if self.operation not in self.described.operations:
            able = [name for name in method_names() if self.operation in METHODS[name].operations]
            raise InputError(
                only_does(self.method, self.described),
                advice=f"Use it with {option_choices('operation', self.described.operations)}, or "
                f"use {option('operation', self.operation)} with {option_choices('method', able)}.",
            )

        _check_bounds(*self.bounds)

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
        """The method, as the registry describes it."""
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
    _check_fraction("epsilon", epsilon, "0.05")
    _check_fraction("delta", delta, "0.01")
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


def check_count(keyword: str, value: object, least: int) -> None:
    """Refuse a value that is neither None nor a whole number of at least `least`."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if value is not None and not (is_whole and int(str(value)) >= least):
        advice = f"Give a whole number, {least} or more."
        raise InputError(f"{option(keyword)} is {value!r}.", advice=advice)


def check_choice(keyword: str, value: object, choices: Sequence[str]) -> None:
    """Refuse a value that is not one of the choices."""
    if value not in choices:
        advice = f"Choose one of: {', '.join(choices)}."
        raise InputError(f"{option(keyword)} is {value!r}.", advice=advice)


def _check_bounds(max_lift: object, max_loss: object) -> None:
    if not (isinstance(max_lift, Real) and float(max_lift) > 1):
        raise InputError(
            f"{option('max_lift')} is {max_lift!r}.",
            advice="Give a factor above 1, such as 2 to let a node's PageRank double, or inf.",
        )
    is_number = isinstance(max_loss, Real) and not isinstance(max_loss, bool)
    if not (is_number and 0 < float(str(max_loss)) <= 1):
        raise InputError(
            f"{option('max_loss')} is {max_loss!r}.",
            advice="Give a part above 0, such as 0.5 to let a node's PageRank halve, or 1.",
        )


def _check_fraction(keyword: str, value: object, example: str) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        advice = f"Give a number strictly between 0 and 1, such as {example}."
        raise InputError(f"{option(keyword)} is {value!r}.", advice=advice)
