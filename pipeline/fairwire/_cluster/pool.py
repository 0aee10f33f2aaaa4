"""What planners ask of a pool, and the pool that needs no Ray."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np

from fairwire._errors import FairwireError

T = TypeVar("T")


class Pool(Protocol):
    """Runs calls side by side.

    Attributes:
        size: The number of actors; 1 without Ray.
    """

    size: int

    def share(self, value: T) -> T:
        """Publish a value once for many calls, and return a handle to pass as an argument.

        The handle is typed as the value, but only the called function may look inside. Arrays,
        alone or in tuples, reach it read-only and uncopied. Do not change them while shared.
        """

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """Yield `function(*arguments)` for each of `calls`, in order.

        `function` must be importable and safe to run twice. Handles are resolved only where they
        are arguments themselves. Treat the arrays in a result as read-only.
        """


class DriverPool:
    """Runs each call in this process."""

    size = 1

    def share(self, value: T) -> T:
        # Read-only as in Ray's object store, so that one compiled kernel serves both pools.
        return _read_only(value)

    def map(self, function: Callable[..., T], calls: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        for arguments in calls:
            try:
                result = function(*arguments)
            except FairwireError:
                raise
            except Exception as error:
                raise call_failure(error) from error
            yield result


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
