"""Run functions on Ray actors. No other package imports Ray, and this one does so on first use."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral

from fairwire._cluster.address import check_address
from fairwire._cluster.pool import DriverPool, Pool
from fairwire._runtime.errors import InputError
from fairwire._runtime.process import environment


def check_pool(workers: int | None, address: str | None) -> None:
    """Refuse settings that `open_pool` cannot use, without starting or contacting anything."""
    if address is not None:
        if workers == 0:
            raise InputError(
                "workers is 0, which runs without Ray.", advice="Drop it or drop the address."
            )
        check_address(address)


@contextmanager
def open_pool(
    workers: int | None = None, address: str | None = None, *, most: int | None = None
) -> Iterator[Pool]:
    """Open a pool of actors, and on leaving end whatever was started for it.

    The actors run in the first of these that exists: the Ray session that this process already
    has, the cluster at `address`, the cluster of the Ray job that this process belongs to, and a
    private Ray on loopback. A pool opened inside another reuses its session and its actors.

    Args:
        workers: The number of actors. None is one per free CPU; 0 runs here, without Ray.
        address: A running cluster, as `HOST:PORT`, `ray://HOST:PORT` or `auto`.
        most: How many actors the work can keep busy. It applies only where `workers` is None.
    """
    check_pool(workers, address)
    if workers == 0:
        yield DriverPool()
        return

    with environment({}):  # importing Ray sets variables
        from fairwire._cluster.session import open_actors

    with open_actors(None if workers is None else int(workers), address, most) as pool:
        yield pool
