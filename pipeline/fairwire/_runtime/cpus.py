"""How many CPUs this process can keep busy."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cache

from fairwire._runtime.cgroups import cgroup_folders

# Together these hold the microseconds that a group may run in each period, and then the period.
_QUOTA_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}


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
