"""Functions for actors to run. Actors import them by name, so they cannot live in a test."""

import os
import signal
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from fairwire._runtime.errors import InputError


class Arrays(NamedTuple):
    left: np.ndarray
    right: np.ndarray


def dot(arrays, start, stop):
    return int(arrays.left[start:stop] @ arrays.right[start:stop])


def is_writable(arrays):
    return arrays.left.flags.writeable or arrays.right.flags.writeable


def lies_in_shared_memory(arrays):
    address = arrays.left.ctypes.data
    for region in psutil.Process().memory_maps(grouped=False):
        start, stop = (int(edge, 16) for edge in region.addr.split("-"))
        if start <= address < stop:
            return "s" in region.perms
    return False


def threads():
    import numba
    import polars

    return numba.get_num_threads(), polars.thread_pool_size()


def refuse(message):
    raise InputError(message)


def wait_for(path: Path):
    deadline = time.monotonic() + 60
    while not path.exists():
        if time.monotonic() > deadline:
            raise TimeoutError(path)
        time.sleep(0.01)


def step(wait: Path | None, mark: Path | None):
    if mark:
        mark.touch()
    if wait:
        wait_for(wait)
    return os.getpid()


def square_after_dying_once(number, fuse: Path | None):
    if fuse and not fuse.exists():
        fuse.touch()
        die()
    return number * number


def counts(number, fuse: Path | None = None, stall: Path | None = None):
    """Counts that overflow 32 bits when added. A fuse kills, or a stall holds, the first to try."""
    if fuse and not fuse.exists():
        fuse.touch()
        die()
    if stall and not stall.exists():
        stall.touch()
        wait_for(stall.with_name("released"))
    return np.array([number, 1, 2**32 - 1], np.uint32), -number


def marks(parts, fuse: Path | None):
    """1 for each of these ten parts. A fuse kills the first owner of part 3."""
    square_after_dying_once(0, fuse if 3 in parts else None)
    return np.bincount(parts, minlength=10)


def process_id(parts):
    return os.getpid()


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def node_after_stalling_on(doomed: str, mark: Path):
    import ray

    node = ray.get_runtime_context().get_node_id()
    if node == doomed:
        mark.touch()
        time.sleep(600)
    wait_for(mark)
    return node
