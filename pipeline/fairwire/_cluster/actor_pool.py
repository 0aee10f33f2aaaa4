"""A `Pool` of Ray actors."""

from __future__ import annotations

import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np
import ray
from ray.exceptions import RayError

from fairwire._cluster import health
from fairwire._cluster.pool import Array, Calls
from fairwire._cluster.reduce import TreeReduction
from fairwire._runtime.errors import FairwireError

T = TypeVar("T")

_log = logging.getLogger("fairwire")

# How many calls per actor may be started but not yet yielded. It bounds the memory of results
# that wait behind a slow call.
_CALLS_AHEAD = 4
_SUMS_ON_DRIVER = 2  # an actor would only add these, and then have to send the result too
_TELL_SECONDS = 1.0  # an actor that is still at abandoned work must not hold up an exit


@dataclass
class _Call:
    position: int
    arguments: tuple[Any, ...]
    losses: int = 0


class ActorPool:
    """Gives each call to the next free actor. See `Pool`."""

    def __init__(self, actors: list[Any]) -> None:
        self.size = len(actors)
        self._health = health.ActorHealth(actors)

    def close(self) -> None:
        """Stop waiting for the actors that have yet to start."""
        self._health.cancel_pings()

    def broadcast(self, value: T) -> T:
        health.require_session()
        try:
            return cast(T, ray.put(value))
        except RayError as error:
            raise health.cluster_failure(error) from error

    def map(
        self,
        function: Callable[..., T],
        calls: Calls,
        on_loss: Callable[[FairwireError], T] | None = None,
    ) -> Iterator[T]:
        unread = (_Call(*numbered) for numbered in enumerate(calls))
        waiting: deque[_Call] = deque()
        running: dict[Any, tuple[Any, _Call]] = {}
        results: dict[int, T] = {}
        position = 0
        while True:
            health.require_session()
            room = _CALLS_AHEAD * self.size - len(waiting) - len(running) - len(results)
            waiting.extend(islice(unread, room))
            if not (waiting or running or results):
                return
            for actor in self._health.free([actor for actor, _ in running.values()])[
                : len(waiting)
            ]:
                call = waiting.popleft()
                running[actor.run.remote(function, *call.arguments)] = actor, call
            for answer in self._health.wait(running, 0 if position in results else None):
                _, call = running.pop(answer)
                try:
                    results[call.position] = health.result(answer)
                except health.Lost as lost:
                    # A lost node takes its idle actors along.
                    self._health.require_ping(self._health.actors)
                    call.losses += 1
                    if call.losses < health.ATTEMPTS:
                        waiting.appendleft(call)
                    elif on_loss:
                        results[call.position] = on_loss(health.keeps_dying())
                    else:
                        raise health.keeps_dying() from lost
            if position in results:
                yield results.pop(position)
                position += 1

    def map_reduce(
        self, function: Callable[..., tuple[Array, T]], calls: Calls, done: Callable[[T], object]
    ) -> tuple[Array, list[T]]:
        health.require_session()
        return TreeReduction(self._health, function, list(calls), done).run()

    def map_owned(
        self, function: Callable[..., T], parts: list[int], *arguments: Any
    ) -> Iterator[tuple[list[int], T]]:
        for _ in range(health.ATTEMPTS):
            running = {
                actor.run.remote(function, own, *arguments): own
                for actor, own in self._owners(parts).items()
            }
            parts = []
            while running:
                for answer in self._health.wait(running, None):
                    own = running.pop(answer)
                    try:
                        result = health.result(answer)
                    except health.Lost:
                        parts += own
                    else:
                        yield own, result
            if not parts:
                return
            self._note_loss()
        raise health.keeps_dying()

    def sum_owned(self, function: Callable[..., Array], parts: list[int], *arguments: Any) -> Array:
        for _ in range(health.ATTEMPTS):
            owners = self._owners(parts)
            sums = [  # those of one node lie together, and so are added first
                (actor, actor.run.remote(function, owners[actor], *arguments))
                for actor in sorted(owners, key=self._health.nodes.__getitem__)
            ]
            while len(sums) > _SUMS_ON_DRIVER:
                pairs = zip(sums[::2], sums[1::2], strict=False)
                added = [(actor, actor.run.remote(np.add, a, b)) for (actor, a), (_, b) in pairs]
                sums = added + sums[2 * len(added) :]
            try:
                first, *rest = (health.result(answer) for _, answer in sums)
            except health.Lost:
                self._note_loss()
            else:
                return reduce(np.add, rest, first) if rest else first.copy()
        raise health.keeps_dying()

    def _note_loss(self) -> None:
        _log.warning(
            "A Ray worker was lost. Its partitions are loaded again, and the work goes on."
        )
        self._health.require_ping(self._health.actors)

    def _owners(self, parts: list[int]) -> dict[Any, list[int]]:
        """Deal the parts out in turn, and those of actors that are not running among the rest."""
        alive = self._health.running()
        owners = [actor if actor in alive else None for actor in self._health.actors]
        dealt: dict[Any, list[int]] = {}
        for part in parts:
            turn, place = divmod(part, self.size)
            owner = alive[turn % len(alive)] if owners[place] is None else owners[place]
            dealt.setdefault(owner, []).append(part)
        return dealt

    def tell(self, function: Callable[..., object], *arguments: Any) -> None:
        if ray.is_initialized():
            answers = [actor.run.remote(function, *arguments) for actor in self._health.free(())]
            with suppress(RayError):
                ray.get(answers, timeout=_TELL_SECONDS)
