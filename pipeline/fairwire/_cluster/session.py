"""A pool of Ray actors: which Ray they run in, how many there are, and how they end."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import reduce
from typing import Any, TypeVar, cast

import numpy as np
import ray
from ray.exceptions import RayError

from fairwire._cluster.address import check_reachable
from fairwire._cluster.dispatch import OrderedMap, OwnedMap, OwnedSum, TreeReduction
from fairwire._cluster.embedded import QUIET, embedded_ray, nothing_on_stdout
from fairwire._cluster.health import (
    ActorHealth,
    cluster_failure,
    no_free_cpu,
    require_session,
    wait_seconds,
)
from fairwire._cluster.pool import Array, Calls
from fairwire._cluster.worker import start_actors
from fairwire._runtime.cgroups import available_cpus
from fairwire._runtime.errors import FairwireError
from fairwire._runtime.process import environment, exit_on_sigterm, signals_held

T = TypeVar("T")

_log = logging.getLogger("fairwire")

# Ray sets this for the entry point of a submitted job.
_JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"
_TELL_SECONDS = 1.0  # an actor that is still at abandoned work must not hold up an exit

# The actors of the outermost open pool. Pools inside it borrow them, as they hold the CPUs.
_actors: list[Any] = []


class ActorPool:
    """The `Pool` that runs its calls on Ray."""

    def __init__(self, actors: list[Any]) -> None:
        self.size = len(actors)
        self._health = ActorHealth(actors)

    def close(self) -> None:
        """Stop waiting for the actors that have yet to start."""
        self._health.cancel_pings()

    def broadcast(self, value: T) -> T:
        require_session()
        try:
            return cast(T, ray.put(value))
        except RayError as error:
            raise cluster_failure(error) from error

    def map(
        self,
        function: Callable[..., T],
        calls: Calls,
        on_loss: Callable[[FairwireError], T] | None = None,
    ) -> Iterator[T]:
        return OrderedMap(self._health, function, calls, on_loss).results()

    def map_reduce(
        self, function: Callable[..., tuple[Array, T]], calls: Calls, done: Callable[[T], object]
    ) -> tuple[Array, list[T]]:
        return TreeReduction(self._health, function, list(calls)).total(done)

    def map_owned(
        self, function: Callable[..., T], parts: list[int], *arguments: Any
    ) -> Iterator[tuple[list[int], T]]:
        return OwnedMap(self._health, function, parts, arguments).results()

    def sum_owned(self, function: Callable[..., Array], parts: list[int], *arguments: Any) -> Array:
        results = OwnedSum(self._health, function, parts, arguments).results()
        first, *rest = (summed for _, summed in results)
        total: Array = reduce(np.add, rest, first) if rest else first.copy()
        return total

    def tell(self, function: Callable[..., object], *arguments: Any) -> None:
        if ray.is_initialized():
            answers = [actor.run.remote(function, *arguments) for actor in self._health.free(())]
            with suppress(RayError):
                ray.get(answers, timeout=_TELL_SECONDS)


@contextmanager
def open_actors(workers: int | None, address: str | None, most: int | None) -> Iterator[ActorPool]:
    """Open a pool on Ray, as `open_pool` describes."""
    with ExitStack() as stack:
        if ray.is_initialized():
            if address not in (None, "auto", ray.get_runtime_context().gcs_address):
                _log.warning("This process is already connected to Ray: not using %s.", address)
        else:
            stack.enter_context(exit_on_sigterm())
            stack.enter_context(nothing_on_stdout())
            ray_log = logging.getLogger("ray")
            stack.callback(ray_log.setLevel, ray_log.level)
            if address is None and _JOB_VARIABLE not in os.environ:
                workers = workers or _capped(available_cpus(), most)
                stack.enter_context(embedded_ray(workers))
            else:
                stack.enter_context(_attached(address or "auto"))
        size = _pool_size(workers, most)
        if not _actors:
            stack.callback(_end_actors)
        _actors.extend(start_actors(size - len(_actors)))
        yield stack.enter_context(closing(ActorPool(_actors[:size])))


@contextmanager
def _attached(address: str) -> Iterator[None]:
    check_reachable(address)
    try:
        try:
            with environment({}), exit_on_sigterm():
                ray.init(address=address, **QUIET)
        except Exception as error:
            raise FairwireError(f"Could not join the Ray cluster at {address}: {error}") from error
        yield
    finally:
        with signals_held():
            ray.shutdown()  # only disconnects from a cluster that it did not start


def _pool_size(workers: int | None, most: int | None) -> int:
    # An actor needs a whole CPU on one node. Without any, ask for one: the cluster may yet grow.
    cpus = sum(int(node["Resources"].get("CPU", 0)) for node in ray.nodes() if node["Alive"])
    # After a lost node, an inner pool keeps every actor, or it might get only lost ones.
    limit = max(cpus, len(_actors), 1)
    if workers is not None:
        if workers > limit:
            _log.warning(
                "Ray has %d CPUs: using %d of the %d workers asked for.", cpus, limit, workers
            )
        return min(workers, limit)
    if not cpus:
        return 1
    return _capped(len(_actors) or min(_free_cpus(), limit), most)


def _capped(count: int, most: int | None) -> int:
    return count if most is None else min(count, most)


def _free_cpus() -> int:
    """Wait for a free CPU, and for the count to settle: it lags behind actors that just ended."""
    deadline = time.monotonic() + wait_seconds()
    free = 0
    while True:
        before = free
        free = int(ray.available_resources().get("CPU", 0))
        if free and (free <= before or free == int(ray.cluster_resources()["CPU"])):
            return free
        if not free and time.monotonic() > deadline:
            raise no_free_cpu()
        time.sleep(0.3)


def _end_actors() -> None:
    with signals_held():
        while _actors:
            actor = _actors.pop()
            if ray.is_initialized():
                ray.kill(actor)
