"""Rules and predictions from a result's itemsets, without the transactions."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tfi_spark.columns import ANTECEDENT, CONSEQUENT, FREQ, ITEMS
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.itemsets import Lattice
from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.tables import Tables
from tfi_spark.maths.guarantees import Guarantees
from tfi_spark.options import MineOptions
from tfi_spark.output.result import Result
from tfi_spark.reading.source import cleaned, item_type_of
from tfi_spark.stages.shipping import to_item_frame
from tfi_spark.stages.snapshot import coded_type
from tfi_spark.stages.workers import collect_table

_RULES, _ITEMS = "_tfi_rules", "_tfi_items"


@dataclass(frozen=True)
class Catalogue:
    """A result's itemsets, back on the driver. `max_itemsets` bounded their number when they were mined."""

    tables: Tables
    item_type: T.DataType

    @classmethod
    def collect(cls, result: Result) -> Self:
        report, item_type = result.report, item_type_of(result.itemsets, ITEMS)
        found = collect_table(result.itemsets.select(F.col(ITEMS).cast(T.ArrayType(coded_type(item_type))), FREQ))
        found = found or pa.table({ITEMS: pa.array([], pa.list_(pa.string())), FREQ: np.zeros(0, np.int64)})
        lists, counts = found[ITEMS].combine_chunks(), found[FREQ].to_numpy()
        lengths = lists.value_lengths().to_numpy()
        singles = pa.table({"item": lists.filter(lengths == 1).flatten(), FREQ: counts[lengths == 1]})
        singles = singles.sort_by([(FREQ, "ascending"), ("item", "ascending")])
        names = singles["item"].combine_chunks()
        coded = Baskets.from_parts(lengths, pc.index_in(lists.flatten(), names).to_numpy(), counts)
        mined = Mined(Lattice.from_itemsets(singles[FREQ].to_numpy(), coded), names, report.min_count)
        guarantees = None
        if report.tfi_bound is not None:
            guarantees = Guarantees(
                report.transactions, Fraction(report.theta_in_force or 0), report.delta, report.tfi_bound
            )
        return cls(Tables(mined, report.transactions, guarantees, report.method != "none"), item_type)

    def itemsets(self, spark: SparkSession) -> DataFrame:
        return to_item_frame(spark, self.tables.itemsets(0, "all"), self.tables.names, self.item_type)

    def rules(self, spark: SparkSession, options: MineOptions) -> DataFrame:
        table = self.tables.rules(0, options.min_confidence, options.max_itemsets)
        return to_item_frame(spark, table, self.tables.names, self.item_type)


def predictions(baskets: DataFrame, items_col: str, rules: DataFrame, prediction_col: str) -> DataFrame:
    """As FPGrowth: the consequents of the rules that a basket meets, less what it has; none for a null basket.

    The rules, at most `max_itemsets`, are broadcast as one row.
    """
    own = F.col(_ITEMS)

    def applies(rule: Column) -> Column:
        return F.forall(rule[ANTECEDENT], lambda item: F.array_contains(own, item))

    consequents = F.flatten(F.transform(F.filter(_RULES, applies), lambda rule: rule[CONSEQUENT]))
    suggested = F.coalesce(F.array_sort(F.array_except(consequents, own)), consequents)
    every_rule = rules.agg(F.collect_list(F.struct(ANTECEDENT, CONSEQUENT)).alias(_RULES))
    items = cleaned(F.col("`" + items_col.replace("`", "``") + "`"), item_type_of(baskets, items_col))
    joined = baskets.withColumn(_ITEMS, items).crossJoin(F.broadcast(every_rule))
    return joined.withColumn(prediction_col, suggested).drop(_RULES, _ITEMS)
