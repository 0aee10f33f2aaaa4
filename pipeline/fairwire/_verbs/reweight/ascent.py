"""Find the least changes of the edges' probabilities that bring a group to its target.

Each round solves σ and η, and takes the changes of least squares whose gain, to first order, closes
the gap. Those are a function of one rate (see the kernels' `shift`). If no rate closes it, the
round is a step of policy iteration, and such rounds end at the most that the limits allow.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from fairwire._rank import SHARE_ERROR, side_by_side
from fairwire._runtime.errors import ConvergenceError
from fairwire._runtime.progress import progress
from fairwire._verbs.reweight.walk import AdjustableWalk
from fairwire_kernels.jit import Array
from fairwire_kernels.linear.sweeps import cut_blocks
from fairwire_kernels.reweighting.shift import Gradient, first_order_gain, gather_reach, shift

T = TypeVar("T")

_OVERSHOOT = 8e-7  # the most; a round aims at half of it, so that an audit finds the target reached
_LEAST_GAIN = 1e-8  # of a step of policy iteration
_FINE_ERROR = 1e-7  # of η, before that gain is believed
_ROUGH_ERROR = 1e-3
# A solve, and the search for the rate, may be off by this part of the gap. Chosen by benchmark.
_GAP_PART = 0.003
# The gradient is kept after this many rounds, so that the rest only adjust the rate.
_GRADIENT_ROUNDS = 10
_MOST_ROUNDS = 200
_MOST_RATES = 60


class Outcome(NamedTuple):
    """Each edge's change of probability, and σ before and after, in working numbers."""

    changes: Array
    before: Array
    after: Array


class Ascent:
    """`members` is in working numbers. No edge changes by more than its entry of `limits`."""

    def __init__(self, walk: AdjustableWalk, members: Array, limits: Array) -> None:
        self._walk, self._members, self._limits = walk, members, limits
        self._changes = np.zeros(len(limits))
        self._pagerank = np.full(walk.nodes, 1 / walk.nodes)
        self._reach = np.full(walk.nodes, members.mean())
        self._gradient = Gradient(np.empty(walk.nodes), np.empty(len(limits)))
        self._blocks = list(pairwise(cut_blocks(walk.out_degree).tolist()))
        self._gain_unit = (1 - walk.restart) / walk.restart  # ∂share/∂P_ij = (q / α) σ_i η_j
        self._rate = 0.0

    def run(self, target: float) -> Outcome:
        """Reach the target, or get as near as the limits allow."""
        share = self._share(SHARE_ERROR)
        before = self._pagerank.copy()
        if share >= target - SHARE_ERROR:
            return Outcome(self._changes, before, before)
        aim = target + _OVERSHOOT / 2
        step = aim - share
        step_size = 1.0  # the part of the gap that a round aims to close
        with progress("Reweighting") as advance:
            for number in range(_MOST_ROUNDS):
                error = _error_for(step)
                if number < _GRADIENT_ROUNDS or self._rate == math.inf:
                    self._update_gradient(error)
                gap = aim - share
                step = self._step(step_size * gap)
                is_highest = self._rate == math.inf and step < _LEAST_GAIN and error == _FINE_ERROR
                share = self._share(_error_for(step))
                if is_highest or abs(aim - share) < _OVERSHOOT / 2:
                    share = self._share(SHARE_ERROR)
                    if abs(aim - share) < _OVERSHOOT / 2 or (is_highest and share < aim):
                        return Outcome(self._changes, before, self._pagerank)
                if (aim - share) * gap < -(gap**2) / 2:  # it overshot, and might swing for ever
                    step_size /= 2
                advance()
        raise ConvergenceError(
            f"The weights did not settle: the share is {abs(target - share):.1e} from the target.",
            advice=f"A restart of {self._walk.restart:g} may be too small: try a larger one.",
        )

    def _share(self, error: float) -> float:
        self._walk.solve_pagerank(self._pagerank, error)
        return float(self._pagerank[self._members].sum())

    def _update_gradient(self, error: float) -> None:
        walk = self._walk
        walk.solve_reach(self._reach, self._members, error)
        # A rough solve may leave a small σ below the least that it can be.
        np.maximum(self._pagerank, walk.restart / walk.nodes, out=self._gradient.pagerank)
        self._in_blocks(partial(gather_reach, walk.outward, self._reach, self._gradient.reach))

    def _step(self, gap: float) -> float:
        """Make the changes that should close the gap, and return what they should gain."""
        gain_of = partial(first_order_gain, self._walk.outward, self._gradient, self._changes)
        held = self._gain_unit * sum(self._in_blocks(gain_of))
        gain = self._find_rate(held + gap, _GAP_PART * abs(gap))
        self._walk.set_changes(self._changes)
        return gain - held

    def _find_rate(self, wanted: float, tolerance: float) -> float:
        """Set the rate and the changes that gain `wanted`, or the most; return their gain.

        The gain is concave in the rate, so Newton's steps from below never pass it.
        """
        gain, derivative = self._shift(self._rate)
        if self._rate == math.inf and gain > wanted:
            gain, derivative = self._shift(0.0)
        for trial in range(_MOST_RATES):
            if abs(wanted - gain) <= tolerance or self._rate == math.inf:
                break
            if trial == 2 and (most := self._shift_fully()) <= wanted:
                self._rate = math.inf
                return most
            if derivative > 0:
                rate = max(self._rate + (wanted - gain) / derivative, self._rate / 4)
            else:
                rate = math.inf if gain < wanted else self._rate / 4
            gain, derivative = self._shift(rate)
        return gain

    def _shift_fully(self) -> float:
        rate = self._rate
        gain, _ = self._shift(math.inf)
        self._rate = rate
        return gain

    def _shift(self, rate: float) -> tuple[float, float]:
        self._rate = rate
        arguments = self._walk.outward, self._gradient, self._limits, rate, self._changes
        sums = np.sum(self._in_blocks(partial(shift, *arguments)), axis=0)
        gain, derivative = (self._gain_unit * sums).tolist()
        return gain, derivative

    def _in_blocks(self, kernel: Callable[[int, int], T]) -> list[T]:
        calls = [partial(kernel, first, last) for first, last in self._blocks]
        return side_by_side(calls, self._walk.nodes_plus_edges)


def _error_for(step: float) -> float:
    return min(max(_GAP_PART * abs(step), _FINE_ERROR), _ROUGH_ERROR)
