"""The limits that Linux control groups, of either version, set on this process.

A limit on any group above ours binds too, and that is where Slurm and systemd put theirs. loky, joblib and Dask do
not look there.
"""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

PROC = Path("/proc/self")


def core_limits() -> Iterator[int]:
    """Quotas, rounded up. A set of cores needs no reading: it shows in the process's affinity."""
    for group in _groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            if len(found := _positive_numbers(group, files)) == 2:
                yield -(-found[0] // found[1])


def memory_limits() -> Iterator[int]:
    """In bytes. Past `memory.high` a process is not killed, but nearly stopped."""
    for group in _groups("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            yield from _positive_numbers(group, [name])
        for line in _lines(group / "memory.stat"):  # version 1 tells of the groups that a container cannot see
            if hidden := re.fullmatch(r"hierarchical_memory_limit ([1-9]\d*)", line):
                yield int(hidden[1])


def _groups(controller: str) -> Iterator[Path]:
    """The folder of our group, and of each above it that is mounted."""
    own: dict[str, PurePosixPath] = {}
    for line in _lines(PROC / "cgroup"):
        if member := re.fullmatch(r"\d+:([^:]*):(.*)", line):
            own |= dict.fromkeys(member[1].split(","), PurePosixPath(member[2]))
    for line in _lines(PROC / "mountinfo"):
        if " - cgroup" not in line or not (mount := re.match(r"(?:\S+ ){3}(\S+) (\S+) .* - (\S+) \S+ (\S+)", line)):
            continue
        root, point = (re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), each) for each in mount.group(1, 2))
        group = own.get("") if mount[3] == "cgroup2" else controller in mount[4].split(",") and own.get(controller)
        if group and group.is_relative_to(root) and ".." not in (below := group.relative_to(root)).parts:
            yield from (Path(point, each) for each in (below, *below.parents))


def _positive_numbers(group: Path, files: list[str]) -> list[int]:
    """No limit is written as `max` or -1."""
    words = [word for name in files for line in _lines(group / name) for word in line.split()]
    return [int(word) for word in words if word.isdecimal() and int(word)]


def _lines(file: Path) -> list[str]:
    with suppress(OSError):
        return os.fsdecode(file.read_bytes()).splitlines()
    return []
