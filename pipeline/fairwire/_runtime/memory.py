"""How much memory this process may still take, and refusing work that cannot fit in it."""

from __future__ import annotations

import logging
import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from fairwire._runtime.cgroups import cgroup_folders
from fairwire._runtime.costs import Need
from fairwire._runtime.errors import InputError, option

_log = logging.getLogger("fairwire")

# By cgroup version: the limit, the usage, and the prefix of the keys in memory.stat.
_FILES = {
    1: ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
    2: ("memory.max", "memory.current", ""),
}
# Less than the interpreter and its libraries already take, so not worth a look.
_NEGLIGIBLE = 32 << 20
# What they take once all are imported. Most are imported late, so a limit holds this back.
_LIBRARY_BYTES = 250_000_000
# The memory in use differs from run to run, and the limit that a refusal names must suffice.
_ADVICE_MARGIN = 1.1
_SIZE = re.compile(r"(\d{1,20}(?:\.\d{1,20})?) ?([kmgt])(i?)b?", re.IGNORECASE)


class NotEnoughMemory(InputError):
    """The work does not fit in the machine, or in `max_memory`."""


@dataclass(eq=False)
class _Scope:
    limit: int | None
    said_partitioned: bool = False


# The open `memory_limit` blocks, outermost first. Threads share them, as they share the memory.
_scopes: list[_Scope] = []


def parse_size(size: str | int) -> int:
    """Return the bytes in a size. Text needs a unit, and a number counts bytes.

    Example:
        >>> parse_size("1.5GB"), parse_size("512MiB"), parse_size(1000)
        (1500000000, 536870912, 1000)
    """
    count = 0
    if isinstance(size, str) and (found := _SIZE.fullmatch(size.strip())):
        number, prefix, binary = found.groups()
        count = round(float(number) * (1024 if binary else 1000) ** ("_kmgt".index(prefix.lower())))
    elif isinstance(size, int) and not isinstance(size, bool):
        count = size
    if count <= 0:
        raise InputError(
            f"{option('max_memory')} must be a size above 0, not {size!r}.",
            advice="Write it with a unit, such as 4GB or 512MiB.",
        )
    return count


def format_size(count: float) -> str:
    """`40 MB` or `1.5 GB`."""
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


@contextmanager
def memory_limit(max_memory: str | int | None) -> Iterator[None]:
    """Limit the private memory of this process. None leaves an outer limit in force."""
    scope = _Scope(None if max_memory is None else parse_size(max_memory))
    _scopes.append(scope)
    try:
        yield
    finally:
        _scopes.remove(scope)


def current_limit() -> int | None:
    """The limit in force, to hand to `memory_limit` in another process."""
    return next((scope.limit for scope in _scopes[::-1] if scope.limit is not None), None)


def fits(bytes_needed: float) -> bool:
    """Whether the whole-graph path may take this much more memory."""
    return has_room(bytes_needed)


def choose_whole(need: Need) -> bool:
    """Tell whether the work is done on the whole graph, or else in partitions, or refuse it."""
    if fits(need.whole):
        return True
    if need.partitioned is None:
        error = refusal(need.whole, f"{need.what} needs the whole graph. That")
        advice = f"{need.advice}. Or else: {error.advice}" if need.advice else error.advice
        raise NotEnoughMemory(error.problem, advice=advice)
    require_memory(min(need.partitioned, need.whole), f"{need.what}, even in partitions,")
    _say_partitioned(need)
    return False


def _say_partitioned(need: Need) -> None:
    """Say why the work goes on in partitions, once in the outermost `memory_limit` block."""
    for outermost in _scopes[:1]:
        if outermost.said_partitioned:
            return
        outermost.said_partitioned = True
    _log.warning(
        f"{need.what} would need about {format_size(need.whole)} of memory for the whole graph, "
        f"and {_room_in_words()}. The work goes on in partitions."
    )


def require_memory(bytes_needed: float, what: str, *, bytes_later: float = 0) -> None:
    """Raise NotEnoughMemory unless this much more is free. `what` reads as "Reading a.csv".

    The limit that the error names also leaves `bytes_later` for the steps that follow.
    """
    if has_room(bytes_needed):
        return
    raise refusal(bytes_needed, what, bytes_later=bytes_later)


def refusal(bytes_needed: float, what: str, *, bytes_later: float = 0) -> NotEnoughMemory:
    """Return the error of `require_memory`."""
    if bytes_needed > _machine_room() or current_limit() is None:
        advice = "Free some, raise the container's limit or use a larger machine."
    else:
        enough = _round_up(_ADVICE_MARGIN * (_counted_memory() + bytes_needed + bytes_later))
        advice = f"Use {option('max_memory', enough)} or more."
    return NotEnoughMemory(
        f"{what} needs about {format_size(bytes_needed)} of memory, but {_room_in_words()}.",
        advice=advice,
    )


def available_memory() -> int:
    """The bytes this process can still take, within the machine, its cgroups and the limit."""
    return max(0, min(_machine_room(), _limit_room()))


def private_memory() -> int:
    """The resident bytes of this process that no file and no shared memory backs."""
    import psutil

    usage = psutil.Process().memory_info()
    return int(usage.rss - getattr(usage, "shared", 0))


def has_room(bytes_needed: float) -> bool:
    """Whether this much more memory is free."""
    if bytes_needed <= _NEGLIGIBLE and current_limit() is None:
        return True
    return bytes_needed <= available_memory()


def _room_in_words() -> str:
    free = format_size(available_memory())
    if _limit_room() < _machine_room():
        used = format_size(_counted_memory())
        return f"{option('max_memory')} leaves only {free} beside the {used} in use"
    return f"only {free} is available"


def _round_up(count: float) -> str:
    """A size that `parse_size` reads."""
    if count > 1e9:
        return f"{math.ceil(count / 1e8) / 10:g}GB"
    return f"{math.ceil(count / 1e7) * 10}MB"


def _counted_memory() -> int:
    return max(private_memory(), _LIBRARY_BYTES)


def _limit_room() -> int:
    limit = current_limit()
    return sys.maxsize if limit is None else limit - _counted_memory()


def _machine_room() -> int:
    import psutil

    return int(min([psutil.virtual_memory().available, *_cgroup_room()]))


def _cgroup_room() -> Iterator[int]:
    for version, folder in cgroup_folders("memory"):
        if (room := _room(folder, *_FILES[version])) is not None:
            yield room


def _room(group: Path, limit_file: str, usage_file: str, prefix: str) -> int | None:
    try:
        room = int((group / limit_file).read_text()) - int((group / usage_file).read_text())
        stat = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
    except (OSError, ValueError):  # no such group, or its limit is "max"
        return None
    # Usage includes cached files, which the kernel gives back on demand.
    return room + sum(int(stat.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
