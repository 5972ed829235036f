"""Turn a table that the driver holds into a DataFrame that depends on no cache and no input."""

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tfi_spark.arrays import pack, unpack
from tfi_spark.stages.snapshot import coded_type
from tfi_spark.stages.workers import Batches, cells, map_batches

_CHUNK_ROWS = 200_000


def to_frame(spark: SparkSession, table: pa.Table, schema: str, names: pa.Array | None = None) -> DataFrame:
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


def to_item_frame(spark: SparkSession, table: pa.Table, names: pa.Array, item_type: T.DataType) -> DataFrame:
    """A table of coded itemsets or rules, with items of the input's type."""
    lists = [each.name for each in table.schema if pa.types.is_list(each.type)]
    of_items = f"array<{coded_type(item_type).simpleString()}>"
    types = {each.name: "double" if each.type == pa.float64() else "long" for each in table.schema}
    types |= dict.fromkeys(lists, of_items)
    frame = to_frame(spark, table, ", ".join(map(" ".join, types.items())), names)
    if coded_type(item_type) == item_type:
        return frame
    return frame.withColumns({name: F.array_sort(F.col(name).cast(T.ArrayType(item_type))) for name in lists})


def named(column: pa.Array, names: pa.Array) -> pa.Array:
    """A list column with each code replaced by its name. Other columns pass through."""
    if not pa.types.is_list(column.type):
        return column
    offsets = column.offsets.to_numpy()
    return pa.ListArray.from_arrays(offsets - offsets[0], names.take(column.flatten()))
