"""Count the cores that this process may use, which in a container are often far fewer than it sees."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def available_cores() -> int:
    """Return the number of cores that the process may run on, or its cgroup's CPU quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _quotas())])


def _quotas() -> Iterator[float]:
    """Yield each limit, in cores, of the process's cgroups and of those above them. See cgroups(7)."""
    for folder in _cpu_groups():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # versions 2 and 1
            with suppress(OSError, ValueError):  # no limit is written as "max", or as -1
                quota, period = (int(word) for name in names for word in (folder / name).read_bytes().split())
                if quota > 0 and period > 0:
                    yield quota / period


def _cpu_groups() -> Iterator[Path]:
    with suppress(OSError, ValueError):
        for line in os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                # A container may be told its path on the host, and find its own group at the root.
                group = PurePosixPath(path.lstrip("/"))
                # Some kernels say cpuacct,cpu of the folder cpu,cpuacct, to which cpu is a link.
                for root in (controllers, "cpu") if controllers else ("",):
                    yield from (_GROUPS / root / level for level in (group, *group.parents))
