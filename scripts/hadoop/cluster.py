"""Hadoop's own daemons, at the version that the installed Spark ships."""

import os
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
import pyspark

from .jars import jar
from .settings import LOGGING, LOOPBACK, SCHEDULER, free_port, hdfs_site, write_site, yarn_site

SPARK_JARS = Path(pyspark.__file__).parent / "jars"
LIBRARIES = ("hadoop-client-*", "slf4j-api-*", "log4j-*", "jcl-over-slf4j-*", "snappy-java-*")
# The resource manager needs them, and the shaded jars leave them out.
CRYPTOGRAPHY = tuple(f"org.bouncycastle:{each}-jdk18on:1.87" for each in ("bcprov", "bcpkix", "bcutil"))
NAME_NODE = "hdfs.server.namenode.NameNode"
PATIENCE = 300


@dataclass(frozen=True)
class Hadoop:
    folder: Path
    host: str
    port: int
    prefix: Sequence[str]

    @property
    def url(self) -> str:
        return f"hdfs://{self.host}:{self.port}"

    @property
    def conf(self) -> Path:
        return self.folder / "conf"

    @property
    def environment(self) -> dict[str, str]:
        """With these variables, Spark finds the cluster, and a path with no scheme is on its HDFS."""
        return {"HADOOP_CONF_DIR": str(self.conf), "SPARK_LOCAL_IP": self.host}

    def dfs(self, *arguments: object) -> str:
        """As `hdfs dfs`, for example dfs("-put", folder, "/baskets"). Each call starts a JVM."""
        return self.tool("fs.FsShell", *arguments)

    def tool(self, main: str, *arguments: object) -> str:
        done = subprocess.run(self.command(main, *arguments), capture_output=True, text=True, timeout=3600)
        if done.returncode:
            raise RuntimeError(f"{main} failed:\n{done.stderr[-4000:]}")
        return done.stdout

    def command(self, main: str, *arguments: object) -> list[str]:
        version = next(SPARK_JARS.glob("hadoop-client-api-*.jar")).stem.rpartition("-")[2]
        path = [self.conf, jar(f"org.apache.hadoop:hadoop-client-minicluster:{version}"), *map(jar, CRYPTOGRAPHY)]
        path += [each for pattern in LIBRARIES for each in SPARK_JARS.glob(pattern)]
        options = ["-Xmx512m", "-XX:+UseSerialGC", "-Djava.net.preferIPv4Stack=true"]
        options += ["--add-opens=java.base/java.lang=ALL-UNNAMED", f"-Djava.io.tmpdir={self.folder}"]
        options += [f"-Dlog4j.configurationFile={self.folder / 'log4j2.properties'}"]
        options += ["-cp", os.pathsep.join(map(str, path))]
        java = str(_java_home() / "bin" / "java")
        return [*self.prefix, java, *options, f"org.apache.hadoop.{main}", *map(str, arguments)]


@contextmanager
def hadoop(folder: Path, *, yarn: bool = False, host: str = LOOPBACK, prefix: Sequence[str] = ()) -> Iterator[Hadoop]:
    """A name node and a data node, and with `yarn` a resource manager and a node manager.

    Data and logs stay in `folder`, and a later start there finds the same files. Another `host` is for
    a network namespace, which the command `prefix` enters.
    """
    cluster = Hadoop(folder := folder.resolve(), host, free_port(), prefix)
    cluster.conf.mkdir(parents=True, exist_ok=True)
    (folder / "log4j2.properties").write_text(LOGGING)
    write_site(cluster.conf / "core-site.xml", {"fs.defaultFS": cluster.url, "hadoop.tmp.dir": folder / "tmp"})
    write_site(cluster.conf / "hdfs-site.xml", hdfs_site(folder, host))
    # Each daemon, and what it logs once it is ready.
    daemons = {NAME_NODE: "Leaving safe mode", "hdfs.server.datanode.DataNode": "Successfully sent block report"}
    if yarn:
        write_site(cluster.conf / "yarn-site.xml", yarn_site(folder, host))
        write_site(cluster.conf / "capacity-scheduler.xml", SCHEDULER)
        daemons["yarn.server.resourcemanager.ResourceManager"] = "Added node"
        daemons["yarn.server.nodemanager.NodeManager"] = "Registered with ResourceManager"
    if not (folder / "name").exists():
        cluster.tool(NAME_NODE, "-format", "-nonInteractive")
    with ExitStack() as stack:
        logs = {main: folder / f"{main.rpartition('.')[2]}.log" for main in daemons}
        running = {log: stack.enter_context(_daemon(cluster, main, log)) for main, log in logs.items()}
        deadline = time.monotonic() + PATIENCE
        while waiting := [logs[main] for main, ready in daemons.items() if ready not in logs[main].read_text()]:
            ended = [log for log, process in running.items() if process.poll() is not None]
            if ended or time.monotonic() > deadline:
                log = (ended or waiting)[0]
                raise RuntimeError(f"{log.stem} did not start:\n{log.read_text()[-4000:]}")
            time.sleep(0.2)
        _require_loopback(list(running.values()))
        yield cluster


@contextmanager
def _daemon(cluster: Hadoop, main: str, log: Path) -> Iterator[psutil.Popen]:
    variables = os.environ | cluster.environment | {"JAVA_HOME": str(_java_home())}
    with log.open("w") as sink:
        process = psutil.Popen(cluster.command(main), cwd=log.parent, env=variables, stdout=sink, stderr=sink)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in [process, *process.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    each.kill()
            process.wait(30)


def _require_loopback(processes: list[psutil.Popen]) -> None:
    """Nothing here asks for a password, and another version of Hadoop may bring another server."""
    for process in processes:
        for each in process.net_connections():
            if each.status == psutil.CONN_LISTEN and each.laddr and each.laddr.ip != LOOPBACK:
                raise RuntimeError(f"{process.cmdline()[-1]} listens on {each.laddr}. Set that address to {LOOPBACK}.")


def _java_home() -> Path:
    return Path(os.environ.get("JAVA_HOME") or Path(shutil.which("java") or "java").resolve().parents[1])
