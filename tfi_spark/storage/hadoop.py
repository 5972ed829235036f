"""HDFS, S3A and any other scheme, through the session's own Hadoop client and credentials.

This is the only module that reaches into the JVM. Local paths and Spark Connect never come here.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

P = ParamSpec("P")
R = TypeVar("R")


def _raising_os_errors(operation: Callable[P, R]) -> Callable[P, R]:
    @wraps(operation)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return operation(*args, **kwargs)
        except Py4JJavaError as error:
            raise OSError(str(error.java_exception.toString()).splitlines()[0]) from error
        except PySparkException as error:
            raise OSError(str(error).splitlines()[0]) from error

    return run


class HadoopStorage:
    def __init__(self, spark: SparkSession) -> None:
        jvm: Any = spark._jvm
        self._path = jvm.org.apache.hadoop.fs.Path
        self._conf = spark._jsparkSession.sessionState().newHadoopConf()

    def _open(self, path: str) -> tuple[Any, Any]:
        where = self._path(path)
        return where.getFileSystem(self._conf), where

    @_raising_os_errors
    def resolve(self, path: str) -> str:
        system, where = self._open(path)
        return str(system.makeQualified(where).toString())

    @_raising_os_errors
    def kind(self, path: str) -> str | None:
        system, where = self._open(path)
        if not system.exists(where):
            return None
        return "folder" if system.getFileStatus(where).isDirectory() else "file"

    @_raising_os_errors
    def children(self, path: str) -> list[str]:
        system, where = self._open(path)
        return sorted(status.getPath().getName() for status in system.listStatus(where))

    @_raising_os_errors
    def files(self, path: str) -> list[tuple[str, int]]:
        system, where = self._open(path)
        if (kind := self.kind(path)) != "folder":
            return [("", system.getFileStatus(where).getLen())] if kind else []
        found = []
        for status in system.listStatus(where):
            name = status.getPath().getName()
            if status.isDirectory():
                found += [(f"{name}/{below}", size) for below, size in self.files(f"{path}/{name}")]
            else:
                found.append((name, status.getLen()))
        return sorted(found)

    @_raising_os_errors
    def glob(self, pattern: str) -> list[str]:
        system, where = self._open(pattern)
        return sorted(status.getPath().toString() for status in system.globStatus(where) or [])

    @_raising_os_errors
    def read(self, path: str, limit: int) -> bytes:
        system, where = self._open(path)
        stream = system.open(where)
        try:
            return bytes(stream.readNBytes(limit))
        finally:
            stream.close()

    @_raising_os_errors
    def write(self, path: str, data: bytes) -> None:
        system, where = self._open(path)
        stream = system.create(where, True)
        try:
            stream.write(data)
        finally:
            stream.close()

    @_raising_os_errors
    def move(self, source: str, target: str) -> None:
        system, where = self._open(target)
        system.mkdirs(where.getParent())
        self.delete(target)
        if not system.rename(self._path(source), where):
            raise OSError(f"could not move {source} to {target}")

    @_raising_os_errors
    def delete(self, path: str) -> None:
        system, where = self._open(path)
        if system.exists(where) and not system.delete(where, True):
            raise OSError(f"could not delete {path}")

    def alias(self, path: str, name: str) -> str | None:
        return None
