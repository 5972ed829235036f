"""An input, ready to be mined, with an account of how it was read."""

from dataclasses import dataclass, field

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tfi_spark.columns import ITEMS
from tfi_spark.errors import InputError

_PADDING = r"^[\s\p{Z}\x1c-\x1f\x85]+|[\s\p{Z}\x1c-\x1f\x85]+$"  # what Arrow trims


@dataclass(frozen=True)
class Source:
    frame: DataFrame  # `items` (null where a row is no basket; not yet cleaned), then counter columns
    reading: dict[str, str]  # format, delimiter, encoding, header, ...
    paths: list[str] = field(default_factory=list)  # that the output must keep clear of
    warnings: list[str] = field(default_factory=list)

    @property
    def item_type(self) -> T.DataType:
        return item_type_of(self.frame, ITEMS)

    def baskets(self) -> DataFrame:
        """The baskets as the miner will see them. It does this cleaning itself, once per distinct item."""
        return self.frame.where(F.col(ITEMS).isNotNull()).select(cleaned(F.col(ITEMS), self.item_type).alias(ITEMS))


def item_type_of(frame: DataFrame, column: str) -> T.DataType:
    array_type = frame.schema[column].dataType
    if not isinstance(array_type, T.ArrayType):
        raise InputError(f"Column {column!r} is of type {array_type.simpleString()}, not an array of items.")
    return array_type.elementType


def cleaned(items: Column, item_type: T.DataType) -> Column:
    if isinstance(item_type, T.StringType):
        trimmed = F.transform(items, lambda item: F.regexp_replace(item, _PADDING, ""))
        return F.array_distinct(F.filter(trimmed, lambda item: item != ""))
    return F.array_distinct(F.filter(items, lambda item: item.isNotNull()))
