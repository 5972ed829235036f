"""The exact counting miner: baskets stay where they are, and only counts move."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tfi_spark.arrays import Ints, narrow, pack, unpack, unpack_numbers
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.border import Border, longer_border
from tfi_spark.lattice.counting import count_itemsets, count_pairs
from tfi_spark.lattice.itemsets import Lattice, Level
from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.search import BlockCounter, Search, find_itemsets
from tfi_spark.stages.border import joined_border
from tfi_spark.stages.encoding import CHECKSUM_MODULUS, Block
from tfi_spark.stages.reduction import Counts, cells_reaching_floor
from tfi_spark.stages.snapshot import Snapshot
from tfi_spark.stages.workers import Batches, cached, cells, map_batches, one_row, relayed_errors

# Baskets this few, once reduced to frequent items and merged, are searched within one task:
# that takes less time than scheduling a job for each level would.
ONE_TASK_BASKETS = 300_000
ONE_TASK_ENTRIES = 8_000_000
DRIVER_JOIN_LIMIT = 2_000_000  # sibling pairs; past it, Spark joins build the border
_BLOCK_ENTRIES = 2**22
_TASK_ENTRIES = 20_000_000  # an input that Spark could not split is spread out to about this per task


@dataclass(frozen=True)
class BitmapMiner:
    snapshot: Snapshot

    @relayed_errors()
    def mine(self, search: Search) -> Mined:
        names, counts = self.snapshot.frequent_items(search)
        if len(names) < 2 or not search.allows(2):
            return Mined(Lattice([Level.of_items(counts)]), names, search.floor)
        return Mined(self.search_among(names, counts, search), names, search.floor)

    def longer_border(self, lattice: Lattice, max_size: int | None, budget: int) -> Border:
        if sum(int(level.later_siblings().sum()) for level in lattice.levels[1:]) > DRIVER_JOIN_LIMIT:
            return joined_border(self.snapshot.rows.sparkSession, lattice, max_size, budget)
        return longer_border(lattice, max_size, budget)

    def search_among(self, names: pa.Array, counts: Ints, search: Search) -> Lattice:
        profile, project = self.snapshot.profile, partial(_project, pack(names))
        if _fits_one_task(profile.transactions, profile.occurrences):
            return self._in_one_task(self.snapshot.blocks, project, counts, search)
        schema = "baskets long, entries long, checksum long, data binary"
        with cached(map_batches(self._spread_blocks(), project, schema)) as blocks:
            if _fits_one_task(*blocks.agg(F.sum("baskets"), F.sum("entries")).collect()[0]):
                return self._in_one_task(blocks, iter, counts, search)
            counter = _ClusterCounter(blocks.select("checksum", "data"), len(names), search, self.snapshot.verify)
            return find_itemsets(counts, profile.transactions, counter, search)

    def _spread_blocks(self) -> DataFrame:
        blocks = self.snapshot.blocks
        tasks = min(self.snapshot.task_slots, self.snapshot.profile.occurrences // _TASK_ENTRIES)
        return blocks.repartition(tasks, "checksum") if tasks >= 2 * self.snapshot.tasks else blocks

    def _in_one_task(
        self, blocks: DataFrame, project: Callable[[Batches], Batches], counts: Ints, search: Search
    ) -> Lattice:
        n = self.snapshot.profile.transactions

        def run(batches: Batches) -> Batches:
            parts = list(cells(project(batches), "checksum", "data"))
            baskets = Baskets.concatenate([Baskets.unpack(data) for _, data in parts]).merged()
            lattice = find_itemsets(counts, n, BlockCounter(baskets, len(counts), search), search)
            data = pack(
                *(narrow(array) for level in lattice.levels for array in (level.parent, level.item, level.count))
            )
            yield one_row(checksum=sum(checksum for checksum, _ in parts), data=data)

        (found,) = map_batches(blocks.coalesce(1), run, "checksum long, data binary").collect()
        self.snapshot.verify(found.checksum)
        arrays = unpack_numbers(found.data)
        return Lattice([Level.of(*arrays[start : start + 3]) for start in range(0, len(arrays), 3)])


def _fits_one_task(baskets: int, entries: int) -> bool:
    return baskets <= ONE_TASK_BASKETS and entries <= ONE_TASK_ENTRIES


def _project(packed_names: bytes, batches: Batches) -> Batches:
    """Keep the frequent items and the baskets with two or more of them, and merge equal baskets."""
    (names,) = unpack(packed_names)
    pending: list[Baskets] = []
    checksum = 0

    def row(baskets: Baskets) -> pa.RecordBatch:
        sizes = {"baskets": len(baskets), "entries": len(baskets.codes)}
        return one_row(**sizes, checksum=checksum % CHECKSUM_MODULUS, data=baskets.pack())

    for own, data in cells(batches, "checksum", "data"):
        checksum += own
        pending.append(Block.unpack(data).coded_by(names).at_least(2))
        if sum(len(block.codes) for block in pending) > _BLOCK_ENTRIES:
            pending = [Baskets.concatenate(pending).merged()]
            if len(pending[0].codes) > _BLOCK_ENTRIES // 2:
                yield row(pending.pop())
                checksum = 0
    yield row(Baskets.concatenate(pending).merged())


@dataclass(frozen=True)
class _ClusterCounter:
    """One pass over the cached blocks per call. Each task receives at most JOIN_CHUNK candidates."""

    blocks: DataFrame
    items: int
    search: Search
    verify: Callable[[int], None]

    def pairs(self) -> tuple[Ints, Ints]:
        items = self.items
        return self._count(lambda data: count_pairs(Baskets.unpack(data), items), math.comb(items, 2))

    def itemsets(self, rows: Ints) -> tuple[Ints, Ints]:
        items, compact = self.items, narrow(rows)

        def count_block(data: bytes) -> Counts:
            return [(np.arange(len(compact)), count_itemsets(Baskets.unpack(data), items, compact))]

        return self._count(count_block, len(rows))

    def _count(self, count_block: Callable[[bytes], Counts], size: int) -> tuple[Ints, Ints]:
        found, counts, checksum = cells_reaching_floor(self.blocks, count_block, size, self.search)
        self.verify(checksum)
        return found, counts
