"""What an audit finds. The field names are also the keys of its JSON."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import polars as pl

from fairwire._formats import AUDIT, REPORT_FILE, Content, write_folder
from fairwire._rank.measures import TopCurve
from fairwire._runtime.files import StrPath

_TABLE_FIELDS = (
    "size",
    "population_share",
    "pagerank_share",
    "ratio",
    "difference",
    "target",
    "fair",
)


@dataclass(frozen=True)
class ShareDistribution:
    """How the organic share that nodes give a group is distributed over a set of nodes.

    Attributes:
        nodes: The size of the set.
        unfair_nodes: How many of them give the group less than its target.
        mean: The mean share. The fields after it are quantiles, linearly interpolated.
    """

    nodes: int
    unfair_nodes: int
    mean: float
    min: float
    p05: float
    p25: float
    median: float
    p75: float
    p95: float
    max: float


@dataclass(frozen=True)
class PersonalisedAudit:
    """One group, as seen in the personalised PageRank of every node.

    Attributes:
        members: The organic shares that the group gets from its own nodes.
        others: Those that it gets from all other nodes, unlabelled ones included.
        unfair_nodes: How many nodes, of both sides, give the group less than its target.
        wasserstein: The distance between the two distributions; 0 means both see the group alike.
        error_bound: No node's organic share is further than this from its true value.
    """

    members: ShareDistribution
    others: ShareDistribution
    unfair_nodes: int
    wasserstein: float
    error_bound: float


@dataclass(frozen=True)
class GroupAudit:
    """One group's share of PageRank.

    Attributes:
        size: The number of its nodes.
        population_share: Its size over the number of all nodes.
        pagerank_share: The sum of its nodes' PageRank.
        ratio: PageRank share over population share; 1 is parity.
        difference: PageRank share minus population share; 0 is parity.
        target: The share that counts as fair (φ).
        fair: Whether the share reaches the target, or misses it by at most the error bound.
        personalised: The personalised view, or None where it was not computed.
        top_share: Its part of the top `"10"`, `"100"`, `"1%"` and `"10%"` of the ranking.
        exposure: Its nodes' mean of 1 / log₂(place + 1), over that of all nodes; 1 is parity.
        gini: The Gini coefficient of its nodes' PageRank; 0 means that all have the same.
        chance_range: The low and the high end of the range that its share would fall in, 95 times
            in 100, if the labels were dealt at random.
        inflow: Its share by where it comes from: `restarts`, `sinks`, the links of each of the
            `groups`, and those of `unlabelled` nodes. None where it was not computed.
        outflow: The PageRank that its own links carry.
    """

    size: int
    population_share: float
    pagerank_share: float
    ratio: float
    difference: float
    target: float
    fair: bool
    personalised: PersonalisedAudit | None
    top_share: dict[str, float] = field(default_factory=dict, hash=False)
    exposure: float | None = None
    gini: float | None = None
    chance_range: list[float] = field(default_factory=list, hash=False)
    inflow: dict[str, Any] | None = field(default=None, hash=False)
    outflow: float | None = None


@dataclass(frozen=True, repr=False)
class Audit:
    """The result of `audit`.

    Attributes:
        nodes: The number of nodes.
        edges: The number of directed edges.
        weighted: Whether the walk followed weights.
        sinks: The number of nodes that link to nothing, isolated ones included.
        isolated_nodes: The number of nodes with no edge in either direction.
        unlabelled_nodes: The number of nodes in no group.
        unlabelled_pagerank_share: The PageRank that those nodes hold.
        restart: The restart probability (α).
        error_bound: No PageRank share is further than this from its true value.
        fingerprint: The fingerprint of the graph.
        named_groups: The labels that the caller asked about, if any.
        groups: Every group, by label.
        per_node: One row per node: `id`, `group`, `pagerank`, and `organic_share:LABEL` for each
            group with a personalised view. If groups overlap, `group` holds lists.
        overlapping_nodes: The number of nodes in several groups. Each counts in full for all of
            them, so the shares may add up to more than 1.
        ndkl: How far the groups' mix in the top k is from the population's, averaged over k with
            more weight at the top; 0 is parity at every k. None if groups overlap.
    """

    nodes: int
    edges: int
    weighted: bool
    sinks: int
    isolated_nodes: int
    unlabelled_nodes: int
    unlabelled_pagerank_share: float
    restart: float
    error_bound: float
    fingerprint: str
    named_groups: tuple[str, ...]
    groups: Mapping[str, GroupAudit]
    per_node: pl.DataFrame = field(compare=False)
    overlapping_nodes: int = 0
    ndkl: float | None = None
    _top_curve: TopCurve | None = field(default=None, compare=False)

    @property
    def unfair_groups(self) -> tuple[str, ...]:
        """The groups below their target: among the named ones, or among all if none was named."""
        labels = self.named_groups or self.groups
        return tuple(label for label in labels if not self.groups[label].fair)

    @property
    def table(self) -> pl.DataFrame:
        """A row per group: `group`, and the fields of its `GroupAudit` as far as `fair`."""
        return pl.DataFrame(
            {"group": label, **{name: getattr(group, name) for name in _TABLE_FIELDS}}
            for label, group in self.groups.items()
        )

    def __repr__(self) -> str:
        return (
            f"Audit(nodes={self.nodes:_}, edges={self.edges:_}, groups={len(self.groups):_}, "
            f"unfair_groups={reprlib.repr(self.unfair_groups)})"
        )

    def _repr_html_(self) -> str:
        from fairwire._report.results import cell

        return cell(self, self.table)

    def to_dict(self) -> dict[str, Any]:
        """Everything but `per_node`, as plain values: the content of `audit.json`."""
        values = {one.name: getattr(self, one.name) for one in fields(self) if one.compare}
        values["named_groups"] = list(self.named_groups)
        values["unfair_groups"] = list(self.unfair_groups)
        del values["groups"]  # last, as it is by far the longest
        groups = {label: asdict(group) for label, group in self.groups.items()}
        return {AUDIT.version_key: AUDIT.version, **values, "groups": groups}


def write_audit(result: Audit, out: StrPath, page: str) -> None:
    """Write an audit's files into a folder, all of them or none."""
    files: dict[str, Content] = {
        "audit.json": result.to_dict(),
        "nodes.parquet": result.per_node,
        REPORT_FILE: page,
    }
    write_folder(out, AUDIT, files)
