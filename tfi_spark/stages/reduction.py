"""Add up count vectors in the cluster, so that the driver receives only the cells that reach the floor."""

from collections.abc import Callable, Iterable
from itertools import groupby, pairwise

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from tfi_spark.arrays import Ints, narrow, pack, unpack_numbers
from tfi_spark.lattice.search import Search
from tfi_spark.stages.encoding import CHECKSUM_MODULUS
from tfi_spark.stages.workers import Batches, cached, cells, map_batches, one_row

Counts = Iterable[tuple[Ints, Ints]]  # chunks of (cell, count); no cell twice within a chunk

SLICE_CELLS = 2**20  # a reducer holds one slice at a time
_DENSE_CELLS = 2**24  # up to this many, a task adds up its blocks before the shuffle
_MOST_REDUCERS = 256
_CHECKSUMS = -1  # the slice that carries the checksums


def cells_reaching_floor(
    blocks: DataFrame, count_block: Callable[[bytes], Counts], size: int, search: Search
) -> tuple[Ints, Ints, int]:
    """Cells (ascending) with their total counts, and the blocks' checksum. At most `max_itemsets` cells."""
    floor = search.floor

    def count(batches: Batches) -> Batches:
        totals, checksum = np.zeros(size if size <= _DENSE_CELLS else 0, np.int64), 0
        for data, own in cells(batches, "data", "checksum"):
            checksum += own
            for cell, counts in count_block(data):
                if len(totals):
                    totals[cell] += counts
                else:
                    order = np.argsort(cell)
                    yield from _slices(cell[order], counts[order])
        for start in range(0, len(totals), SLICE_CELLS):
            seen = np.flatnonzero(totals[start : start + SLICE_CELLS]) + start
            yield from _slices(seen, totals[seen])
        yield one_row(slice=_CHECKSUMS, amount=checksum % CHECKSUM_MODULUS, data=b"")

    def add_up(batches: Batches) -> Batches:
        for index, parts in groupby(cells(batches, "slice", "amount", "data"), key=lambda row: row[0]):
            if index == _CHECKSUMS:
                yield one_row(slice=index, amount=sum(amount for _, amount, _ in parts), data=b"")
                continue
            totals = np.zeros(min(size, SLICE_CELLS), np.int64)
            for cell, counts in (unpack_numbers(data) for _, _, data in parts):
                totals[cell] += counts.astype(np.int64)
            reached = np.flatnonzero(totals >= floor)
            yield from _slices(reached + index * SLICE_CELLS, totals[reached])

    schema, reducers = "slice long, amount long, data binary", min(_MOST_REDUCERS, size // SLICE_CELLS // 4 + 1)
    partial = map_batches(blocks, count, schema).repartition(reducers, "slice").sortWithinPartitions("slice")
    reduced = map_batches(partial, add_up, schema)
    if size <= search.max_itemsets:
        rows = reduced.collect()
    else:
        with cached(reduced):
            search.check(reduced.where(F.col("slice") != _CHECKSUMS).agg(F.sum("amount")).collect()[0][0] or 0)
            rows = reduced.collect()

    checksums, *slices = sorted(rows, key=lambda row: row.slice)
    found, counts = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for row in slices:
        cell, total = unpack_numbers(row.data)
        found.append(cell.astype(np.int64) + row.slice * SLICE_CELLS)
        counts.append(total.astype(np.int64))
    return np.concatenate(found), np.concatenate(counts), checksums.amount


def _slices(cell: Ints, counts: Ints) -> Batches:
    """Rows of (slice, number of cells, packed cells and counts), from ascending cells."""
    starts = np.flatnonzero(np.diff(cell // SLICE_CELLS, prepend=-1)).tolist()
    for start, stop in pairwise([*starts, len(cell)]):
        data = pack(narrow(cell[start:stop] % SLICE_CELLS), narrow(counts[start:stop]))
        yield one_row(slice=int(cell[start]) // SLICE_CELLS, amount=stop - start, data=data)
