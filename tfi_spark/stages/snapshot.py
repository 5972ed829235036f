"""One pass over the input leaves a cached, coded copy of it. Every count comes from that copy."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from tfi_spark.arrays import Ints, histogram
from tfi_spark.columns import ITEMS
from tfi_spark.errors import InputError
from tfi_spark.lattice.search import Search
from tfi_spark.profile import Profile
from tfi_spark.stages.encoding import CHECKSUM_MODULUS, Kind, encode
from tfi_spark.stages.workers import cached, collect_table, map_batches

_CHANGED = (
    "The input changed while it was being mined: part of it had to be read again, and differed. "
    "Save it to files that stay as they are, and mine those."
)
_CODED_AS_IS = (T.ByteType, T.ShortType, T.IntegerType, T.LongType, T.BinaryType)


def coded_type(item_type: T.DataType) -> T.DataType:
    """Dates, decimals and the like travel as text, and are cast back in the result."""
    return item_type if isinstance(item_type, _CODED_AS_IS) else T.StringType()


@dataclass
class Snapshot:
    rows: DataFrame  # as `encode` emits them
    item_type: T.DataType
    profile: Profile
    notes: dict[str, int]
    checksum: int
    tasks: int
    _items: tuple[pa.Array, Ints] | None = field(default=None, repr=False)

    @property
    def blocks(self) -> DataFrame:
        baskets, checksum = F.col("key").alias("baskets"), F.col("value").alias("checksum")
        return self.rows.where(F.col("kind") == int(Kind.BLOCK)).select(baskets, checksum, "data")

    @property
    def task_slots(self) -> int:
        """How many tasks are worth having. The DataFrame API does not tell the cluster's size; this stands in."""
        configured = str(self.rows.sparkSession.conf.get("spark.sql.shuffle.partitions"))
        return int(configured) if configured.isdigit() else 200

    def verify(self, checksum: int) -> None:
        """Spark rereads the input to rebuild a lost part of the cache. It must find the same baskets."""
        if checksum % CHECKSUM_MODULUS != self.checksum:
            raise InputError(_CHANGED)

    def frequent_items(self, search: Search) -> tuple[pa.Array, Ints]:
        """Names and counts of the items that reach the floor, rarest first. At most `max_itemsets`."""
        wanted = self.profile.items_reaching(search.floor)
        search.check(wanted)
        if self._items is None or len(self._items[0]) < wanted:
            self._items = self._collect_items(search.floor)
            if histogram(self._items[1]) != {
                c: many for c, many in self.profile.item_counts.items() if c >= search.floor
            }:
                raise InputError(_CHANGED)
        names, counts = self._items
        return names[len(names) - wanted :], counts[len(names) - wanted :]

    def _collect_items(self, floor: int) -> tuple[pa.Array, Ints]:
        totals = self.rows.where(F.col("kind") == int(Kind.ITEM)).groupBy("item").agg(F.sum("value").alias("count"))
        found = collect_table(totals.where(F.col("count") >= floor))
        if found is None:
            return pa.array([], pa.string()), np.zeros(0, np.int64)
        items = found.sort_by([("count", "ascending"), ("item", "ascending")])
        return items["item"].combine_chunks(), items["count"].to_numpy()


@contextmanager
def take_snapshot(transactions: DataFrame, item_type: T.DataType) -> Iterator[Snapshot]:
    """`transactions` has `items` first, then any counter columns. The cache is dropped on leaving."""
    counters = transactions.columns[1:]
    if coded_type(item_type) != item_type:
        transactions = transactions.withColumn(ITEMS, F.col(ITEMS).cast(T.ArrayType(coded_type(item_type))))
    schema = f"kind int, item {coded_type(item_type).simpleString()}, key long, value long, digest string, data binary"
    with cached(map_batches(transactions, encode, schema)) as rows:
        sums = _histograms(rows)
        yield Snapshot(
            rows=rows,
            item_type=item_type,
            profile=Profile(sums[Kind.LENGTH], sums[Kind.ITEM], sums[Kind.LONGEST]),
            notes={counters[key]: total for key, total in sums[Kind.NOTE].items() if total},
            checksum=sums[Kind.CHECKSUM].get(0, 0) % CHECKSUM_MODULUS,
            tasks=sums[Kind.TASK].get(0, 0),
        )


def _histograms(rows: DataFrame) -> dict[int, dict[int, int]]:
    """Reduced in the cluster. What is collected is the profile: see `Profile` for its bound."""
    kind, value = F.col("kind"), F.col("value")
    totals = (
        rows.where(kind != int(Kind.BLOCK)).groupBy("kind", "item", "key", "digest").agg(F.sum(value).alias("value"))
    )
    key = F.when(kind == int(Kind.ITEM), value).otherwise(F.col("key")).alias("key")
    amount = F.when(kind.isin(int(Kind.ITEM), int(Kind.LONGEST)), 1).otherwise(value)
    sums: dict[int, dict[int, int]] = defaultdict(dict)
    for row in sorted(totals.groupBy(kind, key).agg(F.sum(amount).alias("amount")).collect()):
        sums[row.kind][row.key] = row.amount
    return sums
