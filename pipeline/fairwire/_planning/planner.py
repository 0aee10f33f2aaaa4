"""One plan from start to end: pose the problem, have the method solve it, and sum up."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from dataclasses import asdict, replace
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np
import polars as pl

from fairwire._cluster import Pool
from fairwire._formats import PLAN
from fairwire._formats.plan import format_version
from fairwire._graph import Graph, digests, group_code, grouping, most_memberships
from fairwire._options.methods import PAPER_FORESTS, REFERENCE_METHOD
from fairwire._planning.checkpoint import CheckpointStore
from fairwire._planning.outcome import outcome
from fairwire._planning.planned_moves import move_table, renumbered
from fairwire._planning.problem import EarlierPlan, PlanningProblem, PlanResult
from fairwire._planning.rules import (
    UNCONSTRAINED,
    ResolvedConstraints,
    allows_a_move,
    move_rules,
    rules_digest,
)
from fairwire._planning.sampling_effort import SamplingEffort
from fairwire._planning.settings import Settings
from fairwire._rank import Links, WorkingGraph
from fairwire._rank.incremental import AccuracyPolicy, Group
from fairwire._rank.measures import new_links, side_effects
from fairwire._results.plan import Plan
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.version import __version__
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import ROW_MEAN

ACCURACY = AccuracyPolicy()


class Planner:
    """A plan that is ready to start. `run` does the long work, once.

    `check_plannable` comes first. `source` and `sources` are the graph's node numbers. The graph
    itself is not kept: if the caller lets go of it too, its edges are freed. `link` makes its
    links from it and the restart probability.
    """

    def __init__(
        self,
        graph: Graph,
        settings: Settings,
        constraints: ResolvedConstraints = UNCONSTRAINED,
        *,
        source: int | None = None,
        sources: Array | None = None,
        earlier: EarlierPlan | None = None,
        link: Callable[[Graph, float], Links] = WorkingGraph,
    ) -> None:
        self._started = perf_counter()
        self._settings = settings
        self._source = source
        self._sources = sources
        self._earlier = earlier
        codes = [group_code(graph, label) for label in settings.groups]
        self._working = link(graph, settings.restart)
        if settings.both_directions:
            _check_symmetric(graph, self._working)
        self.rules = move_rules(self._working, constraints)
        self._ids = graph.ids
        self._grouping = grouping(graph)
        self._groups = list(map(self._group, settings.groups, codes))
        self._caps_targets = constraints.max_per_target is not None
        self._provenance = self._describe(graph, constraints)
        self._checkpoints = CheckpointStore(self._working)
        self._pagerank = self._working.pagerank().values

    def allows_a_move(self) -> bool:
        """Tell whether the graph and the constraints allow any move."""
        return allows_a_move(self._working, self.rules, self._settings.operation)

    def keep_checkpoints(self, folder: StrPath, *, resume: bool) -> None:
        """Have `run` save its progress in a folder and, with `resume`, go on from what is there."""
        self._checkpoints.open(folder, resume=resume)
        # A checkpoint of a version whose default was the paper's ψ goes on with that.
        if self._settings.forests is None and self._checkpoints.saved_forests == PAPER_FORESTS:
            self._settings = replace(self._settings, forests=PAPER_FORESTS)
        self._checkpoints.claim(self._identity())

    def run(self, pool: Pool) -> Plan:
        """Make the plan."""
        settings = self._settings
        problem = self._problem(pool)
        method = import_module(f"fairwire._planning.methods.{settings.described.module}")
        prepared = perf_counter()
        result: PlanResult = method.plan(problem)
        planned = perf_counter()

        moves = renumbered(result.moves, self._working.to_graph_number)
        before = self._pagerank
        after = result.pagerank if len(moves) else before
        if after is None:
            after = self._working.pagerank(guess=before).values
        shares_before = result.shares_before or self._global_shares(before)
        shares_after = result.shares_after or self._global_shares(after)
        if len(moves) and self._sources is None:  # the table ends on the summary's solved share
            moves["share_after"][-1] = shares_after[moves["beneficiary"][-1]]
        weighted = self._provenance["weighted"]
        table = move_table(self._ids, moves, settings.groups, self._sources, weighted=weighted)
        table = table.with_columns(**result.columns)
        effects = side_effects(
            self._ids, self._grouping, before, after, settings.groups, settings.top_k
        )
        is_free = not self._caps_targets and math.isinf(settings.bounds[0])
        could_cap = settings.described.takes_constraints and is_free
        effects["new_links"] = new_links(table, warn=could_cap)
        summary = {
            **PLAN.header(format_version(self._provenance["settings"])),
            "version": __version__,
            **outcome(problem, result, shares_before, shares_after),
            **self._kept_figures(table),
            "side_effects": effects,
            **self._provenance,
            "settings": self._recorded_settings(),
            "resumed_steps": len(self._checkpoints.saved.moves),
            "timings": {
                "prepare": prepared - self._started,
                "plan": planned - prepared,
                "total": perf_counter() - self._started,
            },
        }
        return Plan(table, summary, result.rounds)

    def _identity(self) -> dict[str, Any]:
        settings = self._recorded_settings()
        rules = rules_digest(self.rules) if settings.pop("constraints") else None
        del settings["group_columns"]  # the fingerprint covers the labels, whatever their name
        if self._earlier is not None:  # like a constraint's list, a file may change under its name
            settings["keep"] = hashlib.sha256(self._earlier.moves.tobytes()).hexdigest()
        if settings["forests"] != PAPER_FORESTS:  # the same ψ, if given, would get fewer sweeps
            settings["forests"] = self._settings.forests
        return {"fingerprint": self._provenance["fingerprint"], **settings, "rules": rules}

    def _effort(self) -> SamplingEffort:
        effort = self._settings.sampling_effort(self._working.nodes, self._provenance["edges"])
        return effort if self._sources is None else effort._replace(period=1)

    def _recorded_settings(self) -> dict[str, Any]:
        effort = self._effort()
        drawn = {"forests": effort.forests, "resample_every": effort.period}
        return {**self._provenance["settings"], **drawn}

    def _problem(self, pool: Pool) -> PlanningProblem:
        numbers = self._working.to_working_number
        kept = None
        if self._earlier is not None:
            nodes = self._earlier.moves
            kept = np.where(nodes == ROW_MEAN, nodes, numbers[nodes])
        return PlanningProblem(
            links=self._working,
            rules=self.rules,
            groups=self._groups,
            source=None if self._source is None else int(numbers[self._source]),
            sources=None if self._sources is None else numbers[self._sources],
            kept=kept,
            pagerank=self._pagerank,
            settings=self._settings,
            effort=self._effort(),
            accuracy=ACCURACY,
            checkpoints=self._checkpoints,
            pool=pool,
        )

    def _kept_figures(self, table: pl.DataFrame) -> dict[str, Any]:
        if self._earlier is None:
            return {}
        kept = int(table["kept"].sum())
        return {"earlier_steps": self._earlier.steps, "kept_steps": kept}

    def _group(self, label: str, code: int) -> Group:
        until = self._settings.until
        parity = int(self._grouping.sizes[code]) / self._working.nodes
        target = parity if until is None or until == "parity" else float(until)
        return Group(label, self._grouping.members(code)[self._working.to_graph_number], target)

    def _global_shares(self, pagerank: Array) -> list[float]:
        pagerank = pagerank[self._working.to_graph_number]
        return [float(pagerank[group.members].sum()) for group in self._groups]

    def _describe(self, graph: Graph, constraints: ResolvedConstraints) -> dict[str, Any]:
        settings = self._settings
        recorded = asdict(settings) | {
            "groups": list(settings.groups),
            "group_columns": graph.labels.columns,
            "source": None if self._source is None else graph.ids[self._source],
            "sources": None if self._sources is None else graph.ids.gather(self._sources).to_list(),
            **settings.recorded_bounds,
            "keep": None if self._earlier is None else self._earlier.name,
            "constraints": dict(constraints.stated),
        }
        return {
            "settings": recorded,
            "fingerprint": graph.fingerprint,
            "structure_digest": digests(graph)[0],
            "nodes": graph.nodes,
            "edges": graph.edges,
            "weighted": graph.weighted,
        }


def _check_symmetric(graph: Graph, working: Links) -> None:
    if edge := working.one_way_edge():
        source, target = (graph.ids[node] for node in edge)
        alike = " of the same weight" if graph.weighted else ""
        raise InputError(
            f'{option("both_directions")} needs a symmetric graph, but "{source}" links to '
            f'"{target}" with no link back{alike}.',
            advice=f"If the file lists each pair once, read it with {option('undirected', True)}.",
        )


def check_plannable(graph: Graph, settings: Settings) -> None:
    """Refuse groups, targets or a size that the method cannot take, before any long work."""
    codes = [group_code(graph, label) for label in settings.groups]
    settings.check_until_fits(most_memberships(map(grouping(graph).members, codes)))
    method = settings.described
    chosen = option("method", settings.method)
    if method.max_nodes is not None and graph.nodes > method.max_nodes:
        raise InputError(
            f"{chosen} takes up to {method.max_nodes:,} nodes.",
            advice=f"Use {option('method', REFERENCE_METHOD)}.",
        )
