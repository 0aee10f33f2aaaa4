"""The Ray actor."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

import ray

from fairwire._cluster.pool import Array, add_counts

T = TypeVar("T")

# Holds, as JSON, the caller's values of the variables that the private Ray runs with changed.
CALLER_VARIABLES = "FAIRWIRE_CALLER_VARIABLES"


class SumLost(Exception):
    """The actor has restarted since it began a sum."""


class Worker:
    """Starts without data. All that a restart can lose is one running sum, named by its id."""

    def __init__(self) -> None:
        _restore_caller_variables()
        # Set here and not in a runtime environment, for which Ray would start a fresh process.
        os.environ["POLARS_MAX_THREADS"] = "1"
        if numba := sys.modules.get("numba"):
            numba.set_num_threads(1)
        else:
            os.environ["NUMBA_NUM_THREADS"] = "1"
            import_module("numba")  # now, while the driver solves, and not in the first call
        self._sums: dict[str, Array] = {}

    def ping(self) -> str:
        """Return the node's id, once the actor is running."""
        return str(ray.get_runtime_context().get_node_id())

    def run(self, function: Callable[..., T], *arguments: Any) -> T:
        return function(*arguments)

    def add(
        self, sum_id: str, first: bool, function: Callable[..., tuple[Array, T]], *arguments: Any
    ) -> T:
        """Add a call's counts to the sum, and return the rest of its result."""
        summed = None if first else self.release(sum_id)
        self._sums.clear()
        counts, extra = function(*arguments)
        self._sums[sum_id] = add_counts(summed, counts)
        return extra

    def absorb(self, sum_id: str, counts: Array) -> None:
        """Add another actor's sum."""
        self._sums[sum_id] = add_counts(self.release(sum_id), counts)

    def release(self, sum_id: str) -> Array:
        """Give up the sum."""
        if sum_id not in self._sums:
            raise SumLost
        return self._sums.pop(sum_id)


def _restore_caller_variables() -> None:
    for name, value in json.loads(os.environ.pop(CALLER_VARIABLES, "{}")).items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def start_actors(count: int) -> list[Any]:
    """Ask Ray for actors, without waiting for them."""
    remote = ray.remote(num_cpus=1, max_restarts=-1)(Worker)
    return [remote.remote() for _ in range(count)]
