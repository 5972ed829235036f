"""Item counts where the items are too many for one tally: they are grouped by item, and stay with the engine."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Batches, cells, histogram, in_pieces, joined, one_row, pack, run_starts, unpack
from tfi_spark.core.engine import DATA, Rows
from tfi_spark.counting import tallies
from tfi_spark.counting.tallies import ItemTotals
from tfi_spark.lattice.blocks import Block
from tfi_spark.lattice.search import Search

_PACKED = pa.schema({"key": pa.int64(), DATA: pa.binary()})
_PIECE_ROWS = 2**19


@dataclass(frozen=True)
class ItemCounts:
    """A row for each item, and one with a null item whose count is the blocks' checksum."""

    rows: Rows

    @classmethod
    @contextmanager
    def of(cls, blocks: Rows, item_type: pa.DataType) -> Iterator["ItemCounts"]:
        schema = pa.schema({"item": item_type, "count": pa.int64(), "weight": pa.int64()})
        with blocks.map(_of_blocks, schema).grouped("item").map(_totals, schema).cached() as rows:
            yield cls(rows)

    def summary(self) -> tuple[ItemTotals, Counter[int], int]:
        """The TALLIED_ITEMS heaviest items, the histogram of all counts, and the checksum."""
        return self._heaviest(0, tallies.TALLIED_ITEMS)

    def reaching(self, search: Search) -> tuple[ItemTotals, int]:
        """Ascending. One more than `max_itemsets`, where they pass that."""
        items, _, checksum = self._heaviest(search.floor, search.max_itemsets + 1)
        return items, checksum

    def _heaviest(self, floor: int, most: int) -> tuple[ItemTotals, Counter[int], int]:
        parts = self.rows.map(partial(_summaries, floor), _PACKED).grouped("key", tasks=1)
        (data,) = parts.map(partial(_merge, most), _PACKED).collect()[DATA].to_pylist()
        *items, counts, copies, checksum = unpack(data)
        found = Counter(dict(zip(counts.to_pylist(), copies.to_pylist(), strict=True)))
        return ItemTotals.from_arrays(*items), found, checksum[0].as_py()


def _of_blocks(batches: Batches) -> Batches:
    def rows(parts: list[ItemTotals], checksum: int) -> Batches:
        yield pa.record_batch(list(ItemTotals.total(parts).arrays()), names=["item", "count", "weight"])
        yield pa.record_batch({"item": pa.nulls(1, parts[0].names.type), "count": [checksum], "weight": [0]})

    pending, checksum = [], 0
    for own, data in cells(batches, "checksum", DATA):
        pending.append(ItemTotals.of(Block.unpack(data)))
        checksum += own
        if sum(map(len, pending)) > 4 * _PIECE_ROWS:
            yield from rows(pending, checksum)
            pending, checksum = [], 0
    if pending:
        yield from rows(pending, checksum)


def _totals(batches: Batches) -> Batches:
    last = None
    for piece in in_pieces(batches, _PIECE_ROWS, lambda batch: np.ones(len(batch), np.int64)):
        rows = piece if last is None else joined([last, piece])
        starts = run_starts([rows["item"]])
        sums = [np.add.reduceat(column.to_numpy(), starts) for column in rows.columns[1:]]
        totals = pa.record_batch([rows["item"].take(starts), *sums], names=rows.schema.names)
        yield totals[:-1]
        last = totals[-1:]
    if last is not None:
        yield last


def _packed(items: ItemTotals, counts: dict[int, int], checksum: int) -> pa.RecordBatch:
    numbers = (np.array(each, np.int64) for each in (list(counts), list(counts.values()), [checksum]))
    return one_row(key=0, data=pack(*items.arrays(), *numbers))


def _summaries(floor: int, batches: Batches) -> Batches:
    for batch in in_pieces(batches, _PIECE_ROWS, lambda batch: np.ones(len(batch), np.int64)):
        checksum = sum(batch["count"].filter(batch["item"].is_null()).to_pylist())
        items = ItemTotals.from_arrays(*batch.filter(batch["item"].is_valid()).columns)
        yield _packed(items.take(np.flatnonzero(items.weights >= floor)), histogram(items.counts), checksum)


def _merge(most: int, batches: Batches) -> Batches:
    def heaviest(parts: list[ItemTotals]) -> ItemTotals:
        items = ItemTotals.total(parts).ascending()
        return items.take(np.arange(max(0, len(items) - most), len(items)))

    parts: list[ItemTotals] = []
    found, total = Counter[int](), 0
    for (data,) in cells(batches, DATA):
        *items, counts, copies, checksum = unpack(data)
        found.update(dict(zip(counts.to_pylist(), copies.to_pylist(), strict=True)))
        parts, total = [*parts, ItemTotals.from_arrays(*items)], total + checksum[0].as_py()
        if sum(map(len, parts)) > 4 * most:
            parts = [heaviest(parts)]
    if parts:
        yield _packed(heaviest(parts), found, total)
