"""What this process may use: cores and memory, under affinity masks, cgroups and ulimits."""

import math
import operator
import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

GIB = 2**30

# The default limit leaves this share of the free memory to the rest of the machine.
_SPARED_SHARE = 0.2
# Libraries, thread stacks and allocator arenas reserve address space that they never touch.
_RESERVED_ADDRESS_SPACE = GIB // 2


def default_threads() -> int:
    """The cores that this process may run on, or fewer if the environment asks for fewer."""
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal():
            limits.append(int(os.environ[name]))
    quotas, periods = map(_cgroup_values, ("cpu.cfs_quota_us", "cpu.cfs_period_us"))
    shares = [*_cgroup_values("cpu.max"), *map(operator.add, quotas, periods)]
    limits += [math.ceil(quota / period) for quota, period in shares]
    return max(1, min(limits))


def usable_memory(asked_gib: float | None) -> int:
    """The bytes asked for, or by default most of what this process could hold.

    More than it could hold is not granted: the run would be killed instead of stopped.
    """
    usage = psutil.Process().memory_info()
    limits = [psutil.virtual_memory().available + usage.rss]
    for name in ("memory.max", "memory.limit_in_bytes"):
        limits += [limit for (limit,) in _cgroup_values(name)]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        limits.append(max(address_space - usage.vms - _RESERVED_ADDRESS_SPACE, 0) + usage.rss)
    if asked_gib is None:
        return int(min(limits) * (1 - _SPARED_SHARE))
    return int(min(asked_gib * GIB, *limits))


def resident_memory() -> int:
    return int(psutil.Process().memory_info().rss)


def peak_memory() -> int:
    """The most bytes that this process has held."""
    if sys.platform == "linux":  # getrusage would include the peak of the process that forked us.
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return int(line.split()[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _cgroup_values(
    name: str, root: Path = Path("/sys/fs/cgroup"), listing: Path = Path("/proc/self/cgroup")
) -> Iterator[tuple[int, ...]]:
    """The numbers in the file `name` of our cgroups and their parents, where a limit is set."""
    for line in _read(listing).splitlines():
        _, controllers, path = line.split(":", 2)
        group = Path(path.lstrip("/"))
        for folder in (group, *group.parents):
            words = _read(root / controllers / folder / name).split()
            if words and all(word.isdecimal() for word in words):
                yield tuple(map(int, words))


def _read(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
