"""The negative border, built in Spark by equi-joins over itemsets."""

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from tfi_spark.core.columns import ITEMS
from tfi_spark.engines.spark.shipping import to_frame
from tfi_spark.engines.spark.workers import cached
from tfi_spark.lattice.border import Border
from tfi_spark.lattice.itemsets import Lattice
from tfi_spark.lattice.tables import code_lists


def negative_border(itemsets: DataFrame) -> DataFrame:
    """The minimal itemsets outside a family of sorted arrays that is closed under subsets.

    Each one is the union of two members that differ in their last item only, so single items are not found.
    """
    items = F.col(ITEMS)
    split = itemsets.select(_without(items, F.size(items) - 1).alias("prefix"), F.element_at(items, -1).alias("last"))
    siblings = split.join(split.withColumnRenamed("last", "next"), "prefix").where(F.col("last") < F.col("next"))
    unions = siblings.select(F.concat("prefix", F.array("last", "next")).alias(ITEMS))
    outside = unions.join(itemsets, ITEMS, "left_anti")

    subsets = outside.select(ITEMS, F.explode(F.transform(items, lambda _, at: _without(items, at))).alias("subset"))
    inside = subsets.join(itemsets.select(items.alias("subset")), "subset", "left_semi")
    return inside.groupBy(ITEMS).count().where(F.col("count") == F.size(items)).select(ITEMS)


def _without(items: Column, position: Column) -> Column:
    return F.filter(items, lambda _, at: at != position)


def joined_border(spark: SparkSession, lattice: Lattice, max_size: int | None, budget: int) -> Border:
    """The border's itemsets of size 3 or more. They are collected only if there are at most `budget`."""
    # Without the single items there are no pairs to join; those are counted apart.
    sizes = [size for size in lattice.sizes if size > 1]
    if not sizes or (max_size or 3) < 3:
        return Border({}, {})
    lists = [code_lists(lattice.rows(size, np.arange(len(lattice.level(size))))) for size in sizes]
    itemsets = to_frame(spark, pa.table({ITEMS: pa.concat_arrays(lists)}), f"{ITEMS} array<int>")
    # The family's size is unknown to Spark's planner, which would else broadcast it whole.
    border = negative_border(itemsets.hint("shuffle_hash"))
    with cached(border if max_size is None else border.where(F.size(ITEMS) <= max_size)) as found:
        counts = dict(sorted((size, many) for size, many in found.groupBy(F.size(ITEMS)).count().collect()))
        if sum(counts.values()) > budget:
            return Border(counts, {})
        rows = [row[ITEMS] for row in found.collect()]
    return Border(counts, {size: np.array([row for row in rows if len(row) == size], np.int32) for size in counts})
