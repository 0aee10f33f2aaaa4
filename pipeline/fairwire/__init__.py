"""Audit PageRank fairness and plan the edge rewirings that improve it.

What this module exports is the whole public interface. Each name is imported on first use, so
`import fairwire` loads none of the numerical libraries.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from fairwire._runtime.errors import ConvergenceError, FairwireError, InputError
from fairwire._runtime.version import __version__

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
    from fairwire._graph.model import Graph
    from fairwire._input.report import IngestReport, TableReport
    from fairwire._results.applied import AppliedPlan
    from fairwire._results.audit import Audit, GroupAudit, PersonalisedAudit, ShareDistribution
    from fairwire._results.comparison import Comparison
    from fairwire._results.plan import Plan
    from fairwire._results.reranking import Reranking
    from fairwire._results.reweighting import Reweighting
    from fairwire._verbs.apply.api import apply
    from fairwire._verbs.audit.api import audit
    from fairwire._verbs.compare.api import compare
    from fairwire._verbs.generate.api import generate
    from fairwire._verbs.ingest import ingest, read
    from fairwire._verbs.nightly.api import nightly
    from fairwire._verbs.rerank.api import rerank
    from fairwire._verbs.reweight.api import reweight
    from fairwire._verbs.rewire.api import rewire
    from fairwire._verbs.rewire.constraints import Constraints
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    _EXPORTS = {
        "_graph.model": ("Graph",),
        "_input.report": ("IngestReport", "TableReport"),
        "_results.applied": ("AppliedPlan",),
        "_results.audit": ("Audit", "GroupAudit", "PersonalisedAudit", "ShareDistribution"),
        "_results.comparison": ("Comparison",),
        "_results.plan": ("Plan",),
        "_results.reranking": ("Reranking",),
        "_results.reweighting": ("Reweighting",),
        "_verbs.apply.api": ("apply",),
        "_verbs.audit.api": ("audit",),
        "_verbs.compare.api": ("compare",),
        "_verbs.generate.api": ("generate",),
        "_verbs.ingest": ("ingest", "read"),
        "_verbs.nightly.api": ("nightly",),
        "_verbs.rerank.api": ("rerank",),
        "_verbs.reweight.api": ("reweight",),
        "_verbs.rewire.api": ("rewire",),
        "_verbs.rewire.constraints": ("Constraints",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _EXPORTS.items():
            if name in names:
                globals()[name] = value = getattr(_import_module(f"{__name__}.{module}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
