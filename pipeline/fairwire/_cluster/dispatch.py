"""Send work to the actors, and send it again if an actor is lost.

`Dispatch` is the one loop that waits and retries. Its subclasses only decide which actor gets what.
Ray's own retries would wait for the same actor, for ever if its node is gone and the others are
full.
"""

from __future__ import annotations

import logging
import uuid
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from time import monotonic
from typing import Any

import numpy as np
import ray
from ray.exceptions import (
    ObjectLostError,
    OutOfMemoryError,
    RayActorError,
    RayError,
    RayTaskError,
)

from fairwire._cluster.health import ActorHealth, cluster_failure, require_session
from fairwire._cluster.pool import Array, Calls, call_failure
from fairwire._cluster.worker import SumLost
from fairwire._runtime.errors import FairwireError

_log = logging.getLogger("fairwire")

_ATTEMPTS = 4  # enough to outlast a lost node; work that fails more often is itself the cause
_LOSSES = RayActorError, OutOfMemoryError, ObjectLostError, SumLost
# How many calls per actor may be read but not yet yielded. It bounds the memory of results that
# wait behind a slow call.
_CALLS_AHEAD = 4
_SUMS_ON_DRIVER = 2  # an actor would only add these, and then have to send the result too
# An actor is a straggler once it has kept others idle for this long, and for this many times a
# usual call. Both are generous, since all the calls in its sum must then be made again.
_LEAST_DELAY_SECONDS = 15.0
_STRAGGLER_FACTOR = 5


@dataclass
class _Task:
    """A call of a `Worker`'s method. Its pieces are the numbers of the calls or parts it covers."""

    actor: Any
    pieces: list[int]
    method: str = "run"
    started: float = field(default_factory=monotonic)


class _Lost(Exception):
    """The actor, or something that it held, is gone."""


class Dispatch(ABC):
    """Has the actors do numbered pieces of work, each until it succeeds or is given up."""

    _poll_seconds: float | None = None  # how often `_send` runs while no answer comes

    def __init__(
        self, health: ActorHealth, function: Callable[..., Any], pieces: Iterable[int]
    ) -> None:
        self._health = health
        self._function = function
        self._waiting = deque(pieces)
        self._running: dict[Any, _Task] = {}  # by the reference to its answer
        self._losses: Counter[int] = Counter()

    def _answers(self) -> Iterator[tuple[_Task, Any]]:
        """Yield each task with its result as it ends, until no work is left."""
        while True:
            require_session()
            self._send()
            if not (self._waiting or self._running):
                return
            for answer in self._health.wait(self._running, self._poll_seconds):
                task = self._running.pop(answer)
                try:
                    value = _result(answer)
                except _Lost as lost:
                    # A lost node takes its idle actors along.
                    self._health.require_ping(self._health.actors)
                    self._losses.update(task.pieces)
                    if all(self._losses[piece] < _ATTEMPTS for piece in task.pieces):
                        self._put_back(task)
                        continue
                    value = self._give_up(_keeps_dying(lost))
                yield task, value

    @abstractmethod
    def _send(self) -> None:
        """Start the tasks that can start now, and enter them in `_running`."""

    def _put_back(self, task: _Task) -> None:
        """Queue again what was lost with a task."""
        self._waiting.extendleft(task.pieces)

    def _give_up(self, error: FairwireError) -> Any:
        """Raise, or return what stands for the result of work that no actor survives."""
        raise error

    def _free_actors(self) -> list[Any]:
        return self._health.free([task.actor for task in self._running.values()])


class OrderedMap(Dispatch):
    """`Pool.map`: each call goes to the next free actor."""

    def __init__(
        self,
        health: ActorHealth,
        function: Callable[..., Any],
        calls: Calls,
        on_loss: Callable[[FairwireError], Any] | None,
    ) -> None:
        super().__init__(health, function, ())
        self._on_loss = on_loss
        self._unread = enumerate(calls)
        self._calls: dict[int, tuple[Any, ...]] = {}  # read, but not yet yielded

    def results(self) -> Iterator[Any]:
        """Yield the results in the order of the calls."""
        ready = {}
        position = 0
        for task, value in self._answers():
            ready[task.pieces[0]] = value
            while position in ready:
                yield ready.pop(position)
                del self._calls[position]
                position += 1
                require_session()
                self._send()  # the actors need not idle while the caller takes a backlog

    def _send(self) -> None:
        room = _CALLS_AHEAD * len(self._health.actors) - len(self._calls)
        for position, arguments in islice(self._unread, room):
            self._calls[position] = arguments
            self._waiting.append(position)
        for actor in self._free_actors()[: len(self._waiting)]:
            position = self._waiting.popleft()
            answer = actor.run.remote(self._function, *self._calls[position])
            self._running[answer] = _Task(actor, [position])

    def _give_up(self, error: FairwireError) -> Any:
        if self._on_loss is None:
            raise error
        return self._on_loss(error)


