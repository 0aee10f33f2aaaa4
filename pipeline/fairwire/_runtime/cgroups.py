"""The control groups through which Linux limits this process, and the CPUs that they leave it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# Together these hold the microseconds that a group may run in each period, and then the period.
_QUOTA_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}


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


@cache
def available_cpus() -> int:
    """The least of the CPU affinity and the cgroups' quotas, and at least 1."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, min([allowed or 1, *_quotas()]))


def _quotas() -> Iterator[int]:
    for version, folder in cgroup_folders("cpu"):
        try:
            text = " ".join((folder / name).read_text() for name in _QUOTA_FILES[version])
            quota, period = map(int, text.split())
        except (OSError, ValueError):  # no such group, or its quota is "max"
            continue
        if quota > 0:  # version 1 writes -1 for no quota
            # Rounded down: once the quota is spent, the kernel stops every thread of the group.
            yield quota // period
