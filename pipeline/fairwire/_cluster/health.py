"""Which actors can take work: those that have answered a ping since the last loss."""

from __future__ import annotations

import os
from collections.abc import Collection
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from fairwire._runtime.errors import FairwireError, InputError
from fairwire._runtime.progress import notice

_WAIT_VARIABLE = "FAIRWIRE_WAIT_SECONDS"
_WAIT_SECONDS = 60.0
_START_SECONDS = 10.0  # ample for an actor that has its CPU and its runtime environment


class ActorHealth:
    """Which of a pool's actors are known to be running.

    Attributes:
        nodes: The node of each actor that has answered.
    """

    def __init__(self, actors: list[Any]) -> None:
        self.actors = actors
        self.nodes: dict[Any, str] = {}
        self._pings: dict[Any, Any] = {}  # actors not known to be running, by unanswered ping
        self.require_ping(actors)

    def require_ping(self, actors: Collection[Any]) -> None:
        """Give these actors no work until they have answered a ping."""
        self._awaits_starts = True
        asked = set(self._pings.values())
        for actor in actors:
            if actor not in asked:
                self._pings[actor.ping.options(max_task_retries=-1).remote()] = actor

    def cancel_pings(self) -> None:
        """Stop asking. If a ping is open when its actor is ended, Ray reports that on stdout."""
        while self._pings and ray.is_initialized():
            ray.cancel(self._pings.popitem()[0])

    def free(self, busy: Collection[Any]) -> list[Any]:
        """Return the running actors that are not busy."""
        taken = {*busy, *self._pings.values()}
        return [actor for actor in self.actors if actor not in taken]

    def running(self) -> list[Any]:
        """Return the running actors, once there is one and the others have had time to start."""
        self.wait((), 0)
        while not self.free(()):
            self.wait((), None)
        if self._pings and self._awaits_starts:
            ray.wait(list(self._pings), num_returns=len(self._pings), timeout=_START_SECONDS)
            self.wait((), 0)
        self._awaits_starts = False
        return self.free(())

    def wait(self, calls: Collection[Any], timeout: float | None) -> list[Any]:
        """Wait until a call or a ping is answered, and return the calls that are."""
        require_session()
        if not (pending := [*calls, *self._pings]):
            return []
        if calls or timeout == 0:
            ray.wait(pending, timeout=timeout)
        else:
            _wait_for_an_actor(pending)
        ready = ray.wait(pending, num_returns=len(pending), timeout=0)[0]
        answered = [answer for answer in ready if answer not in self._pings]
        for ping in self._pings.keys() & ready:
            self._confirm(ping)
        return answered

    def _confirm(self, ping: Any) -> None:
        try:
            self.nodes[self._pings[ping]] = ray.get(ping)
        except RayError as error:
            reason = str(error).strip().rpartition("\n")[2]
            raise FairwireError(
                f"A Ray worker could not start ({reason}).",
                advice="Check that the cluster is up and that every node has this version of "
                "fairwire.",
            ) from error
        del self._pings[ping]


def _wait_for_an_actor(pings: list[Any]) -> None:
    """Return once a ping is answered, or raise if no actor gets a CPU."""
    if ray.wait(pings, timeout=wait_seconds())[0]:
        return
    if ray.get_runtime_context().runtime_env:
        _wait_for_installation(pings)
        if ray.wait(pings, timeout=_START_SECONDS)[0]:
            return
    raise no_free_cpu()


def _wait_for_installation(pings: list[Any]) -> None:
    """Wait until a ping is answered, or every node has set up the runtime environment.

    An actor that waits for the installation looks like one that waits for a CPU. A task that needs
    no CPU waits for the installation alone, which Ray ends after `setup_timeout_seconds`.
    """
    notice("Waiting for the nodes to install the runtime environment.")
    probe = ray.remote(num_cpus=0, max_retries=0)(lambda: None)
    probes = {
        probe.options(
            scheduling_strategy=NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
        ).remote()
        for node in ray.nodes()
        if node["Alive"] and node["Resources"].get("CPU")
    }
    while probes and (answer := ray.wait([*pings, *probes])[0][0]) in probes:
        probes.remove(answer)


def wait_seconds() -> float:
    """Return how long to wait while the cluster has no CPU for any actor."""
    text = os.environ.get(_WAIT_VARIABLE, str(_WAIT_SECONDS))
    if not text.replace(".", "", 1).isdecimal() or not float(text):
        raise InputError(
            f'{_WAIT_VARIABLE} is "{text}".', advice="Give a number of seconds above 0."
        )
    return float(text)


def no_free_cpu() -> FairwireError:
    """Return the error for a cluster that stayed full."""
    return FairwireError(
        f"The Ray cluster had no free CPU for {wait_seconds():g} seconds.",
        advice=f"Free or add one, wait longer with {_WAIT_VARIABLE}, or set workers to 0 to run "
        "without Ray.",
    )


def cluster_failure(error: RayError) -> FairwireError:
    """Describe a failure of Ray itself."""
    return FairwireError(f"Ray failed with {type(error).__name__}: {error}")


def require_session() -> None:
    """Any call into Ray would now start a new one, with defaults that reach off this machine."""
    if not ray.is_initialized():
        raise FairwireError(
            "Ray has been shut down.", advice="Use a pool only inside its `with` block."
        )