class OwnedMap(Dispatch):
    """`Pool.map_owned`: each actor gets one call, for all the parts that it owns."""

    def __init__(
        self,
        health: ActorHealth,
        function: Callable[..., Any],
        parts: list[int],
        arguments: tuple[Any, ...],
    ) -> None:
        super().__init__(health, function, parts)
        self._arguments = arguments

    def results(self) -> Iterator[tuple[list[int], Any]]:
        """Yield each result with the parts that it covers."""
        return ((task.pieces, value) for task, value in self._answers())

    def _send(self) -> None:
        # Lost parts wait for the other calls to end, which shows which actors are left.
        if self._running or not self._waiting:
            return
        if self._losses:
            _log.warning(
                "A Ray worker was lost. Its partitions are loaded again, and the work goes on."
            )
        self._running.update(self._start(self._deal(sorted(self._waiting))))
        self._waiting.clear()

    def _deal(self, parts: list[int]) -> dict[Any, list[int]]:
        """Deal the parts out in turn, and those of actors that are not running among the rest."""
        alive = self._health.running()
        owners = [actor if actor in alive else None for actor in self._health.actors]
        dealt: dict[Any, list[int]] = {}
        for part in parts:
            turn, place = divmod(part, len(owners))
            owner = alive[turn % len(alive)] if owners[place] is None else owners[place]
            dealt.setdefault(owner, []).append(part)
        return dealt

    def _start(self, dealt: dict[Any, list[int]]) -> list[tuple[Any, _Task]]:
        """Make the calls, and return the answers to wait for."""
        return [
            (actor.run.remote(self._function, parts, *self._arguments), _Task(actor, parts))
            for actor, parts in dealt.items()
        ]


class OwnedSum(OwnedMap):
    """`Pool.sum_owned`: the additions are sent along with the calls, which spares round trips."""

    def _start(self, dealt: dict[Any, list[int]]) -> list[tuple[Any, _Task]]:
        # The sums of one node lie together, and so are added first.
        sums = sorted(super()._start(dealt), key=lambda sent: self._health.nodes[sent[1].actor])
        while len(sums) > _SUMS_ON_DRIVER:
            added = []
            for (left, taker), (right, giver) in zip(sums[::2], sums[1::2], strict=False):
                answer = taker.actor.run.remote(np.add, left, right)
                added.append((answer, _Task(taker.actor, taker.pieces + giver.pieces)))
            sums = added + sums[2 * len(added) :]
        return sums


@dataclass
class _Sum:
    sum_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    calls: list[int] = field(default_factory=list)


class TreeReduction(Dispatch):
    """`Pool.map_reduce`: free actors take the calls one by one, and each keeps a running sum.

    When no call is left, idle actors merge in pairs, those of one node first. The driver only
    tracks which calls each sum holds. If an actor dies or falls far behind, its sum is discarded
    and those calls are made again.
    """

    _poll_seconds = 1.0  # to notice stragglers

    def __init__(
        self, health: ActorHealth, function: Callable[..., Any], calls: list[tuple[Any, ...]]
    ) -> None:
        super().__init__(health, function, range(len(calls)))
        self._calls = calls
        self._sums: dict[Any, _Sum] = {}  # by actor
        self._extras: dict[int, Any] = {}  # by call
        self._busy_seconds = 0.0
        self._least_delay = _LEAST_DELAY_SECONDS

    def total(self, done: Callable[[Any], object]) -> tuple[Array, list[Any]]:
        """Return the sum and what else each call returned."""
        for task, value in self._answers():
            if task.method == "release":
                break
            if task.method == "add" and task.pieces[0] not in self._extras:
                self._extras[task.pieces[0]] = value
                self._busy_seconds += monotonic() - task.started
                done(value)
        return value, [self._extras[call] for call in range(len(self._calls))]

    def _send(self) -> None:
        self._drop_stragglers()
        for actor in self._free_actors()[: len(self._waiting)]:
            held = self._sums.setdefault(actor, _Sum())
            call = self._waiting.popleft()
            is_first = not held.calls
            answer = actor.add.remote(held.sum_id, is_first, self._function, *self._calls[call])
            held.calls.append(call)
            self._running[answer] = _Task(actor, [call], "add")
        if not self._waiting:
            self._merge()

    def _merge(self) -> None:
        busy = {task.actor for task in self._running.values()}
        idle = sorted(self._sums.keys() - busy, key=self._health.nodes.__getitem__)
        for taker, giver in zip(idle[::2], idle[1::2], strict=False):
            given = self._sums.pop(giver)
            held = self._sums[taker]
            held.calls += given.calls
            answer = taker.absorb.remote(held.sum_id, giver.release.remote(given.sum_id))
            self._running[answer] = _Task(taker, held.calls, "absorb")
        if not self._running:
            ((actor, held),) = self._sums.items()
            self._running[actor.release.remote(held.sum_id)] = _Task(actor, held.calls, "release")

    def _drop_stragglers(self) -> None:
        if self._waiting or not self._extras or not self._free_actors():
            return
        limit = max(self._least_delay, _STRAGGLER_FACTOR * self._busy_seconds / len(self._extras))
        late = [key for key, task in self._running.items() if monotonic() - task.started > limit]
        for answer in late:
            task = self._running.pop(answer)
            self._health.require_ping([task.actor])
            self._put_back(task)
        if late:
            self._least_delay = 2 * limit  # in case it is the work that is slow

    def _put_back(self, task: _Task) -> None:
        self._waiting.extend(self._sums.pop(task.actor).calls)


def _result(answer: Any) -> Any:
    """Return what a call gave. Raise _Lost if trying it again may help."""
    try:
        return ray.get(answer)
    except RayTaskError as error:
        cause = error.cause
        while isinstance(cause, RayTaskError):  # from the call that gave an argument
            cause = cause.cause
        if isinstance(cause, _LOSSES):
            raise _Lost from error
        if isinstance(cause, FairwireError):
            raise cause from None
        raise call_failure(cause) from error
    except _LOSSES as error:
        raise _Lost from error
    except RayError as error:
        raise cluster_failure(error) from error


def _keeps_dying(last_loss: _Lost) -> FairwireError:
    error = FairwireError(
        f"A Ray worker died {_ATTEMPTS} times on the same piece of work.",
        advice="The usual cause is too little memory: use fewer workers or larger nodes.",
    )
    error.__cause__ = last_loss
    return error
