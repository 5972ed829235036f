"""Input that can be read only once, such as standard input. Detection and tasks both need it, so it is copied."""

import os
import shutil
import stat
import sys
from contextlib import nullcontext

from tfi_spark.core.errors import InputError
from tfi_spark.core.storage.arrow import folder_until_exit
from tfi_spark.core.storage.base import shown

STANDARD_INPUT = "-"


def as_a_file(path: str) -> str:
    """The path itself, or that of a pipe's copy."""
    if path != STANDARD_INPUT and not _is_pipe(path):
        return path
    name = os.path.basename(path) if os.path.splitext(path)[1] else "piped-input"
    with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else open(path, "rb") as pipe:
        if pipe.isatty():
            raise InputError("Nothing is piped to standard input. Pipe the baskets in, or name their file.")
        copy = f"{folder_until_exit()}/{name}"
        with open(shown(copy), "wb") as file:
            shutil.copyfileobj(pipe, file, 2**20)
    return copy


def _is_pipe(path: str) -> bool:
    try:
        return path == "/dev/stdin" or stat.S_ISFIFO(os.stat(path).st_mode)
    except (OSError, ValueError):
        return False
