"""The restart probability (α), which a caller may also give as a damping factor."""

from __future__ import annotations

import logging
from fractions import Fraction

from fairwire._options.shared import DEFAULT_RESTART
from fairwire._runtime.errors import InputError, option

_log = logging.getLogger("fairwire")

# Shares within 1e-9 take a residual of 1e-9 α, which below this is lost in a double's rounding.
# The solver would find that out only after some 10 / α sweeps.
_LEAST = 1e-6


def choose_restart(restart: float | None, damping: float | None) -> float:
    """Return α from whichever of the two options is given."""
    if restart is None or restart is DEFAULT_RESTART:
        return float(DEFAULT_RESTART) if damping is None else _from_damping(damping)
    if damping is not None:
        raise InputError(
            f"{option('damping')} is 1 minus {option('restart')}.", advice="Give only one of them."
        )
    check_restart(restart)
    if restart > 0.5:
        rest = _complement(restart)
        _log.warning(
            f"With {option('restart', restart)} the walk follows a link at only {rest * 100:g}% of "
            f"its steps. A damping factor of {restart} is {option('restart', rest)}, or "
            f"{option('damping', restart)}. If you do mean this restart, "
            f"{option('damping', rest)} gives it without a warning."
        )
    return restart


def check_restart(restart: float) -> None:
    """Refuse a restart probability outside (0, 1), or too small to solve for."""
    problem = f"The restart probability is {restart}."
    if not 0 < restart < 1:
        raise InputError(
            problem, advice="It must lie strictly between 0 and 1; the usual value is 0.15."
        )
    if restart < _LEAST:
        raise InputError(
            f"{problem} That is too small for the solver to finish.",
            advice=f"Give {option('restart')} at least {_LEAST:f}; the usual value is 0.15.",
        )


def _from_damping(damping: float) -> float:
    if not (0 < damping < 1 and _LEAST <= (restart := _complement(damping)) < 1):
        raise InputError(
            f"The damping factor is {damping}.",
            advice=f"It must be over 0 and, for the solver to finish, at most {1 - _LEAST:f}; the "
            "usual value is 0.85.",
        )
    return restart


def _complement(probability: float) -> float:
    """Subtract from 1 in decimal: in binary, 1 - 0.85 is not 0.15."""
    return float(1 - Fraction(str(probability)))
