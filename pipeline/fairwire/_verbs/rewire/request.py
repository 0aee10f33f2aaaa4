"""A request for a plan, as the Python API, the command line and job files all make it."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from contextvars import copy_context
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from fairwire._cluster import DriverPool, Pool, check_pool, open_pool
from fairwire._formats import PLAN, check_folder, input_paths, note_inputs
from fairwire._formats.checkpoint import CHECKPOINT_FILE
from fairwire._formats.store import place
from fairwire._graph import Graph, group_labels
from fairwire._input import open_given
from fairwire._options.methods import DEFAULT_METHOD, METHODS
from fairwire._planning.footprint import plan_need
from fairwire._planning.planner import Planner, check_plannable
from fairwire._planning.settings import Settings, forests_needed, option_choices
from fairwire._planning.sources import check_sources, find_source, find_sources
from fairwire._rank import link
from fairwire._results.plan import Plan
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath, locate
from fairwire._verbs.rewire.constraints import ConstraintLists, Constraints, check_fit
from fairwire._verbs.rewire.kept import read_earlier_plan


@dataclass(frozen=True)
class RewireRequest:
    """All of `rewire`'s options, checked as far as they can be before the graph is read."""

    settings: Settings
    constraints: Constraints
    source: str | None = None
    sources: Any = None
    workers: int | None = None
    address: str | None = None
    out: StrPath | None = None
    resume: bool | None = None
    keep: Plan | StrPath | None = None

    @classmethod
    def of(
        cls, *, group: Any, constraints: Constraints | None = None, **options: Any
    ) -> RewireRequest:
        """Sort the keyword arguments of `rewire` into a request."""
        own = {field.name: options.pop(field.name, None) for field in fields(cls)[2:]}
        counts = (options.pop(name, None) for name in ("forests", "epsilon", "delta"))
        forests = forests_needed(*counts)
        options["method"] = _method(options | own)
        settings = Settings(groups=group_labels(group), forests=forests, **options)
        return cls(settings, Constraints() if constraints is None else constraints, **own)

    def __post_init__(self) -> None:
        if not isinstance(self.constraints, Constraints):
            raise InputError("constraints takes a fairwire.Constraints(...).")
        check_fit(self.constraints, self.settings)
        check_sources(self.source, self.sources, self.settings)
        check_pool(self.workers, self.address)
        if self.out is not None:
            check_folder(self.out, PLAN, self._lists())
        elif self.resume:
            raise InputError(
                f"{option('resume')} goes on from the checkpoint in {option('out')}.",
                advice="Give that folder.",
            )

    def run(self, graph: Graph | StrPath) -> Plan:
        """Make the plan for a graph or a store, and save it if asked to."""
        inputs = input_paths([graph, *self._lists()])
        if self.out is not None:
            check_folder(self.out, PLAN, inputs)
        needs_workers = self.settings.described.uses_pool and self.settings.budget != 0
        with ExitStack() as stack:
            graph = open_given(graph, "rewire", stack)
            build = self._planner_builder(graph, stack)
            del graph  # see `Planner`
            if needs_workers and self.workers != 0:
                planner, pool = self._build_while_ray_starts(build, stack)
            else:
                planner, pool = build(), DriverPool()
            del build
            if self.out is not None:
                planner.keep_checkpoints(self.out, resume=bool(self.resume))
            plan = planner.run(pool)
        del planner  # frees the working graph before the plan is saved
        note_inputs(plan, *inputs)
        if self.out is not None:
            plan.save(self.out)
            (locate(self.out) / CHECKPOINT_FILE).remove()
        return plan

    def _lists(self) -> list[Any]:
        """Return the options that may name files. A plan in `keep` may be replaced, so not that."""
        return [self.sources, *vars(self.constraints).values()]

    def _build_while_ray_starts(
        self, build: Callable[[], Planner], stack: ExitStack
    ) -> tuple[Planner, Pool]:
        """Ray's start is mostly a wait for other processes. It needs this thread, for signals.

        It also changes the environment for a while, so `build` must not open the user's files.
        """
        thread = stack.enter_context(ThreadPoolExecutor(1))
        built = thread.submit(copy_context().run, build)
        pool = stack.enter_context(open_pool(self.workers, self.address))
        return built.result(), pool

    def _planner_builder(self, graph: Graph, stack: ExitStack) -> Callable[[], Planner]:
        """Read and check all input, and return the long step that follows."""
        check_plannable(graph, self.settings)
        need = plan_need(graph, self.settings, within_hops=self.constraints.within_hops)
        graph = place(graph, need, stack)
        source = None if self.source is None else find_source(graph, self.source)
        sources = None
        if self.sources is not None:
            sources = find_sources(graph, self.sources, self.settings.seed)
        lists = ConstraintLists(self.constraints, graph)
        resolved = lists.resolve()
        earlier = None if self.keep is None else read_earlier_plan(graph, self.keep, self.settings)

        def build() -> Planner:
            planner = Planner(
                graph,
                self.settings,
                resolved,
                source=source,
                sources=sources,
                earlier=earlier,
                link=partial(
                    link, need=need, stack=stack, workers=self.workers, address=self.address
                ),
            )
            if resolved.stated and not planner.allows_a_move():
                raise lists.refusal(planner.rules)
            return planner

        return build


def _method(options: dict[str, Any]) -> str:
    """Return the method that was named, or else the one that the other options call for."""
    named = options.get("method", DEFAULT_METHOD)
    given = [name for name in ("max_lift", "max_loss", "keep") if options.get(name) is not None]
    if options.get("both_directions"):
        given.append("both_directions")
    bounded = [name for name, method in METHODS.items() if method.is_bounded]
    if named is DEFAULT_METHOD:
        return bounded[0] if given else str(named)
    if given and named in METHODS and named not in bounded:
        raise InputError(
            f"{option('method', named)} does not take {option(given[0])}.",
            advice=f"Leave that out, or use {option_choices('method', bounded)}.",
        )
    return named
