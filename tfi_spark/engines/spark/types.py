"""Spark's types and Arrow's."""

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import types as T
from pyspark.sql.pandas.types import from_arrow_type, to_arrow_type

from tfi_spark.core.arrow_types import OPAQUE, plain_type
from tfi_spark.core.errors import InputError


def arrow_type(spark_type: T.DataType) -> pa.DataType:
    if isinstance(spark_type, T.ArrayType):
        return pa.list_(arrow_type(spark_type.elementType))
    if isinstance(spark_type, T.StructType):
        return pa.struct([(each.name, arrow_type(each.dataType)) for each in spark_type])
    if isinstance(spark_type, T.StringType | T.CharType | T.VarcharType | T.NullType):
        return pa.string()
    if isinstance(spark_type, T.TimestampType):
        return pa.timestamp("us", "UTC")
    known = T.NumericType | T.BooleanType | T.BinaryType | T.DateType | T.TimestampNTZType
    return plain_type(to_arrow_type(spark_type)) if isinstance(spark_type, known) else OPAQUE


def arrow_schema(schema: T.StructType) -> pa.Schema:
    return pa.schema([(each.name, arrow_type(each.dataType)) for each in schema])


def spark_type(of_arrow: pa.DataType) -> T.DataType:
    if pa.types.is_list(of_arrow):
        return T.ArrayType(spark_type(of_arrow.value_type))
    if pa.types.is_struct(of_arrow):
        return spark_schema(pa.schema(list(of_arrow)))
    return from_arrow_type(of_arrow, prefer_timestamp_ntz=True)


def spark_schema(schema: pa.Schema) -> T.StructType:
    return T.StructType([T.StructField(each.name, spark_type(each.type)) for each in schema])


def item_type_of(frame: DataFrame, column: str) -> T.DataType:
    array_type = frame.schema[column].dataType
    if not isinstance(array_type, T.ArrayType):
        raise InputError(f"Column {column!r} is of type {array_type.simpleString()}, not an array of items.")
    return array_type.elementType
