"""Audit PageRank fairness and plan the edge rewirings that improve it.

What this module exports is the whole public interface. Each name is imported on first use, so
`import fairwire` loads none of the numerical libraries.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fairwire._errors import ConvergenceError, FairwireError, InputError
from fairwire._version import __version__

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
    "Reranking",
    "Reweighting",
    "ShareDistribution",
    "TableReport",
    "__version__",
    "apply",
    "audit",
    "compare",
    "generate",
    "ingest",
    "nightly",
    "read",
    "rerank",
    "reweight",
    "rewire",
]

if TYPE_CHECKING:
    from fairwire._apply import AppliedPlan, apply
    from fairwire._audit import Audit, GroupAudit, PersonalisedAudit, ShareDistribution, audit
    from fairwire._compare.api import compare
    from fairwire._compare.result import Comparison
    from fairwire._generate.api import generate
    from fairwire._graph.model import Graph
    from fairwire._ingest import IngestReport, TableReport, ingest, read
    from fairwire._nightly.api import nightly
    from fairwire._plan.model import Plan
    from fairwire._rerank import Reranking, rerank
    from fairwire._reweight import Reweighting, reweight
    from fairwire._rewire.api import rewire
    from fairwire._rewire.constraints import Constraints
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    _EXPORTS = {
        "_apply": ("AppliedPlan", "apply"),
        "_audit": ("Audit", "GroupAudit", "PersonalisedAudit", "ShareDistribution", "audit"),
        "_compare.api": ("compare",),
        "_compare.result": ("Comparison",),
        "_generate.api": ("generate",),
        "_graph.model": ("Graph",),
        "_ingest": ("IngestReport", "TableReport", "ingest", "read"),
        "_nightly.api": ("nightly",),
        "_rewire.constraints": ("Constraints",),
        "_plan.model": ("Plan",),
        "_rerank": ("Reranking", "rerank"),
        "_reweight": ("Reweighting", "reweight"),
        "_rewire.api": ("rewire",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = value = getattr(_import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
