"""The path that a cluster takes: input and output on a real HDFS, and spark-submit with conf/cluster.properties.

The one JVM is both the driver and an executor, so it gets an executor's heap, and all the machine's cores.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hadoop.cluster import Hadoop, hadoop

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Hdfs:
    cluster: Hadoop

    @property
    def variables(self) -> dict[str, str]:
        return self.cluster.environment | {"PYSPARK_PYTHON": sys.executable, "PYSPARK_DRIVER_PYTHON": sys.executable}

    def stored(self, path: Path) -> str:
        """It is copied once, and stays for later runs."""
        if not (mark := self.cluster.folder / f"{path.name}.stored").exists():
            self.cluster.dfs("-rm", "-r", "-f", f"/{path.name}")
            self.cluster.dfs("-put", path, f"/{path.name}")
            mark.touch()
        return f"{self.cluster.url}/{path.name}"

    def scratch(self, name: str) -> str:
        return f"{self.cluster.url}/results/{name}"

    def read(self, path: str) -> str:
        return self.cluster.dfs("-cat", path)

    def submitted(self, command: list[str]) -> list[str]:
        """From `python -m tfi_spark JOB ...`, or `python SCRIPT ...`."""
        job = [str(ROOT / "jobs" / f"{command[3]}.py"), *command[4:]] if command[1] == "-m" else command[1:]
        listing = [ROOT / "scripts" / "conf-flags", ROOT / "conf" / "cluster.properties"]
        flags = subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split()
        heap = dict(flag.split("=", 1) for flag in flags[1::2])["spark.executor.memory"]
        local = ["--master", "local[*]", "--driver-memory", heap]
        local += ["--conf", "spark.driver.host=127.0.0.1", "--conf", "spark.ui.enabled=false"]
        return [str(Path(sys.executable).with_name("spark-submit")), *flags, *local, *job]


@contextmanager
def running_hdfs(folder: Path) -> Iterator[Hdfs]:
    with hadoop(folder) as cluster:
        yield Hdfs(cluster)
