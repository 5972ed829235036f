"""Exact counts of candidate itemsets in one block of baskets: vertical bitmaps, and three ways for pairs."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tfi_spark.core.arrays import Ints, narrow, offsets_of
from tfi_spark.lattice.baskets import Baskets, tally
from tfi_spark.lattice.bitmaps import count_with_bitmaps
from tfi_spark.lattice.compiling import compiled, int64

_SORTED_ENTRIES = 2**17  # paired at a time, so that they stay in the cache
_PRODUCT_CELLS = 2**21  # pair counts handed on at a time
_TABLE_CELLS = 2**24  # up to this many pairs (128 MB) are counted in a table; more, by a sparse product

# Rough costs, in units of one word intersected and counted. They steer speed, never a count.
_COST_PER_ENTRY = 12
_COST_PER_CALL = 150_000
_COMPILED_GAIN = 8  # intersections are this much cheaper when compiled


def count_itemsets(baskets: Baskets, items: int, rows: Ints) -> Ints:
    """The count of each row of item codes. Rows are in lexicographic order, rarest item first."""
    counts = np.zeros(len(rows), np.int64)
    if not len(baskets):
        return counts
    roots, starts, many = np.unique(rows[:, 0], return_index=True, return_counts=True)
    gain = _COMPILED_GAIN if compiled(0) else 1
    finding = len(baskets.codes) * _COST_PER_ENTRY  # what it costs to find each item's baskets
    if len(rows) * len(baskets) / 64 / gain <= finding:
        return count_with_bitmaps(baskets, items, rows)

    # Where a rare item starts many candidates, counting only the baskets that hold it saves the most.
    holders = tally(baskets.codes, items)[roots]
    saved = many * (len(baskets) - holders) / 64 / gain
    mean_length = float(baskets.lengths @ baskets.lengths) / max(1, len(baskets.codes))
    apart = saved > _COST_PER_CALL + holders * mean_length * _COST_PER_ENTRY
    apart &= saved[apart].sum() > finding
    if apart.any():
        by_item = _matrix(baskets, items, np.ones(len(baskets.codes), bool)).tocsc()
        for root, start, stop in zip(roots[apart], starts[apart], (starts + many)[apart], strict=True):
            holding = baskets.take(by_item.indices[by_item.indptr[root] : by_item.indptr[root + 1]])
            counts[start:stop] = count_with_bitmaps(holding, items, rows[start:stop, 1:])
    together = ~np.repeat(apart, many)
    if together.any():
        counts[together] = count_with_bitmaps(baskets, items, rows[together])
    return counts


def count_pairs(baskets: Baskets, items: int) -> Iterator[tuple[Ints, Ints]]:
    """Chunks of (cell, count) for the pairs that occur. The pair a < b has the cell b (b - 1) / 2 + a."""
    pairs, occurring = math.comb(items, 2), float(baskets.lengths @ (baskets.lengths - 1)) / 2
    if 0 < pairs <= _PRODUCT_CELLS and pairs * len(baskets) / 64 < occurring:  # dense baskets
        low, high = np.triu_indices(items, 1)
        yield high * (high - 1) // 2 + low, count_itemsets(baskets, items, np.stack([low, high], axis=1))
    elif pairs <= _TABLE_CELLS:
        yield from _pairs_in_a_table(baskets, items, occurring)
    else:
        yield from _pairs_by_product(baskets, items)


def _pairs_in_a_table(baskets: Baskets, items: int, occurring: float) -> Iterator[tuple[Ints, Ints]]:
    table = np.zeros(math.comb(items, 2), np.int64)
    if kernels := compiled(occurring):
        kernels.pair_table(baskets.codes, int64(baskets.offsets), int64(baskets.weights), len(baskets), table)
    else:
        _fill_table(baskets, items, table)
    for start in range(0, len(table), _PRODUCT_CELLS):
        cells = np.flatnonzero(table[start : start + _PRODUCT_CELLS] > 0) + start
        yield cells, table[cells]


def _fill_table(baskets: Baskets, items: int, table: Ints) -> None:
    """Baskets of one length form a matrix, in which each column pairs with all those before it."""
    first_cell = offsets_of(np.arange(items))
    by_length = np.argsort(narrow(baskets.lengths), kind="stable")
    bounds = offsets_of(np.bincount(baskets.lengths))
    for length in (np.flatnonzero(np.diff(bounds)[2:]) + 2).tolist():
        step = max(1, _SORTED_ENTRIES // length)
        for start in range(bounds[length], bounds[length + 1], step):
            some = baskets.take(by_length[start : min(start + step, bounds[length + 1])])
            columns = np.sort(some.codes.reshape(-1, length).astype(np.int32), axis=1).T.astype(np.intp, order="C")
            weights = np.tile(some.weights, length)
            for at in range(1, length):
                np.add.at(table, (first_cell[columns[at]] + columns[:at]).reshape(-1), weights[: at * len(some)])


def _pairs_by_product(baskets: Baskets, items: int) -> Iterator[tuple[Ints, Ints]]:
    plain = _matrix(baskets, items, np.ones(len(baskets.codes), np.int64))
    by_item = _matrix(baskets, items, np.repeat(baskets.weights, baskets.lengths)).T.tocsr()
    step = max(1, _PRODUCT_CELLS // items)
    for start in range(0, items, step):
        product = (by_item[start : start + step] @ plain).tocoo()
        below = product.col < product.row + start
        high = product.row[below].astype(np.int64) + start
        yield high * (high - 1) // 2 + product.col[below], product.data[below]


def pair_of(cells: Ints, items: int) -> tuple[Ints, Ints]:
    starts = offsets_of(np.arange(items))
    high = np.searchsorted(starts, cells, "right") - 1
    return cells - starts[high], high


def _matrix(baskets: Baskets, items: int, values: Any) -> Any:
    from scipy import sparse  # slow to import, and seldom needed

    return sparse.csr_matrix((values, baskets.codes.astype(np.int32), baskets.offsets), (len(baskets), items))
