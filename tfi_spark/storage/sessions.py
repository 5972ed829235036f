"""Pick the storage on which a path means what it means to a given Spark session."""

import base64
import json
from functools import partial
from typing import Any, cast

from pyspark.sql import SparkSession

from tfi_spark.stages.workers import Batches, is_connect, map_batches, one_row
from tfi_spark.storage.arrow import ArrowStorage
from tfi_spark.storage.base import Storage, scheme_of
from tfi_spark.storage.hadoop import HadoopStorage


def locate(spark: SparkSession, path: str) -> tuple[Storage, str]:
    """The storage and the resolved path. A path with no scheme is on the session's default file system."""
    default = "" if scheme_of(path) else str(spark.sql("SET fs.defaultFS").collect()[0][1])
    local = (scheme_of(path) or scheme_of(default)) in ("", "file")
    storage: Storage
    if is_connect(spark):
        storage = cast(Storage, _ServerStorage(spark))
        path = path if scheme_of(path) else _on_server(spark, path, "" if local else default)
    else:
        storage = ArrowStorage() if local else HadoopStorage(spark)
    return storage, storage.resolve(path)


def _on_server(spark: SparkSession, path: str, file_system: str) -> str:
    """As the server's Spark would take it. A task's own working folder is a temporary one."""
    if not path.startswith("/"):
        query = "SELECT concat('/user/', current_user())" if file_system else "SELECT '${system:user.dir}'"
        working = str(spark.sql(query).collect()[0][0])
        if not working.startswith("/"):
            raise OSError("the Spark Connect server does not tell its working folder; give an absolute path")
        path = f"{working}/{path}"
    return file_system.rstrip("/") + path


class _ServerStorage:
    """A Connect client need not see the server's files, so each operation runs there, as a one-row job."""

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark

    def __getattr__(self, operation: str) -> Any:
        return partial(self._call, operation)

    def _call(self, operation: str, *args: Any) -> Any:
        def run(batches: Batches) -> Batches:
            for _ in batches:
                try:
                    value = getattr(ArrowStorage(), operation)(*args)
                    reply = (
                        {"bytes": base64.b64encode(value).decode()} if isinstance(value, bytes) else {"value": value}
                    )
                except OSError as error:
                    reply = {"error": str(error)}
                yield one_row(reply=json.dumps(reply))

        reply = json.loads(map_batches(self._spark.range(1, numPartitions=1), run, "reply string").collect()[0][0])
        if "error" in reply:
            raise OSError(reply["error"])
        return base64.b64decode(reply["bytes"]) if "bytes" in reply else reply["value"]
