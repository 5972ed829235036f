"""Report how far Spark's running stages are, to a handler that wants to know."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyspark.sql import SparkSession

from tfi_spark.core.progress import advance, log
from tfi_spark.engines.spark.workers import is_connect


@contextmanager
def watching(spark: SparkSession) -> Iterator[None]:
    finished = threading.Event()

    def look() -> None:
        with suppress(Exception):  # the job's own failure is the one to report
            while not finished.wait(0.5):
                tracker = spark.sparkContext.statusTracker()
                stages = [found for each in tracker.getActiveStageIds() if (found := tracker.getStageInfo(each))]
                if stages and not finished.is_set():
                    advance(sum(each.numCompletedTasks for each in stages), sum(each.numTasks for each in stages))

    if log.getEffectiveLevel() <= logging.DEBUG and not is_connect(spark):
        threading.Thread(target=look, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
