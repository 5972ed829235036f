import numpy as np
import pyarrow as pa
import pytest
from pyspark.sql import functions as F

import tfi_spark
from tfi_spark.core.arrays import cells, one_row
from tfi_spark.engines.choice import engine_of
from tfi_spark.engines.spark import requirements
from tfi_spark.engines.spark.rows import PIECE_BYTES

SCHEMA = pa.schema({"key": pa.int64(), "data": pa.binary()})


def values(at):
    return [(size % 2, np.random.default_rng([at, size]).bytes(size)) for size in (0, 1, PIECE_BYTES, 300_001)]


def test_large_values_cross_the_jvm_in_small_rows_and_come_back_whole(spark):
    work = [values(at) for at in range(3)]
    rows = engine_of(spark).generate(work, lambda own: (one_row(key=key, data=data) for key, data in own), SCHEMA)
    assert rows.frame.agg(F.max(F.length("data"))).collect()[0][0] == PIECE_BYTES
    spark.conf.set("spark.sql.execution.arrow.maxRecordsPerBatch", 7)
    try:
        with rows.cached() as kept:
            grouped = kept.union(rows).grouped("key", tasks=2)
            copied = grouped.map(
                lambda batches: (one_row(key=k, data=d) for k, d in cells(batches, "key", "data")), SCHEMA
            )
            assert sorted(tuple(row.values()) for row in copied.collect().to_pylist()) == sorted(
                2 * [each for own in work for each in own]
            )
            assert len(kept.select("key").collect()) == 12
    finally:
        spark.conf.unset("spark.sql.execution.arrow.maxRecordsPerBatch")


def test_a_library_that_executors_lack_is_named_before_anything_is_unpickled(shop, monkeypatch):
    monkeypatch.setattr(requirements, "EXECUTOR_LIBRARIES", {"numpy": "99.1", "pyarrow": "1", "nosuch": "2"})
    with pytest.raises(
        tfi_spark.TfiError, match=r"numpy 99.1 or newer \(it has \d.*\) and nosuch 2 or newer \(it has none\)"
    ):
        tfi_spark.mine(shop, 0.1)


@pytest.mark.parametrize(
    ("spark_version", "java", "fits"),
    [("3.5.7", "17", True), ("3.5.7", "1.8", True), ("3.5.7", "21", False), ("4.0.0", "21", True)],
)
def test_spark_3_is_refused_on_java_21(spark_version, java, fits):
    assert (requirements.java_mismatch(spark_version, lambda: java) is None) == fits
