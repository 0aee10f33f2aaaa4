"""What planners ask of a pool, and the pool that needs no Ray."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar, cast

import numpy as np

from fairwire._runtime.errors import FairwireError

T = TypeVar("T")
Array = np.ndarray[Any, np.dtype[Any]]
Calls = Iterable[tuple[Any, ...]]


class Pool(Protocol):
    """Runs calls side by side.

    Attributes:
        size: The number of actors; 1 without Ray.
    """

    size: int

    def broadcast(self, value: T) -> T:
        """Publish a value once for many calls, and return a handle to pass as an argument.

        The handle is typed as the value, but only the called function may look inside. Arrays,
        alone or in tuples, reach it read-only and uncopied. Do not change them afterwards.
        """

    def map(
        self,
        function: Callable[..., T],
        calls: Calls,
        on_loss: Callable[[FairwireError], T] | None = None,
    ) -> Iterator[T]:
        """Yield `function(*arguments)` for each of `calls`, in order.

        `function` must be importable and safe to run twice. Handles are resolved only where they
        are arguments themselves. Treat the arrays in a result as read-only. If a call keeps killing
        its actor, `on_loss` makes its result; without that, the error is raised.
        """

    def map_reduce(
        self, function: Callable[..., tuple[Array, T]], calls: Calls, done: Callable[[T], object]
    ) -> tuple[Array, list[T]]:
        """Add up the arrays of counts that the calls return; list what else each returns, in order.

        The counts are added where they were made and then pair by pair, so only their sum reaches
        this process. `done` hears once of each call.
        """

    def map_owned(
        self, function: Callable[..., T], parts: list[int], *arguments: Any
    ) -> Iterator[tuple[list[int], T]]:
        """Call `function(own_parts, *arguments)` on each actor; yield its parts and the result.

        The results come in any order. A part always goes to the same actor, which may thus keep
        data for it, unless that actor is lost: its parts are then shared among the others.
        """

    def sum_owned(self, function: Callable[..., Array], parts: list[int], *arguments: Any) -> Array:
        """Like `map_owned`, but add up the results, which are arrays of integers.

        The actors add them pair by pair, so that few reach this process. The sum is writable.
        """

    def tell(self, function: Callable[..., object], *arguments: Any) -> None:
        """Call a function on each actor that is running, and ignore how it ends."""


class DriverPool:
    """Runs each call in this process."""

    size = 1

    def broadcast(self, value: T) -> T:
        # Read-only as in Ray's object store, so that one compiled kernel serves both pools.
        return _read_only(value)

    def map(
        self,
        function: Callable[..., T],
        calls: Calls,
        on_loss: Callable[[FairwireError], T] | None = None,
    ) -> Iterator[T]:
        for arguments in calls:
            try:
                result = function(*arguments)
            except FairwireError:
                raise
            except Exception as error:
                raise call_failure(error) from error
            yield result

    def map_reduce(
        self, function: Callable[..., tuple[Array, T]], calls: Calls, done: Callable[[T], object]
    ) -> tuple[Array, list[T]]:
        summed = None
        extras = []
        for counts, extra in self.map(function, calls):
            summed = add_counts(summed, counts)
            extras.append(extra)
            done(extra)
        return cast(Array, summed), extras

    def map_owned(
        self, function: Callable[..., T], parts: list[int], *arguments: Any
    ) -> Iterator[tuple[list[int], T]]:
        return ((parts, result) for result in self.map(function, [(parts, *arguments)]))

    def sum_owned(self, function: Callable[..., Array], parts: list[int], *arguments: Any) -> Array:
        return next(self.map(function, [(parts, *arguments)]))

    def tell(self, function: Callable[..., object], *arguments: Any) -> None:
        function(*arguments)


def add_counts(summed: Array | None, counts: Array) -> Array:
    """Add to a sum in 64 bits, or begin one."""
    return counts.astype(np.int64) if summed is None else np.add(summed, counts, out=summed)


def call_failure(error: BaseException) -> FairwireError:
    """Describe an exception that a called function did not raise on purpose."""
    return FairwireError(f"A worker failed with {type(error).__name__}: {error}")


def _read_only(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        view = value.view()
        view.flags.writeable = False
        return view
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(_read_only(item) for item in value)
    return value
