"""Spread calls over Ray actors.

An actor gets a call only after it has answered a ping, and a call whose actor is lost goes to the
next free one. Ray's own retries would wait for the same actor, for ever if its node is gone and
the others are full.
"""

from __future__ import annotations

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar, cast

import ray
from ray.exceptions import OutOfMemoryError, RayActorError, RayError, RayTaskError

from fairwire._cluster.pool import call_failure
from fairwire._errors import FairwireError

T = TypeVar("T")

# How many calls per actor may be started but not yet yielded. It bounds the memory of results
# that wait behind a slow call.
_CALLS_AHEAD = 4
_ATTEMPTS = 4
# How long to wait while no actor at all is running; enough for a cluster to replace a node.
_PATIENCE_SECONDS = 300.0


class Worker:
    """Holds no data, so a restart loses nothing."""

    def __init__(self) -> None:
        # Set here and not in a runtime environment, for which Ray would start a fresh process.
        os.environ["POLARS_MAX_THREADS"] = "1"
        if numba := sys.modules.get("numba"):
            numba.set_num_threads(1)
        else:
            os.environ["NUMBA_NUM_THREADS"] = "1"

    def ping(self) -> None:
        """Return once the actor is running."""

    def run(self, function: Callable[..., T], *arguments: Any) -> T:
        return function(*arguments)


def start_actors(count: int) -> list[Any]:
    """Ask Ray for actors, without waiting for them."""
    remote = ray.remote(num_cpus=1, max_restarts=-1)(Worker)
    return [remote.remote() for _ in range(count)]


@dataclass
class _Call:
    position: int
    arguments: tuple[Any, ...]
    attempts: int = 0


class ActorPool:
    """A `Pool` of Ray actors."""

    def __init__(self, actors: list[Any]) -> None:
        self.size = len(actors)
        self._actors = actors
        # The actors that are not known to be running, by their unanswered ping.
        self._pings: dict[Any, Any] = {}
        self._ping_all()

    def share(self, value: T) -> T:
        _require_session()
        try:
            return cast(T, ray.put(value))
        except RayError as error:
            raise _cluster_failure(error) from error

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        unread = (_Call(*numbered) for numbered in enumerate(calls))
        waiting: deque[_Call] = deque()
        running: dict[Any, tuple[Any, _Call]] = {}
        results: dict[int, T] = {}
        position = 0
        while True:
            _require_session()
            room = _CALLS_AHEAD * self.size - len(waiting) - len(running) - len(results)
            waiting.extend(islice(unread, room))
            if not (waiting or running or results):
                return
            self._collect(running, waiting, results, block=False)
            self._dispatch(function, waiting, running)
            if position in results:
                yield results.pop(position)
                position += 1
            else:
                self._collect(running, waiting, results, block=True)

    def _dispatch(
        self,
        function: Callable[..., Any],
        waiting: deque[_Call],
        running: dict[Any, tuple[Any, _Call]],
    ) -> None:
        """Give one waiting call to each free actor."""
        taken = {actor for actor, _ in running.values()} | set(self._pings.values())
        for actor in self._actors:
            if waiting and actor not in taken:
                call = waiting.popleft()
                call.attempts += 1
                running[actor.run.remote(function, *call.arguments)] = actor, call

    def _collect(
        self,
        running: dict[Any, tuple[Any, _Call]],
        waiting: deque[_Call],
        results: dict[int, Any],
        *,
        block: bool,
    ) -> None:
        """Take in the answers that have arrived; with `block`, wait for one."""
        pending = [*running, *self._pings]
        if not pending:
            return
        if block:
            answers, _ = ray.wait(pending, timeout=None if running else _PATIENCE_SECONDS)
            if not answers:
                raise FairwireError(
                    f"The Ray cluster had no free CPU for {_PATIENCE_SECONDS:g} seconds. "
                    "Free or add one, or set workers to 0 to run without Ray."
                )
        else:
            answers, _ = ray.wait(pending, num_returns=len(pending), timeout=0)
        for answer in answers:
            if answer in self._pings:
                self._confirm(answer)
                continue
            _, call = running.pop(answer)
            try:
                results[call.position] = ray.get(answer)
            except RayTaskError as error:
                if isinstance(error.cause, FairwireError):
                    raise error.cause from None
                raise call_failure(error.cause) from error
            except (RayActorError, OutOfMemoryError) as error:
                if call.attempts == _ATTEMPTS:
                    raise FairwireError(
                        f"A Ray worker died {_ATTEMPTS} times on the same piece of work. "
                        "The usual cause is too little memory: use fewer workers or larger nodes."
                    ) from error
                waiting.appendleft(call)
                self._ping_all()  # a lost node takes its idle actors along
            except RayError as error:
                raise _cluster_failure(error) from error

    def _ping_all(self) -> None:
        asked = set(self._pings.values())
        for actor in self._actors:
            if actor not in asked:
                self._pings[actor.ping.options(max_task_retries=-1).remote()] = actor

    def _confirm(self, ping: Any) -> None:
        try:
            ray.get(ping)
        except RayError as error:
            raise FairwireError(
                f"A Ray worker could not start ({_last_line(error)}). "
                "Check that the cluster is up and that every node has this version of fairwire."
            ) from error
        del self._pings[ping]


def _require_session() -> None:
    # Any call into Ray would now start a new one, with the defaults that reach off this machine.
    if not ray.is_initialized():
        raise FairwireError("Ray has been shut down. Use a pool only inside its `with` block.")


def _cluster_failure(error: RayError) -> FairwireError:
    return FairwireError(f"Ray failed with {type(error).__name__}: {error}")


def _last_line(error: RayError) -> str:
    return str(error).strip().rpartition("\n")[2]
