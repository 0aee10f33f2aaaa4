"""Audit PageRank fairness and plan the edge rewirings that improve it.

What this module exports is the whole public interface. Each name is imported on first use, so
`import fairwire` loads none of the numerical libraries.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fairwire._errors import ConvergenceError, FairwireError, InputError

# Written out, because a copy that Ray ships to a cluster has no package metadata.
__version__ = "0.1.0"

__all__ = [
    "AppliedPlan",
    "Audit",
    "Comparison",
    "Constraints",
    "ConvergenceError",
    "FairwireError",
    "Graph",
    "GroupAudit",
    "IngestReport",
    "InputError",
    "PersonalisedAudit",
    "Plan",
    "ShareDistribution",
    "TableReport",
    "__version__",
    "apply",
    "audit",
    "compare",
    "generate",
    "ingest",
    "read",
    "rewire",
]

if TYPE_CHECKING:
    from fairwire._applying import AppliedPlan, apply
    from fairwire._audit import Audit, GroupAudit, PersonalisedAudit, ShareDistribution, audit
    from fairwire._comparing.compare import compare
    from fairwire._comparing.comparison import Comparison
    from fairwire._generate import generate
    from fairwire._graph import Graph
    from fairwire._ingest import IngestReport, TableReport, ingest, read
    from fairwire._planning.constraints import Constraints
    from fairwire._planning.plan import Plan
    from fairwire._planning.rewire import rewire
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    _EXPORTS = {
        "_applying": ("AppliedPlan", "apply"),
        "_audit": ("Audit", "GroupAudit", "PersonalisedAudit", "ShareDistribution", "audit"),
        "_comparing.compare": ("compare",),
        "_comparing.comparison": ("Comparison",),
        "_generate": ("generate",),
        "_graph": ("Graph",),
        "_ingest": ("IngestReport", "TableReport", "ingest", "read"),
        "_planning.constraints": ("Constraints",),
        "_planning.plan": ("Plan",),
        "_planning.rewire": ("rewire",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = value = getattr(_import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
