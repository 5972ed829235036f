"""The cores and the memory that this process may use."""

import os
from contextlib import suppress
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def cores() -> int:
    found = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        found = min(found, -(-quota // period))
    return found


def memory() -> int:
    import psutil

    found = psutil.virtual_memory().total
    for limit in _CGROUP_LIMITS:
        with suppress(OSError, ValueError):
            found = min(found, int(Path(limit).read_text()))
    return found


def reuse_freed_memory() -> None:
    """glibc returns large blocks to the system, so that each batch's arrays fault their pages in anew, unless it
    has freed a larger block before. This one is never touched, and costs nothing elsewhere."""
    bytes(2**24)
