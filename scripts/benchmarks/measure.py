"""Time one process from outside, and watch the memory of all that it starts."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from benchmarks.contestants import FINISHED, STARTED


@dataclass
class Measurement:
    seconds: float = 0  # from when Spark is up until the result is written
    wall: float = 0  # the whole process
    driver_mb: int = 0  # peak resident memory of the Python driver
    jvm_mb: int = 0
    worker_mb: int = 0  # of the largest Python worker


def measure(command: list[str]) -> Measurement:
    found, lines, began = Measurement(), [], time.perf_counter()
    environment = os.environ | {"SPARK_LOCAL_IP": "127.0.0.1"}
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment)
    threading.Thread(target=_watch, args=(process, found), daemon=True).start()
    started = began
    for line in process.stdout or []:
        lines.append(line)
        if STARTED in line:
            started = time.perf_counter()
        elif line.startswith(FINISHED):
            found.seconds = time.perf_counter() - started
            found.wall = time.perf_counter() - began
    if process.wait() or not found.seconds:
        raise RuntimeError(f"{' '.join(command)} failed:\n{''.join(lines[-30:])}")
    return found


def _watch(process: "subprocess.Popen[str]", found: Measurement) -> None:
    while process.poll() is None:
        with suppress(psutil.Error, OSError):
            driver = psutil.Process(process.pid)
            found.driver_mb = max(found.driver_mb, _peak_mb(driver))
            for child in driver.children(recursive=True):
                if child.name() == "java":
                    found.jvm_mb = max(found.jvm_mb, _peak_mb(child))
                elif child.name().startswith("python"):
                    found.worker_mb = max(found.worker_mb, _peak_mb(child))
        time.sleep(0.5)


def _peak_mb(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, so no spike between two looks is missed."""
    with suppress(OSError, StopIteration), open(f"/proc/{process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) >> 10
    return process.memory_info().rss >> 20
