"""Run this package's code on executors, and bring its errors back as they were raised."""

import io
import json
import os
import pickle
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from tfi_spark import errors
from tfi_spark.arrays import pack, unpack

Batches = Iterator[pa.RecordBatch]
Task = Callable[[Batches], Batches]

_LOCK = threading.Lock()
_RELAYED = re.compile(r'tfi-spark (\w+Error): ("(?:[^"\\]|\\.)*")')


def is_connect(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__


def map_batches(frame: DataFrame, task: Task, schema: StructType | str) -> DataFrame:
    """`mapInArrow`, with our code sent along: executors need the numeric libraries but not this package."""

    def relaying(batches: Batches) -> Batches:
        try:
            yield from task(batches)
        except errors.TfiError as error:
            raise RuntimeError(for_relay(error)) from None

    code = _pickle_by_value(relaying)
    with _this_python_if_local(frame.sparkSession):
        return frame.mapInArrow(lambda batches: pickle.loads(code)(batches), schema)


def for_relay(error: errors.TfiError) -> str:
    """A failure message that `relayed_errors` recognises."""
    return f"tfi-spark {type(error).__name__}: {json.dumps(str(error))}"


@contextmanager
def relayed_errors() -> Iterator[None]:
    """Turn a Spark failure that one of our tasks caused back into the error that the task raised."""
    try:
        yield
    except errors.TfiError:
        raise
    except Exception as failure:
        if found := _RELAYED.search(str(failure)):
            raise getattr(errors, found[1], errors.TfiError)(json.loads(found[2])) from None
        raise


@contextmanager
def cached(frame: DataFrame) -> Iterator[DataFrame]:
    try:
        yield frame.persist()
    finally:
        frame.unpersist()


def collect_table(frame: DataFrame) -> pa.Table | None:
    """Collect through Arrow on any Spark version; None for no rows. The caller must bound the size."""

    def packed(batches: Batches) -> Batches:
        for batch in batches:
            yield one_row(data=pack(*batch.columns))

    parts = map_batches(frame, packed, "data binary").collect()
    return pa.concat_tables(pa.table(unpack(part.data), names=frame.columns) for part in parts) if parts else None


def cells(batches: Batches, *names: str) -> Iterator[tuple[Any, ...]]:
    """Row by row, for rows that each hold a whole block."""
    for batch in batches:
        for row in range(batch.num_rows):
            yield tuple(batch[name][row].as_py() for name in names)


def one_row(**values: int | bytes | str) -> pa.RecordBatch:
    return pa.record_batch({name: [value] for name, value in values.items()})


class _Pickler(cloudpickle.CloudPickler):
    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, cached_property):  # holds a lock on Python 3.11
            return cached_property, (obj.func,), {"attrname": obj.attrname}
        return super().reducer_override(obj)  # type: ignore[no-untyped-call]


def _pickle_by_value(task: Task) -> bytes:
    package, sink = sys.modules["tfi_spark"], io.BytesIO()
    with _LOCK:
        cloudpickle.register_pickle_by_value(package)  # type: ignore[no-untyped-call]
        try:
            _Pickler(sink).dump(task)  # type: ignore[no-untyped-call]
        finally:
            cloudpickle.unregister_pickle_by_value(package)  # type: ignore[no-untyped-call]
    return sink.getvalue()


@contextmanager
def _this_python_if_local(spark: SparkSession) -> Iterator[None]:
    """Unless told otherwise, local Spark starts the `python3` on PATH, which may lack our libraries."""
    if is_connect(spark) or "PYSPARK_PYTHON" in os.environ or not _is_local(spark):
        yield
        return
    with _LOCK:
        context = spark.sparkContext
        previous, context.pythonExec = context.pythonExec, sys.executable
        try:
            yield
        finally:
            context.pythonExec = previous


def _is_local(spark: SparkSession) -> bool:
    return str(spark.conf.get("spark.master", "")).startswith("local")
