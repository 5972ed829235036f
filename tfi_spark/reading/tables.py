"""Baskets from a DataFrame: an array column, a long table, or a column per item."""

from functools import partial, reduce
from operator import and_

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tfi_spark.columns import ITEMS, MISSING_IDS, NULL_ARRAYS
from tfi_spark.errors import InputError, OptionError
from tfi_spark.options import ColumnOptions
from tfi_spark.reading import headers
from tfi_spark.reading.rows import Cells, onehot_items
from tfi_spark.reading.source import Source
from tfi_spark.stages.workers import Batches, map_batches

_ITEM_TYPES = (
    T.StringType,
    T.NumericType,
    T.BooleanType,
    T.BinaryType,
    T.DateType,
    T.TimestampType,
    T.TimestampNTZType,
)
_FLAG_TYPES = (T.BooleanType, T.NumericType, T.StringType)


def from_table(table: DataFrame, options: ColumnOptions, name: str, shape: str = "auto") -> Source:
    """`shape` is auto, long or onehot."""
    if table.isStreaming:
        raise InputError("A streaming DataFrame has no fixed set of transactions. Mine a static one.")
    names, types = table.columns, [each.dataType for each in table.schema]
    table = table.toDF(*(f"c{at}" for at in range(len(names))))  # users' names are never parsed as SQL
    ids = [headers.position(each, names) for each in options.id_col]
    arrays = [at for at, each in enumerate(types) if isinstance(each, T.ArrayType)]
    if options.item_col:
        if not ids:
            raise OptionError("--item-col needs --id-col: the column(s) that say which basket a row is in.")
        return _long(table, names, ids, headers.position(options.item_col, names))
    if options.items_col:
        return _arrays(table, names, headers.position(options.items_col, names))
    if shape == "auto" and arrays:
        named = [at for at in arrays if names[at].lower() == ITEMS] or arrays
        if len(named) == 1:
            return _arrays(table, names, named[0])
    plain = None if shape == "onehot" or ids else headers.plain_long_table(names)
    if plain and (shape == "long" or headers.is_item(names[plain[1]])):  # text in `items` may be a whole list
        return _long(table, names, [plain[0]], plain[1])
    ids += [at for at, each in enumerate(names) if headers.is_identifier(each) and types[at] != T.BooleanType()]
    others = [at for at in range(len(names)) if at not in ids]
    # Every cell is checked as it is read, so a table that is not one-hot after all is refused then.
    if shape == "onehot" or (
        shape == "auto" and len(others) > 1 and all(isinstance(types[at], _FLAG_TYPES) for at in others)
    ):
        return _onehot(table, names, ids, name, quantities=shape == "onehot")
    raise headers.which_columns(name, names, text=False)


def _require_item_type(item_type: T.DataType, column: str) -> None:
    if not isinstance(item_type, (*_ITEM_TYPES, T.NullType)):
        raise InputError(
            f"The items in column {column!r} are of type {item_type.simpleString()}. They must be strings, "
            "numbers, dates or the like: select the field that names each item."
        )


def _arrays(table: DataFrame, names: list[str], at: int) -> Source:
    array_type = table.schema[at].dataType
    if not isinstance(array_type, T.ArrayType):
        raise InputError(
            f"Column {names[at]!r} is of type {array_type.simpleString()}, not an array of items. If each row "
            "holds one item, use --item-col with --id-col; if it holds a delimited list, split it into an array."
        )
    _require_item_type(array_type.elementType, names[at])
    items = F.col(f"c{at}").cast("array<string>") if array_type.elementType == T.NullType() else F.col(f"c{at}")
    frame = table.select(items.alias(ITEMS), items.isNull().cast("long").alias(NULL_ARRAYS))
    return Source(frame, {"columns": f"arrays in {names[at]!r}"})


def _long(table: DataFrame, names: list[str], ids: list[int], item: int) -> Source:
    _require_item_type(table.schema[item].dataType, names[item])
    keys = [_identifier(table, at).alias(f"id{order}") for order, at in enumerate(ids)]
    rows = table.select(*keys, F.col(f"c{item}").alias("item"))
    rows = rows.withColumn(MISSING_IDS, (~_has_id(len(ids))).cast("long"))
    columns = f"items in {names[item]!r}, baskets by {headers.listed([names[at] for at in ids])}"
    return Source(group_baskets(rows, len(ids)), {"columns": columns})


def _identifier(table: DataFrame, at: int) -> Column:
    column, of_type = F.col(f"c{at}"), table.schema[at].dataType
    if isinstance(of_type, T.StringType):
        return F.when(F.trim(column) != "", F.trim(column))
    return F.when(~F.isnan(column), column) if isinstance(of_type, T.FloatType | T.DoubleType) else column


def _has_id(ids: int) -> Column:
    return reduce(and_, (F.col(f"id{order}").isNotNull() for order in range(ids)))


def group_baskets(rows: DataFrame, ids: int) -> DataFrame:
    """From `id0`, `id1`, ..., `item` and counter columns."""
    counters = rows.columns[ids + 1 :]
    grouped = rows.groupBy(*rows.columns[:ids]).agg(
        F.collect_list(F.when(_has_id(ids), F.col("item"))).alias(ITEMS),
        *(F.sum(each).alias(each) for each in counters),
    )
    return grouped.select(F.when(_has_id(ids), F.col(ITEMS)).alias(ITEMS), *counters)


def _onehot(table: DataFrame, names: list[str], ids: list[int], name: str, quantities: bool) -> Source:
    kept = [at for at in range(len(names)) if at not in ids]
    cells = table.select(F.array(*(F.col(f"c{at}").cast("string") for at in kept)).alias("cells"))
    task = partial(_onehot_batches, [names[at] for at in kept], name, quantities)
    return Source(map_batches(cells, task, f"{ITEMS} array<string>"), {"columns": f"{len(kept)} one-hot"})


def _onehot_batches(names: list[str], name: str, quantities: bool, batches: Batches) -> Batches:
    for batch in batches:
        yield pa.record_batch({ITEMS: onehot_items(Cells.of(batch["cells"]), names, (), name, quantities)})
