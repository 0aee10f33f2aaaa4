"""What became of one graph in a run."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from fairwire._graph import Graph
from fairwire._options.job import STATUSES as STATUSES
from fairwire._results.plan import Plan
from fairwire._runtime.errors import FairwireError
from fairwire._runtime.files import redacted
from fairwire._verbs.nightly.history import SCHEMA
from fairwire._verbs.nightly.job.model import GraphConfig


@dataclass
class GraphRunResult:
    """The graph's part of the summary, its rows of history, and its plan.

    Attributes:
        is_recordable: Whether the audit is complete, so that `tonight` may enter the history.
        view: The graph to repair, where it stays in memory between the audit and the plan.
    """

    summary: dict[str, Any]
    earlier: pl.DataFrame = field(default_factory=SCHEMA.to_frame)
    tonight: pl.DataFrame = field(default_factory=SCHEMA.to_frame)
    is_recordable: bool = False
    view: Graph | None = None
    plan: Plan | None = None

    @classmethod
    def of(cls, config: GraphConfig) -> GraphRunResult:
        """Return a result in which nothing has been found yet."""
        lists = ("notes", "warnings", "breaches", "size_changes", "outdated", "unfinished")
        return cls(
            {
                **dict.fromkeys(("status", "verdict", "fingerprint", "nodes", "edges")),
                **dict.fromkeys(("previous_date", "cause", "plan", "earlier_audit")),
                "plan_pending": False,
                "seconds": 0.0,
                "path": redacted(config.path),
                "thresholds": config.thresholds,
                **{key: [] for key in lists},
                "attributes": {},
            }
        )

    def end(self, status: str, verdict: str) -> GraphRunResult:
        """Give it one of `STATUSES`, and the sentence that explains it."""
        self.summary |= {"status": status, "verdict": verdict}
        return self

    def fail(self, step: str, error: BaseException) -> GraphRunResult:
        """Add the failure of a step to whatever verdict it has. No plan is made after that."""
        reason = str(error)
        if not isinstance(error, FairwireError):  # a defect, of which a report needs the place
            reason = f"{type(error).__name__}: {error}"
            self.summary["traceback"] = "".join(traceback.format_exception(error))
        self.summary["plan_pending"] = False
        return self.end(
            "failed", f"{self.summary['verdict'] or ''} {step} failed: {reason}".strip()
        )
