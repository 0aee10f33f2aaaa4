"""The threads that read and write shards."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from fairwire._runtime import memory
from fairwire._runtime.cgroups import available_cpus

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_SHARD_BYTES = 48 << 20  # a million weighted edges: as a file, as Arrow, and in Parquet's buffers
_SHARE_OF_MEMORY = 0.25  # the rest is for the caller


def in_threads(
    function: Callable[[Item], Result], shards: Iterable[Item]
) -> Generator[Result, None, None]:
    """`map_ahead` on as many threads as have a CPU, and the memory for a shard."""
    room = int(memory.available_memory() * _SHARE_OF_MEMORY) // _SHARD_BYTES
    return map_ahead(function, shards, max(1, min(_MOST_THREADS, available_cpus(), room)))


def map_ahead(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Generator[Result, None, None]:
    """`map` on threads, taking only one more item than they can work on.

    Waiting work is dropped once an item fails or the user interrupts.
    """
    pool = ThreadPoolExecutor(threads)
    running: deque[Future[Result]] = deque()
    try:
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
