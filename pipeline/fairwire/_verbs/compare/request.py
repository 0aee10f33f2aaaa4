"""A request for a comparison: which runs it takes, checked before the graph is read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from fairwire._cluster import check_pool, open_pool
from fairwire._formats import COMPARISON, input_paths, note_inputs
from fairwire._formats.store import StoredGraph, load_whole
from fairwire._graph import Graph, group_code, group_labels, grouping
from fairwire._options.methods import DEFAULT_FORESTS, METHODS, REFERENCE_METHOD, presets
from fairwire._options.shared import Operation
from fairwire._planning.footprint import plan_need
from fairwire._planning.settings import Settings, only_does
from fairwire._planning.sources import check_sources, find_source, find_sources
from fairwire._results.comparison import Comparison
from fairwire._runtime.errors import InputError, current_interface, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.progress import progress
from fairwire._runtime.version import __version__
from fairwire._verbs.compare.run import Run, execute, round_table, score_methods, score_runs


@dataclass(frozen=True, kw_only=True)
class CompareRequest:
    """All of `compare`'s options."""

    group: str
    budget: int
    methods: str | Iterable[str] | None
    seeds: int
    operation: Operation
    source: str | None
    sources: Any
    restart: float
    forests: int
    seed: int
    workers: int | None
    address: str | None
    out: StrPath | None
    max_lift: float | None
    max_loss: float | None

    def __post_init__(self) -> None:
        if len(group_labels(self.group)) != 1:
            raise InputError(
                "compare raises one group.", advice=f"Give a single {option('group')}."
            )
        object.__setattr__(self, "group", group_labels(self.group)[0])
        object.__setattr__(self, "methods", _chosen(self.methods, self.operation))
        for run in self._runs():
            check_sources(self.source, self.sources, run.settings)
        for name, bound in self._given_bounds().items():
            if bound is not None and not self._recorded_bounds():
                raise InputError(
                    f"{option(name)} is for batch, which is not among the methods.",
                    advice=f"Add it with {option('methods', 'batch', flag='--method batch')}.",
                )
        check_pool(self.workers, self.address)

    def run(self, graph: Graph) -> Comparison:
        """Make every plan, and save the comparison if asked to."""
        inputs = input_paths([graph, self.sources])
        size = int(grouping(graph).sizes[group_code(graph, self.group)])
        source = None if self.source is None else find_source(graph, self.source)
        sources = None
        if self.sources is not None:  # drawn once, so that every run has the same problem
            sources = find_sources(graph, self.sources, self.seed)
        fingerprint = graph.fingerprint  # before sharing, so that no run hashes the graph again

        runs = self._runs()
        if isinstance(graph, StoredGraph):  # each run checks the memory where it is made
            needs = (plan_need(graph, run.settings) for run in runs)
            need = max(needs, key=lambda need: need.whole)
            graph = load_whole(graph, need._replace(what="A comparison"))
        outcomes = []
        with open_pool(self.workers, self.address) as pool, progress("Runs", len(runs)) as advance:
            shared = pool.broadcast(graph)
            calls = [(shared, run, source, sources, current_interface()) for run in runs]
            for outcome in pool.map(execute, calls):
                outcomes.append(outcome)
                advance()
        scored = score_runs(outcomes)
        table = score_methods(scored)
        summary = {
            **COMPARISON.header(),
            "version": __version__,
            "share_before": outcomes[0].rounds["share"][0],
            "population_share": size / graph.nodes,
            "methods": {row.pop("method"): row for row in table.to_dicts()},
            "runs": scored.to_dicts(),
            "settings": {
                "group": self.group,
                "group_columns": graph.labels.columns,
                "budget": self.budget,
                "operation": self.operation,
                "restart": self.restart,
                "forests": self._most_forests(graph),
                "seed": self.seed,
                "seeds": self.seeds,
                "source": None if source is None else graph.ids[source],
                "sources": None if sources is None else graph.ids.gather(sources).to_list(),
                **self._recorded_bounds(),
            },
            "fingerprint": fingerprint,
            "nodes": graph.nodes,
            "edges": graph.edges,
            "weighted": graph.weighted,
        }
        comparison = Comparison(table, round_table(outcomes), summary)
        note_inputs(comparison, *inputs)
        if self.out is not None:
            comparison.save(self.out)
        return comparison

    def _most_forests(self, graph: Graph) -> int:
        """Return the largest batch that any run draws."""
        sampling = [run.settings for run in self._runs() if run.settings.described.uses_pool]
        drawn = (one.sampling_effort(graph.nodes, graph.edges).forests for one in sampling)
        return int(max(drawn, default=self.forests))

    def _given_bounds(self) -> dict[str, Any]:
        return {"max_lift": self.max_lift, "max_loss": self.max_loss}

    def _recorded_bounds(self) -> dict[str, float | None]:
        """Return the bounds as a plan's summary has them, or nothing if no run takes any."""
        for run in self._runs():
            if run.settings.described.is_bounded:
                return run.settings.recorded_bounds
        return {}

    def _runs(self) -> list[Run]:
        runs = []
        for name in self.methods or ():
            settings = Settings(
                groups=(self.group,),
                budget=self.budget,
                operation=self.operation,
                restart=self.restart,
                forests=None if self.forests is DEFAULT_FORESTS else self.forests,
                seed=self.seed,
                **presets()[name].settings,
            )
            if settings.described.is_bounded:
                settings = replace(settings, **self._given_bounds())
            if settings.described.is_seeded:
                seeds = range(settings.seed, settings.seed + self.seeds)
                runs += [Run(name, seed, replace(settings, seed=seed)) for seed in seeds]
            else:
                runs.append(Run(name, None, settings))
        return runs


def _chosen(methods: str | Iterable[str] | None, operation: str) -> tuple[str, ...]:
    known = presets()
    described = {name: METHODS[one.settings["method"]] for name, one in known.items()}
    fitting = [name for name in known if operation in described[name].operations]
    if methods is None:
        return tuple(name for name in fitting if known[name].compared_by_default)
    named = group_labels(methods)
    for name in named:
        if name not in fitting:
            raise InputError(
                only_does(name, described[name]),
                advice=f"Use {option('operation', described[name].operations[0])}, or with "
                f"{option('operation', operation)} choose from: {', '.join(fitting)}.",
            )
    return tuple(name for name in known if name == REFERENCE_METHOD or name in named)
