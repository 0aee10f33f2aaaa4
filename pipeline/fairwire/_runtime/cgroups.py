"""Finding the control groups through which Linux limits this process."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def cgroup_folders(controller: str) -> Iterator[tuple[int, Path]]:
    """Yield the cgroup version and each folder that may hold a limit. Some may not exist."""
    try:
        memberships = _MEMBERSHIP.read_text().splitlines()
    except OSError:  # not Linux
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers:
            version, root = 2, _CGROUPS
        elif controller in controllers.split(","):
            version, root = 1, _CGROUPS / controller
        else:
            continue
        # Any ancestor may hold the limit, and a container sees its own group as the root.
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            yield version, root / group
