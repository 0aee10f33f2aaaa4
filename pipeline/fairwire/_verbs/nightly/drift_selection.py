"""Choosing the groups whose drift is explained, and fetching what that takes."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from typing import Any

import polars as pl

from fairwire._formats.store import StoredGraph
from fairwire._graph import Graph, grouping
from fairwire._rank import Links
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError
from fairwire._runtime.memory import require_memory
from fairwire._runtime.progress import progress
from fairwire._verbs.audit import Audit
from fairwire._verbs.nightly import checks
from fairwire._verbs.nightly.drift import Drift
from fairwire._verbs.nightly.graph_diff import GraphDiff
from fairwire._verbs.nightly.job.model import GraphConfig
from fairwire._verbs.nightly.shelf import Shelf
from fairwire._verbs.nightly.snapshots import Snapshots
from fairwire_kernels.jit import Array

_MOST_EXPLAINED = 8  # groups of one attribute; each may take a solve


_Group = tuple[str, str]  # an attribute and a label


class Explainer:
    """Sets each group's η aside during the audit, and opens the last night only after that.

    So the two nights are never in memory together with the solver.
    """

    def __init__(
        self,
        config: GraphConfig,
        views: dict[str, Graph],
        last: pl.DataFrame,
        snapshots: Snapshots,
        shelf: Shelf,
    ) -> None:
        self._config = config
        self._views = views
        self._last = last
        self._night = last["date"][0], last["fingerprint"][0]
        self._snapshots = snapshots
        self._shelf = shelf
        self._reaches: dict[_Group, Callable[[], Array]] = {}
        self._shares: dict[_Group, float] = {}
        self._failure: InputError | None = None

    def keep_views(self, attribute: str, audit: Audit) -> None:
        """Take η from the audit's personalised views, which spares a solve each."""
        restart = self._config.restart
        for label in checks.watched(self._config, attribute, audit):
            if (column := f"organic_share:{label}") in audit.per_node.columns:
                reach = (1 - restart) * audit.per_node[column].to_numpy()
                reach[_members(self._views[attribute], label)] += restart
                with suppress(InputError):  # a full disk must not cost the verdict
                    self._reaches[attribute, label] = self._shelf.put(reach)

    def choose(self, links: Links, audits: dict[str, Audit], breached: Collection[_Group]) -> None:
        """Choose the groups, and solve for those without a view. `explain` tells of a failure."""
        self._shares = dict(self._in_order(audits, breached))
        unsolved = [group for group in self._shares if group not in self._reaches]
        try:
            self._snapshots.require(*self._night, self._config.restart)
            with progress("Solving for the drift", len(unsolved)) as advance:
                for attribute, label in unsolved:
                    reach = links.group_reach(_members(self._views[attribute], label)).values
                    self._reaches[attribute, label] = self._shelf.put(reach)
                    advance(1)
        except InputError as error:
            self._failure = error

    def explain(self) -> dict[str, dict[str, Any]]:
        """Return each chosen group's drift. Raises InputError if the last night cannot be had."""
        if self._failure:
            raise self._failure
        restart = self._config.restart
        old = self._snapshots.open(*self._night, columns=[1])
        old_members = dict(self._old_members(old))
        if not old_members:
            return {}
        new = next(iter(self._views.values()))
        require_memory(max(map(costs.DRIFT.of, (old, new))), "Comparing two nights")
        diff = GraphDiff(old, new, self._shelf)
        drift = Drift(diff, self._snapshots.pagerank(*self._night, restart, old.nodes), restart)
        del old
        drifts: dict[str, dict[str, Any]] = {}
        with progress("Explaining the drift", len(old_members)) as advance:
            for group, was in old_members.items():
                attribute, label = group
                members = _members(self._views[attribute], label)
                found = drift.explain(self._reaches[group](), was(), members, self._shares[group])
                drifts.setdefault(attribute, {})[label] = found
                advance(1)
        return drifts

    def _in_order(
        self, audits: dict[str, Audit], breached: Collection[_Group]
    ) -> Iterator[tuple[_Group, float]]:
        """Yield the breached groups first, and then the watched ones whose ratio fell most."""
        for attribute, audit in audits.items():
            ratios = checks.ratios(self._last, attribute)
            order = sorted(
                (
                    (attribute, label) not in breached,
                    audit.groups[label].ratio - ratios.get(label, 0),
                    label,
                )
                for label in checks.watched(self._config, attribute, audit)
            )
            for *_, label in order[:_MOST_EXPLAINED]:
                yield (attribute, label), audit.groups[label].pagerank_share

    def _old_members(self, old: StoredGraph) -> Iterator[tuple[_Group, Callable[[], Array]]]:
        """Read the last night's labels one attribute at a time, where it had them."""
        stored = {label.name for label in old.manifest.labels}
        for attribute, view in self._views.items():
            columns = view.labels.columns
            groups = [group for group in self._shares if group[0] == attribute]
            if groups and set(columns) <= stored:
                is_open = columns == old.labels.columns
                labelled = old if is_open else self._snapshots.open(*self._night, columns=columns)
                for group in groups:
                    yield group, self._shelf.put(_members(labelled, group[1]))
                del labelled


def _members(graph: Graph, label: str) -> Array:
    groups = grouping(graph)
    labels = groups.labels
    return groups.members(labels.index(label) if label in labels else len(labels))
