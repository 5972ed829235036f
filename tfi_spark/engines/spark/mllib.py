"""Mining with MLlib: FPGrowth, or PrefixSpan where a size cap binds, as FPGrowth cannot take one."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from tfi_spark.core.arrays import Batches, cells, one_row, pack, unpack
from tfi_spark.core.columns import FREQ, ITEMS
from tfi_spark.core.errors import OptionError, too_many
from tfi_spark.counting.probing import refuse_early
from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.engines.spark.border import joined_border
from tfi_spark.engines.spark.rows import SparkRows
from tfi_spark.engines.spark.workers import for_relay, is_connect, relayed_errors
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.blocks import Block
from tfi_spark.lattice.border import Border
from tfi_spark.lattice.itemsets import Lattice, Level
from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.search import Search


@dataclass(frozen=True)
class MllibMiner:
    snapshot: Snapshot

    @property
    def _spark(self) -> SparkSession:
        assert isinstance(self.snapshot.rows, SparkRows)
        return self.snapshot.rows.base.sparkSession

    def __post_init__(self) -> None:
        if is_connect(self._spark) and self._spark.version.startswith("3."):
            raise OptionError("MLlib needs Spark 4 to run through Spark Connect. Use --miner bitmap.")

    @relayed_errors()
    def mine(self, search: Search) -> Mined:
        names, counts = self.snapshot.frequent_items(search)
        if len(names) < 2 or not search.allows(2):
            return Mined(Lattice([Level.of_items(counts)]), names, search.floor)
        refuse_early(self.snapshot, names, counts, search)  # FPGrowth takes minutes to list millions of itemsets
        blocks, coded = self.snapshot.blocks, pa.schema({ITEMS: pa.list_(pa.int32())})
        baskets = blocks.map(partial(_coded_baskets, pack(names)), coded)
        assert isinstance(baskets, SparkRows)
        found = self._itemsets(baskets.frame, min(len(names), self.snapshot.profile.longest), search)
        limited = SparkRows.of(blocks.engine, _within_limit(found, search))
        with limited.map(_packed, pa.schema({"itemsets": pa.int64(), "data": pa.binary()})).cached() as packed:
            search.check(sum(packed.select("itemsets").collect()["itemsets"].to_pylist()))
            parts = packed.collect()["data"].to_pylist()
        self.snapshot.verify(sum(blocks.select("checksum").collect()["checksum"].to_pylist()))
        itemsets = Baskets.concatenate([Baskets.unpack(data) for data in parts])
        return Mined(Lattice.from_itemsets(counts, itemsets), names, search.floor)

    def longer_border(self, lattice: Lattice, max_size: int | None, budget: int) -> Border:
        return joined_border(self._spark, lattice, max_size, budget)

    def _itemsets(self, baskets: DataFrame, longest: int, search: Search) -> DataFrame:
        from pyspark.ml.fpm import FPGrowth, PrefixSpan  # slow to import

        # MLlib takes ceil(minSupport * n); half a count below is immune to rounding.
        support = (search.floor - 0.5) / self.snapshot.profile.transactions
        if search.max_size is None or search.max_size >= longest:
            return FPGrowth(itemsCol=ITEMS, minSupport=support).fit(baskets).freqItemsets
        sequences = baskets.select(F.array(ITEMS).alias("sequence"))
        patterns = PrefixSpan(minSupport=support, maxPatternLength=search.max_size)
        return patterns.findFrequentSequentialPatterns(sequences).select(F.flatten("sequence").alias(ITEMS), FREQ)


def _coded_baskets(packed_names: bytes, batches: Batches) -> Batches:
    (names,) = unpack(packed_names)
    codes = pa.array(np.arange(len(names), dtype=np.int32))
    for (data,) in cells(batches, "data"):
        yield pa.record_batch({ITEMS: Block.unpack(data).coded_by(names).lists(codes)})


def _within_limit(itemsets: DataFrame, search: Search) -> DataFrame:
    """MLlib yields its itemsets lazily, so failing here ends a search that has passed the limit.

    The check must be in the JVM: Spark reports a Python worker's error only once it has sent all the input.
    """
    seen_by_task = F.monotonically_increasing_id() % 2**33
    too_long = F.size(ITEMS) >= (search.max_itemsets + 1).bit_length()  # its 2^k - 1 subsets are frequent too
    refusal = F.raise_error(F.lit(for_relay(too_many("itemsets", search.max_itemsets))))
    numbered = itemsets.withColumn("seen", seen_by_task)
    return numbered.select(
        ITEMS, F.when(too_long | (F.col("seen") >= search.max_itemsets), refusal).otherwise(F.col(FREQ)).alias(FREQ)
    )


def _packed(batches: Batches) -> Batches:
    for batch in batches:
        lengths, codes = batch[ITEMS].value_lengths().to_numpy(), batch[ITEMS].flatten().to_numpy()
        yield one_row(itemsets=len(batch), data=Baskets.from_parts(lengths, codes, batch[FREQ].to_numpy()).pack())
