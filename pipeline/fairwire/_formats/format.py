"""Every stored format, and the header by which a file says which one it has.

A version is raised when a key changes its meaning or goes away, not when one is added.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fairwire._runtime.errors import InputError

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"


@dataclass(frozen=True, eq=False)
class Format:
    """A name, a version and its files.

    Attributes:
        name: As its files give it.
        version: The newest that this fairwire reads.
        kind: What messages call the result. Only formats of one kind may share a folder.
        files: Its names in a result folder.
        marks: For each name that shows a folder to hold this format, a pattern that tells it from
            a user's file of that name. It is looked for in the footer of a Parquet file, at the
            start of any other file, and among the names in a subfolder.
    """

    name: str
    version: int
    kind: str
    files: tuple[str, ...] = ()
    marks: Mapping[str, str] = field(default_factory=dict, repr=False)
    version_key: str = "format_version"

    @property
    def noun(self) -> str:
        """The name without its prefix, such as "plan"."""
        return self.name.removeprefix("fairwire-")

    def header(self, version: int | None = None) -> dict[str, Any]:
        """Return the keys that open its JSON, for the newest version or an older one."""
        return {"format": self.name, self.version_key: version or self.version}

    def parse(self, text: str | bytes, origin: str, *, remedy: str) -> dict[str, Any]:
        """Return the content of JSON that has this format, in a version that can be read.

        `remedy` ends the advice of an error, as in "make the plan again".
        """
        try:
            content = json.loads(text)
        except ValueError:
            content = None
        if not isinstance(content, dict) or content.get("format") != self.name:
            raise InputError(
                f"{origin} is damaged, or is not part of a fairwire {self.noun}.",
                advice=f"Restore it, or {remedy}.",
            )
        self.check_version(content.get(self.version_key), origin, remedy=remedy)
        return content

    def check_version(self, version: object, origin: str, *, remedy: str) -> None:
        """Refuse a file that a newer fairwire wrote."""
        if isinstance(version, int) and version > self.version:
            raise InputError(
                f"{origin} has {self.noun} format {version}, but this fairwire reads up to "
                f"format {self.version}.",
                advice=f"Upgrade fairwire, or {remedy}.",
            )


def json_text(content: Mapping[str, Any]) -> str:
    """Return JSON as fairwire stores and prints it. NumPy scalars become plain numbers."""
    return json.dumps(content, indent=2, allow_nan=False, default=lambda value: value.item())


def _declares(name: str) -> str:
    """The pattern of JSON whose first "format" is this. A night's summary holds plans' too."""
    return rf'(?s)\A(?:(?!"format"\s*:).)*+"format"\s*:\s*"{name}"'


SHARD_FILE = r"\d{5,}-[0-9a-f]{12}\.parquet"
DATE = r"\d{4}-\d\d-\d\d"
HISTORY_FILE = rf"(?P<date>{DATE})_(?P<graph>[\w-]+)\.parquet"

STORE = Format(
    "fairwire-store",
    version=2,
    kind="a store",
    files=("manifest.json", "nodes", "edges"),
    marks={"manifest.json": "fairwire-store", "nodes": SHARD_FILE, "edges": SHARD_FILE},
    version_key="version",
)
AUDIT = Format(
    "fairwire-audit",  # audit.json gives only its version
    version=1,
    kind="an audit",
    files=("audit.json", "nodes.parquet", REPORT_FILE),
    marks={"audit.json": r'"(unlabelled_)?pagerank_share"'},
)
PLAN = Format(
    "fairwire-plan",
    version=2,
    kind="a plan",
    files=("plan.parquet", "plan.csv", SUMMARY_FILE, "rounds.parquet", REPORT_FILE),
    marks={
        "plan.parquet": "fairwire-plan",
        "plan.csv": r"\A.*old_(target|neighbour)",
        SUMMARY_FILE: _declares("fairwire-plan"),
    },
)
CHECKPOINT = Format(
    "fairwire-checkpoint",
    version=1,
    kind=PLAN.kind,
    files=("checkpoint.parquet",),
    marks={"checkpoint.parquet": "fairwire-checkpoint"},
)
COMPARISON = Format(
    "fairwire-comparison",
    version=1,
    kind="a comparison",
    files=("comparison.json", "comparison.parquet", "comparison.png", REPORT_FILE),
    marks={
        "comparison.json": _declares("fairwire-comparison"),
        "comparison.parquet": "source_wasserstein",
    },
)
RERANKING = Format(
    "fairwire-reranking",
    version=1,
    kind="a reranking",
    files=("scores.parquet", SUMMARY_FILE, REPORT_FILE),
    marks={"scores.parquet": "fair_score", SUMMARY_FILE: _declares("fairwire-reranking")},
)
NIGHT = Format(
    "fairwire-night",
    version=1,
    kind="nightly results",
    files=(SUMMARY_FILE, REPORT_FILE),
    # Until its first night is published, a job's folder has only the mark of the run.
    marks={SUMMARY_FILE: _declares("fairwire-night"), ".unfinished": DATE},
)
HISTORY = Format(
    "fairwire-history",  # its rows give only their version
    version=1,
    kind=NIGHT.kind,
    files=("history",),
    marks={"history": HISTORY_FILE},
)
# These two are printed and not stored. An applied plan gives only its version.
REWEIGHTING = Format("fairwire-reweighting", version=1, kind="a reweighting")
APPLIED = Format("fairwire-applied", version=1, kind="an applied plan")

FORMATS = STORE, AUDIT, PLAN, CHECKPOINT, COMPARISON, RERANKING, NIGHT, HISTORY
