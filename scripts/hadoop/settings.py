"""The site files of a one-node Hadoop. Its daemons listen on every interface unless each address is given."""

import os
import socket
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

LOOPBACK = "127.0.0.1"
Settings = dict[str, object]
# Below those that the kernel hands out, so that none is taken before its daemon is up.
_PORTS = iter(range(20000 + os.getpid() % 500 * 20, 32768))

LOGGING = """\
rootLogger.level = info
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %d{HH:mm:ss} %p %c{1}: %m%n%ex
"""


def free_port() -> int:
    for port in _PORTS:
        with suppress(OSError), socket.create_server((LOOPBACK, port)):
            return port
    raise RuntimeError("No port is free.")


def hdfs_site(folder: Path, host: str) -> Settings:
    servers = ("namenode.http-address", "datanode.address", "datanode.http.address", "datanode.ipc.address")
    return {f"dfs.{server}": f"{host}:0" for server in servers} | {
        "dfs.datanode.hostname": host,
        "dfs.namenode.datanode.registration.ip-hostname-check": "false",
        "dfs.namenode.name.dir": (folder / "name").as_uri(),
        "dfs.datanode.data.dir": (folder / "data").as_uri(),
        "dfs.replication": 1,
        "dfs.namenode.safemode.extension": 0,
    }


def yarn_site(folder: Path, host: str) -> Settings:
    manager = ("address", "scheduler.address", "resource-tracker.address", "admin.address", "webapp.address")
    servers = [f"resourcemanager.{each}" for each in manager]
    servers += [f"nodemanager.{each}" for each in ("address", "localizer.address", "webapp.address")]
    return {f"yarn.{server}": f"{host}:{free_port()}" for server in servers} | {
        "yarn.resourcemanager.hostname": host,
        "yarn.nodemanager.hostname": host,
        "yarn.nodemanager.local-dirs": folder / "node",
        "yarn.nodemanager.log-dirs": folder / "containers",
        "yarn.nodemanager.user-home-dir": folder / "home",  # else containers keep their caches in /home
        "yarn.nodemanager.env-whitelist": "JAVA_HOME,JAVA_TOOL_OPTIONS,HADOOP_CONF_DIR,SPARK_LOCAL_IP,PATH,LANG",
        # Room for what conf/cluster.properties asks. Small jobs use a fraction of it.
        "yarn.nodemanager.resource.memory-mb": 32768,
        "yarn.nodemanager.resource.cpu-vcores": 16,
        "yarn.scheduler.maximum-allocation-mb": 16384,
        "yarn.nodemanager.vmem-check-enabled": "false",
        "yarn.nodemanager.disk-health-checker.enable": "false",  # it retires a node whose disk is 90% full
        "yarn.resourcemanager.nodemanagers.heartbeat-interval-ms": 200,
    }


SCHEDULER: Settings = {
    "yarn.scheduler.capacity.root.queues": "default",
    "yarn.scheduler.capacity.root.default.capacity": 100,
    "yarn.scheduler.capacity.maximum-am-resource-percent": 0.5,
}


def write_site(path: Path, settings: Settings) -> None:
    root = ElementTree.Element("configuration")
    for name, value in settings.items():
        entry = ElementTree.SubElement(root, "property")
        ElementTree.SubElement(entry, "name").text = name
        ElementTree.SubElement(entry, "value").text = str(value)
    ElementTree.ElementTree(root).write(path)
