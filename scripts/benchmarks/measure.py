"""Time one process from outside, and watch the memory of all that it starts."""

import os
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass
class Measurement:
    seconds: float = 0  # from its start to its exit
    driver_mb: int = 0  # peak resident memory of the process itself
    jvm_mb: int = 0
    worker_mb: int = 0  # of the largest Python worker


def measure(command: list[str], limit: float) -> Measurement | None:
    """None if it was stopped at the limit."""
    found, environment = Measurement(), os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"}
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process, ended = psutil.Popen(command, stdout=log, stderr=log, env=environment), threading.Event()
        threading.Thread(target=_watch, args=(process, found, began + limit, ended), daemon=True).start()
        status = process.wait()
        found.seconds = time.perf_counter() - began
        ended.set()
        if found.seconds >= limit:
            return None
        if status:
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read()[-3000:]}")
    return found


def _watch(process: psutil.Process, found: Measurement, deadline: float, ended: threading.Event) -> None:
    looks, family = 0, []
    while not ended.wait(0.02):
        with suppress(psutil.Error, OSError):
            found.driver_mb, looks = max(found.driver_mb, _peak_mb(process)), looks + 1
            if looks % 25 == 0:
                family = process.children(recursive=True)
                for child in family:
                    if child.name() == "java":
                        found.jvm_mb = max(found.jvm_mb, _peak_mb(child))
                    elif child.name().startswith("python"):
                        found.worker_mb = max(found.worker_mb, _peak_mb(child))
            for each in [process, *family] if time.perf_counter() > deadline else []:
                each.kill()


def _peak_mb(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, so no spike between two looks is missed."""
    with suppress(OSError, StopIteration), open(f"/proc/{process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) >> 10
    return process.memory_info().rss >> 20
