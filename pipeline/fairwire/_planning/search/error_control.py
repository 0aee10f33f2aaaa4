"""Holding σ and η to the accuracy that a search needs to certify its choice, and to no more."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from fairwire._planning.search.move_search import MoveSearch, SearchResult
from fairwire._rank.incremental import ErrorLimits, IncrementalVector, ShareTracker
from fairwire_kernels.search.evaluate_move import COLUMN_TOLERANCE_PART, LEAST_GAIN

_VECTOR_PART = (1 - COLUMN_TOLERANCE_PART) / 2  # each vector's part of the tolerance
_LEAST_RESIDUAL = 2e-14  # about what doubles can reach
_TINY = 1e-300  # stands in for zero as a divisor
# The rest were chosen by benchmark. Both directions aim a little under the error allowed.
_TIGHTEN_MARGIN = 0.9
_LOOSEN_MARGIN = 0.8
_LEAST_TIGHTEN_FACTOR = 0.03
_MOST_TIGHTEN_FACTOR = 0.8
_LEAST_LOOSEN_FACTOR = 1.3
_MOST_LOOSEN_FACTOR = 30
# Loosening may have to be undone, at the price of a solve. It waits until pushes have cost as much.
_WINDOW_ROUNDS = 8
_WINDOW_PASSES = 3.0


@dataclass
class _Window:
    """The rounds since a vector's error was last considered."""

    work: float  # the vector's, at the start
    rounds: int = 0
    relative_error: float = _TINY  # the most that the vector put on a chosen move's gain


class ErrorController:
    """Tightens a vector that spoils a certificate, and loosens one that has accuracy to spare.

    A push costs about 1 / error, so this decides the speed of a long plan. `limits` gives the
    most that the errors of the two `vectors`, σ and η, may be.
    """

    def __init__(
        self,
        search: MoveSearch,
        tracker: ShareTracker,
        vectors: tuple[IncrementalVector, IncrementalVector],
        limits: Callable[[], ErrorLimits],
        tolerance: float,
    ) -> None:
        self._search = search
        self._notify = tracker.note_change
        self._vectors = vectors
        self._limits = limits
        self._tolerance = tolerance
        self._windows = [_Window(vector.work) for vector in vectors]

    def best(self, cheap_tolerance: float | None) -> SearchResult | None:
        """Return a move within the tolerance of the best, or None if no allowed move gains.

        Where that costs little, `cheap_tolerance` is a far smaller one to try for, with ties broken
        by id: equal moves lead to unequal later gains, so rounding must not choose between them.
        """
        self._loosen()
        sought = min(self._tolerance / 10, cheap_tolerance) if cheap_tolerance else self._tolerance
        while True:
            found = self._search.best(sought, break_ties=cheap_tolerance is not None)
            tolerated = found.gain_low * (1 + self._tolerance)
            is_certified = found.gain_high <= max(tolerated, LEAST_GAIN)
            if is_certified or not self._tighten(found):
                break
        if found.move is None or tolerated < LEAST_GAIN:
            return None
        for window, relative_error in zip(self._windows, found.relative_errors, strict=True):
            window.rounds += 1
            window.relative_error = max(window.relative_error, relative_error)
        return found

    def _tighten(self, found: SearchResult) -> bool:
        """Cut the error that spoilt the certificate; return False if doubles can give no more."""
        allowed = _VECTOR_PART * self._tolerance
        least_error = _LEAST_RESIDUAL / self._vectors[0].working.restart
        both = list(zip(self._vectors, found.relative_errors, strict=True))
        too_loose = [(vector, error) for vector, error in both if error > allowed] or both
        too_loose = [(vector, error) for vector, error in too_loose if vector.error > least_error]
        for vector, relative_error in too_loose:
            factor = _TIGHTEN_MARGIN * allowed / max(relative_error, _TINY)
            factor = min(max(factor, _LEAST_TIGHTEN_FACTOR), _MOST_TIGHTEN_FACTOR)
            vector.set_error(max(vector.error * factor, least_error), self._notify)
        self._windows = [_Window(vector.work) for vector in self._vectors]
        return bool(too_loose)

    def _loosen(self) -> None:
        for index, (vector, window) in enumerate(zip(self._vectors, self._windows, strict=True)):
            if window.rounds < _WINDOW_ROUNDS or vector.work < window.work + _WINDOW_PASSES:
                continue
            factor = _LOOSEN_MARGIN * _VECTOR_PART * self._tolerance / window.relative_error
            error = min(vector.error * min(factor, _MOST_LOOSEN_FACTOR), self._limits()[index])
            if error > _LEAST_LOOSEN_FACTOR * vector.error:
                vector.set_error(error, self._notify)
            self._windows[index] = _Window(vector.work)
