"""How long a plan of one move at a time will take. This informs the user, and never the plan."""

from __future__ import annotations

import logging
import math
from bisect import bisect_left
from time import monotonic

from fairwire._planning.problem import PlanningProblem
from fairwire._runtime.errors import option
from fairwire._runtime.progress import duration

_log = logging.getLogger("fairwire")

_LONG_SECONDS = 3600.0  # a longer wait gets a warning
# Less than this says little of the rate: kernels are still compiling, and caches are cold.
_LEAST_SECONDS = 30.0
_LEAST_TIMED_ROUNDS = 3
# What a doubling of the rounds gains, over what the doubling before it gained. It is 2 while gains
# hold steady. Less than the least is taken for the end of a few outstanding first moves.
_MOST_GROWTH = 2.0
_LEAST_GROWTH = 1.2
_MOST_DOUBLINGS = 40  # keeps the estimate finite


class Pace:
    """Watches the rounds of one run, and warns once if their end is hours away."""

    def __init__(self, problem: PlanningProblem, resumed_rounds: int, shortfall: float) -> None:
        self._problem = problem
        self._resumed_rounds = resumed_rounds
        self._shortfalls = [shortfall]  # after each round, from round 0
        self._times: list[float] = []  # when each round ended
        method = problem.settings.described
        self._may_warn = not (method.is_baseline or method.is_bounded)

    def after_round(self, shortfall: float) -> int | None:
        """Take in a round, and return how many the whole plan is likely to have, if known."""
        self._shortfalls.append(shortfall)
        self._times.append(monotonic())
        done = self._resumed_rounds + len(self._times)
        settings = self._problem.settings
        ends = [] if settings.budget is None else [settings.budget]
        if settings.until is not None and (left := rounds_left(self._shortfalls)) is not None:
            ends.append(done + left)
        if not ends:
            return None
        total = min(ends)
        if self._may_warn and (seconds := (total - done) * self._round_seconds()) > _LONG_SECONDS:
            self._may_warn = False
            _log.warning(self._warning(total, seconds))
        return total

    def _round_seconds(self) -> float:
        """Return the time of a round in the later half of the run, or 0 if it is too soon."""
        times = self._times
        first = bisect_left(times, (times[0] + times[-1]) / 2)
        rounds = len(times) - 1 - first
        if times[-1] - times[0] < _LEAST_SECONDS or rounds < _LEAST_TIMED_ROUNDS:
            return 0.0
        return (times[-1] - times[first]) / rounds

    def _warning(self, total: int, seconds: float) -> str:
        problem = self._problem
        unit = "moves" if problem.sources is None else "rounds"
        if total == problem.settings.budget:
            end = f"spend its budget of {total:,} {unit}"
        else:
            end = f"reach the target, in roughly {float(f'{total:.2g}'):,.0f} {unit}"
        advice = f"{option('method', 'batch')} makes many moves for each solve, and is far quicker."
        if problem.source is not None or problem.sources is not None:
            advice = f"A lower {option('budget')} ends it sooner."
        return (
            f"At its pace so far, {option('method', problem.settings.method)} needs another "
            f"{duration(seconds)} or so to {end}. {advice}"
        )


def rounds_left(shortfalls: list[float]) -> int | None:
    """Estimate the rounds until nothing is short, if gains go on falling as a power of the round.

    `shortfalls` has one entry for each round so far, from round 0.
    """
    quarter = (len(shortfalls) - 1) // 4
    # Two doublings, from a quarter of the rounds to all of them, give that power.
    first, middle, last = shortfalls[quarter], shortfalls[2 * quarter], shortfalls[4 * quarter]
    earlier_gain = first - middle
    later_gain = middle - last
    if earlier_gain <= 0 or later_gain <= 0:
        return None
    growth = min(max(later_gain / earlier_gain, _LEAST_GROWTH), _MOST_GROWTH)
    # The gains of the doublings to come are a geometric series, which must add up to `last`.
    doublings = math.log(1 + last * (growth - 1) / (later_gain * growth), growth)
    total = round(4 * quarter * 2 ** min(doublings, _MOST_DOUBLINGS))
    return max(int(total) - (len(shortfalls) - 1), 0)
