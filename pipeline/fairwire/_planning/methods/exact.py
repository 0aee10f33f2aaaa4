"""The greedy move by its true gain, certified to lie within a tolerance of the best."""

from __future__ import annotations

from fairwire._planning.editing import Move
from fairwire._planning.field import Field
from fairwire._planning.ledger import Aim, Ledger
from fairwire._planning.searching import Finding, Scores, Searcher
from fairwire_kernels.judge import LEAST_GAIN, PROBE_SHARE

_FREE_TOLERANCE = 1e-7
# Each field's part of the tolerance.
_FIELD_SHARE = (1 - PROBE_SHARE) / 2


class Exact:
    """Searches on the ledger's own fields, and holds them to the accuracy that a proof needs.

    Attributes:
        worst_bound: Over all its moves, the most by which another can have gained more, relatively.
    """

    def __init__(self, ledger: Ledger, aim: Aim, operation: str, tolerance: float) -> None:
        self.worst_bound = 0.0
        self._ledger, self._aim, self._tolerance = ledger, aim, tolerance
        scores = Scores(ledger.flow, ledger.envelope, aim.reach)
        self._searcher = Searcher(ledger.editor, scores, operation)
        self._findings: list[Finding] = []
        self._window = 8
        self._just_relaxed = False

    def choose(self) -> Move | None:
        """Return the next move, or None if no allowed move gains."""
        self._relax()
        free = self._ledger.is_cheap
        sought = min(self._tolerance / 10, _FREE_TOLERANCE) if free else self._tolerance
        while True:
            found = self._searcher.best(sought, break_ties=free)
            if found.upper <= max(found.lower * (1 + self._tolerance), LEAST_GAIN):
                break
            if not self._tighten(found):
                break
        if found.move is None or found.lower * (1 + self._tolerance) < LEAST_GAIN:
            return None
        self.worst_bound = max(self.worst_bound, found.upper / found.lower - 1)
        self._findings.append(found)
        return found.move

    def _tighten(self, found: Finding) -> bool:
        """Cut the error that spoilt the proof; return False if doubles can give no more."""
        allowed, floor = _FIELD_SHARE * self._tolerance, 2e-14 / self._ledger.editor.walk.restart
        slacks = ((self._ledger.flow, found.flow_slack), (self._aim.reach, found.reach_slack))
        culprits = [(field, slack) for field, slack in slacks if slack > allowed] or slacks
        culprits = [(field, slack) for field, slack in culprits if field.error > floor]
        for field, slack in culprits:
            factor = min(max(0.9 * allowed / max(slack, 1e-300), 0.03), 0.8)
            field.set_error(max(field.error * factor, floor))
        if self._just_relaxed:  # that was rash, so look longer next time
            self._window, self._just_relaxed = 2 * self._window, False
        self._findings.clear()
        return bool(culprits)

    def _relax(self) -> None:
        """Loosen a field that the latest proofs had to spare: the cost of a push is 1 / error."""
        if len(self._findings) < self._window:
            return
        ledger, self._just_relaxed = self._ledger, False
        fields: tuple[tuple[Field, float, float], ...] = (
            (
                ledger.flow,
                max(found.flow_slack for found in self._findings),
                ledger.loosest_flow_error,
            ),
            (
                self._aim.reach,
                max(found.reach_slack for found in self._findings),
                ledger.loosest_error,
            ),
        )
        for field, slack, loosest in fields:
            factor = min(0.8 * _FIELD_SHARE * self._tolerance / max(slack, 1e-300), 30)
            if min(field.error * factor, loosest) > 1.3 * field.error:
                field.set_error(min(field.error * factor, loosest))
                self._just_relaxed = True
        self._findings.clear()
