"""Turn a table that the driver holds into a DataFrame that depends on no cache and no input."""

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import types as T

from tfi_spark.core.arrays import Batches, cells, pack, unpack
from tfi_spark.core.naming import named
from tfi_spark.engines.spark.workers import map_batches

_CHUNK_ROWS = 200_000


def to_frame(
    spark: SparkSession, table: pa.Table, schema: T.StructType | str, names: pa.Array | None = None
) -> DataFrame:
    """The table travels compressed, once per executor. With `names`, list columns hold codes into it."""
    chunks = [pack(*batch.columns) for batch in table.combine_chunks().to_batches(_CHUNK_ROWS) if batch.num_rows]
    columns, packed_names = table.column_names, None if names is None else pack(names)

    def expand(batches: Batches) -> Batches:
        for (index,) in cells(batches, "id"):
            arrays = unpack(chunks[index])
            if packed_names is not None:
                (item_names,) = unpack(packed_names)
                arrays = [named(array, item_names) for array in arrays]
            yield pa.record_batch(arrays, names=columns)

    return map_batches(spark.range(len(chunks), numPartitions=max(1, len(chunks))), expand, schema)
