"""Living with numba's runtime: its threads, and the wait for its first compilation."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import numba
from numba.core import event

from fairwire._runtime.cgroups import available_cpus
from fairwire._runtime.progress import notice

Result = TypeVar("Result")

_LEAST_THREADED_SIZE = 400_000  # a pass then takes longer than starting the threads


def thread_count() -> int:
    """How many threads may compute at once. numba's own default overlooks a container's quota."""
    allowed = int(numba.config.NUMBA_NUM_THREADS)
    # `numba.set_num_threads` counts too. It starts numba's own pool, which nothing here needs.
    with suppress(ValueError):  # that pool has not started
        numba.threading_layer()
        allowed = min(allowed, numba.get_num_threads())
    return allowed if "NUMBA_NUM_THREADS" in os.environ else min(allowed, available_cpus())


def side_by_side(calls: Sequence[Callable[[], Result]], nodes_plus_edges: int) -> list[Result]:
    """Run kernels that share nothing on several threads, unless the graph is too small to gain."""
    if nodes_plus_edges < _LEAST_THREADED_SIZE:
        return [call() for call in calls]
    with ThreadPoolExecutor(thread_count()) as threads:
        return list(threads.map(operator.call, calls))


class _FirstCompilation(event.Listener):
    seen = False

    def on_start(self, started: event.Event) -> None:
        if not self.seen:
            self.seen = True
            notice("Compiling kernels. This happens once, and takes up to a minute.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
