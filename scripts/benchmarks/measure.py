"""Time one process from outside, and watch the memory of all that it starts."""

import os
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import psutil


@dataclass
class Measurement:
    seconds: float = 0  # from its start to its exit
    driver_mb: int = 0  # peak resident memory of the main Python process
    jvm_mb: int = 0
    worker_mb: int = 0  # of the largest Python worker
    cpu: dict[tuple[str, int], float] = field(default_factory=dict)  # seconds by role and process, as last seen

    def cpu_of(self, role: str) -> float:
        return sum(seconds for (own, _), seconds in self.cpu.items() if own == role)


def measure(
    command: list[str], limit: float, variables: Mapping[str, str] | None = None, expected: int = 0
) -> Measurement | None:
    """None if it was stopped at the limit. `expected` is its exit status."""
    found, environment = Measurement(), {**os.environ, "SPARK_LOCAL_IP": "127.0.0.1", **(variables or {})}
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process, ended = psutil.Popen(command, stdout=log, stderr=log, env=environment), threading.Event()
        threading.Thread(target=_watch, args=(process, found, began + limit, ended), daemon=True).start()
        status = process.wait()
        found.seconds = time.perf_counter() - began
        ended.set()
        if found.seconds >= limit:
            return None
        if status != expected:
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} ended with status {status}:\n{log.read()[-3000:]}")
    return found


def _watch(process: psutil.Process, found: Measurement, deadline: float, ended: threading.Event) -> None:
    looks, roles = 0, {process: "driver"}
    while not ended.wait(0.02):
        with suppress(psutil.Error):
            if (looks := looks + 1) % 25 == 0:
                roles = {each: _role(each) for each in [process, *process.children(recursive=True)]}
        for each, role in roles.items():
            with suppress(psutil.Error, OSError):
                if role and (role == "driver" or looks % 25 == 0) and (looks > 25 or each.name() != "java"):
                    setattr(found, f"{role}_mb", max(getattr(found, f"{role}_mb"), _peak_mb(each)))
                    found.cpu[role, each.pid] = sum(each.cpu_times()[:2])
                if time.perf_counter() > deadline:
                    each.kill()


def _role(process: psutil.Process) -> str:
    """Under spark-submit, the JVM is the parent of the driver."""
    with suppress(psutil.Error):
        if process.name().startswith("python"):
            return "worker" if any(word.endswith(".daemon") for word in process.cmdline()) else "driver"
        return "jvm" if process.name() == "java" else ""
    return ""


def _peak_mb(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, so no spike between two looks is missed."""
    with suppress(OSError, StopIteration), open(f"/proc/{process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) >> 10
    return process.memory_info().rss >> 20
