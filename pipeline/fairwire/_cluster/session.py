"""Decide which Ray the actors run in, and undo only what was done for them."""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import ray

from fairwire._cluster.actor_pool import ActorPool
from fairwire._cluster.address import check_reachable
from fairwire._cluster.embedded import QUIET, embedded_ray, nothing_on_stdout
from fairwire._cluster.health import no_free_cpu, wait_seconds
from fairwire._cluster.worker import start_actors
from fairwire._runtime.cgroups import available_cpus
from fairwire._runtime.errors import FairwireError
from fairwire._runtime.process import environment, exit_on_sigterm, signals_held

_log = logging.getLogger("fairwire")

# Ray sets this for the entry point of a submitted job.
_JOB_VARIABLE = "RAY_JOB_CONFIG_JSON_ENV_VAR"

# The actors of the outermost open pool. Pools inside it borrow them, as they hold the CPUs.
_actors: list[Any] = []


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
