"""Share a kernel's work between the calling thread and whichever pool threads turn up.

Every thread runs the same kernel, which claims numbered tasks until none is left. The caller thus
never waits for a thread that has not started. It waits only for a task that is under way, and
then sleeps, which frees its core for a thread that has lost its own.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import Any, cast

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from fairwire_kernels.jit import Array, helper, no_alloc_kernel

# A board of tasks is int64[tasks + 1]: whether each is finished, and last the number of claims.

_MOST_THREADS = 16
_SPINS = 50_000  # some 30 µs, about what it costs to sleep and wake
_SLEEP_MICROSECONDS = 20

_usleep = cast(Callable[[int], int], types.ExternalFunction("usleep", types.int32(types.uint32)))
_boards: dict[int, Array] = {}  # one for each thread that is inside `run_tasks`


def run_tasks(kernel: Callable[..., None], tasks: int, threads: int, *arguments: Any) -> None:
    """Run `kernel(board, *arguments)` on up to `threads` threads, until all tasks are finished.

    Threads that call this at the same time divide that number between them.
    """
    board = np.zeros(tasks + 1, np.int64)
    try:
        _boards[id(board)] = board
        helpers = min(threads // len(_boards), tasks, _MOST_THREADS) - 1
        with suppress(RuntimeError):  # no thread can start, so the caller does it all
            for _ in range(helpers):
                _pool(os.getpid()).submit(kernel, board, *arguments)
        kernel(board, *arguments)
        if helpers > 0:
            wait_for(board, 0, tasks)
    finally:
        _boards.pop(id(board), None)


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """Return a process's own pool, as a forked child has none of its parent's threads."""
    return ThreadPoolExecutor(_MOST_THREADS - 1, "fairwire")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


@intrinsic
def _atomic_increment(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return builder.atomic_rmw("add", address, context.get_constant(types.int64, 1), "acq_rel")

    return types.int64(array, types.int64), generate


@intrinsic
def _atomic_load(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, arguments), "acquire", 8)

    return types.int64(array, types.int64), generate


_load = cast(Callable[[Array, int], int], _atomic_load)
_increment = cast(Callable[[Array, int], int], _atomic_increment)

# finish(board, task) marks a task as finished, and publishes what it wrote.
finish = _increment


@helper
def claim(board: Array) -> int:
    """Return the lowest task that no thread has taken, or -1."""
    tasks = len(board) - 1
    task = _increment(board, tasks)
    return task if task < tasks else -1


@no_alloc_kernel
def wait_for(board: Array, first: int, end: int) -> None:
    """Return once the tasks from `first` up to `end`, which must be claimed, are finished."""
    spins = 0
    while first < end:
        if _load(board, first):
            first += 1
        elif spins < _SPINS:
            spins += 1
        else:
            _usleep(_SLEEP_MICROSECONDS)
