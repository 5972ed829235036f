"""Spark refuses a whole Parquet file for one column of a type that it lacks, unless it is told which to read."""

import re
from typing import Any

import pyarrow as pa
from pyspark.sql import types as T

from tfi_spark.core.arrow_types import OPAQUE, common_type, plain_type
from tfi_spark.core.errors import InputError
from tfi_spark.engines.spark.scans.streaming import footer_of
from tfi_spark.engines.spark.types import spark_type
from tfi_spark.reading.files.input_files import InputFiles

REFUSAL = re.compile(
    r"(PARQUET_TYPE_|UNSUPPORTED_TIME_TYPE|DECIMAL_PRECISION_EXCEEDS|Illegal Parquet type|Parquet type not).*"
)
MOST_FILES = 1000  # whose footers the driver reads, one by one
_FOREIGN = re.compile(r"Time\(|Float16|UUID|Interval|Null|Decimal\(precision=(39|[4-9]\d)")


def column_types(found: InputFiles, refusal: str) -> dict[str, T.DataType | None]:
    """Of all the files; None for a column that Spark cannot read."""
    refused = InputError(f"Spark cannot read a column of this type. Write the table without it: {refusal[:300]}")
    if len(found.files) > MOST_FILES:
        raise refused
    types: dict[str, pa.DataType | None] = {}
    for file in found.files:
        if (footer := footer_of(found.storage, file)) is None:
            raise refused
        leaves = list(map(footer.schema.column, range(footer.num_columns)))
        for each in footer.schema.to_arrow_schema():
            own = _as_spark_reads(each.type, [leaf for leaf in leaves if f"{leaf.path}.".startswith(f"{each.name}.")])
            before = types.get(each.name, pa.null())
            types[each.name] = None if before is None or own is None else common_type(before, own)
    return {name: None if of is None else spark_type(of) for name, of in types.items()}


def _as_spark_reads(of: pa.DataType, leaves: list[Any]) -> pa.DataType | None:
    plain = plain_type(of)
    if str(OPAQUE) in str(plain) or any(_FOREIGN.match(str(leaf.logical_type)) for leaf in leaves):
        return None
    if pa.types.is_timestamp(plain) and plain.unit == "ns":
        return pa.timestamp("us", "UTC") if leaves[0].physical_type == "INT96" else pa.int64()
    return None if "timestamp[ns" in str(plain) or "duration" in str(of) else plain
