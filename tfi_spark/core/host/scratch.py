"""Temporary folders that a later run removes if this one is killed.

Each holds a mark that its run keeps locked. The system drops the lock when the process ends, however it ends.
"""

import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_PREFIX = "tfi-"
_MARK = ".tfi-run"
_MOST_ENTRIES = 100_000  # that a sweep looks at, so that a crowded folder delays no job
_swept: set[str] = set()


@contextmanager
def scratch_folder() -> Iterator[str]:
    sweep()
    folder = tempfile.mkdtemp(prefix=_PREFIX)
    try:
        with open(os.path.join(folder, _MARK), "wb", buffering=0) as mark:
            if sys.platform != "win32":
                with suppress(OSError):  # where nothing can be locked the mark stays empty, and no sweep believes it
                    fcntl.flock(mark, fcntl.LOCK_EX)
                    mark.write(b"\n".join(_this_machine()))
            yield folder
    finally:
        _remove(folder)


def sweep() -> None:
    """Remove what this user's dead runs left, once in a process."""
    if sys.platform == "win32":
        return
    with suppress(OSError):
        if (parent := tempfile.gettempdir()) in _swept:
            return
        _swept.add(parent)
        with os.scandir(parent) as entries:
            folders = [each.path for each in islice(entries, _MOST_ENTRIES) if each.name.startswith(_PREFIX)]
        for folder in folders:
            with suppress(OSError):
                _remove_if_dead(folder)


def _remove_if_dead(folder: str) -> None:
    found = os.lstat(folder)
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid() or found.st_mode & 0o022:
        return
    with open(os.path.join(folder, _MARK), "r+b") as mark:
        fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # On a shared disk, another machine's lock may not show here.
        if set(mark.read(1024).split(b"\n")) & set(_this_machine()):
            _remove(folder)


def _this_machine() -> list[bytes]:
    """The name outlasts a restart. The kernel's id is the same in all containers, whose names differ."""
    names = [b"host " + os.fsencode(os.uname().nodename)]
    with suppress(OSError):
        names.append(b"boot " + Path("/proc/sys/kernel/random/boot_id").read_bytes().strip())
    return names


def _remove(folder: str) -> None:
    """The mark goes last, in case this is killed too. Links are not followed."""
    with suppress(OSError):
        for entry in list(os.scandir(folder)):
            if entry.is_dir(follow_symlinks=False):
                shutil.rmtree(entry.path, ignore_errors=True)
            elif entry.name != _MARK:
                os.unlink(entry.path)
    shutil.rmtree(folder, ignore_errors=True)
