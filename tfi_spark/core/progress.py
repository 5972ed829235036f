"""Stage timings, logged as they happen on the `tfi_spark` logger."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger("tfi_spark")
log.addHandler(logging.NullHandler())


def advance(done: int, tasks: int) -> None:
    """How far the current pass is. The record's `tasks` lets a handler draw a bar."""
    log.debug("%d of %d tasks", done, tasks, extra={"tasks": (done, tasks)})


class Progress:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str, detail: str = "") -> Iterator[None]:
        log.info("%s%s ...", name, f": {detail}" if detail else "")
        start = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[name] = round(self.seconds.get(name, 0) + time.perf_counter() - start, 3)
