"""The cores and the memory that this process may use."""

import os

from tfi_spark.core.host import cgroups


def cores() -> int:
    found = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([found, *cgroups.core_limits()])


def memory() -> int:
    import psutil

    return min([psutil.virtual_memory().total, *cgroups.memory_limits()])


def reuse_freed_memory() -> None:
    """glibc returns large blocks to the system, so that each batch's arrays fault their pages in anew, unless it
    has freed a larger block before. This one is never touched, and costs nothing elsewhere."""
    bytes(2**24)
