"""Exact counts of candidate itemsets in one block of baskets: vertical bitmaps, and three ways for pairs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from tfi_spark.arrays import Floats, Ints, narrow, offsets_of, spans
from tfi_spark.lattice.baskets import Baskets

_BITMAP_BITS = 2**29  # in memory at a time: 64 MB
_SLAB_ENTRIES = 2**21  # turned into bits at a time
_TILE_WORDS = 512
_CACHE_WORDS = 2**15  # intersected at a time, so that operands stay in the L2 cache
_PRODUCT_CELLS = 2**21  # pair counts handed on at a time
_TABLE_CELLS = 2**24  # up to this many pairs (128 MB) are counted in a table; more, by a sparse product

# Rough costs, in units of one word intersected and counted. They steer speed, never a count.
_COST_PER_ENTRY = 12
_COST_PER_CALL = 150_000


def count_itemsets(baskets: Baskets, items: int, rows: Ints) -> Ints:
    """The count of each row of item codes. Rows are in lexicographic order, rarest item first."""
    counts = np.zeros(len(rows), np.int64)
    if not len(baskets):
        return counts
    roots, starts, many = np.unique(rows[:, 0], return_index=True, return_counts=True)
    holders = np.bincount(baskets.codes, minlength=items)[roots]

    # Where a rare item starts many candidates, counting only the baskets that hold it saves the most.
    saved = many * (len(baskets) - holders) / 64
    mean_length = float(baskets.lengths @ baskets.lengths) / max(1, len(baskets.codes))
    apart = saved > _COST_PER_CALL + holders * mean_length * _COST_PER_ENTRY
    if apart.any():
        by_item = _matrix(baskets, items, np.ones(len(baskets.codes), bool)).tocsc()
        for root, start, stop in zip(roots[apart], starts[apart], (starts + many)[apart], strict=True):
            holding = baskets.take(by_item.indices[by_item.indptr[root] : by_item.indptr[root + 1]])
            counts[start:stop] = _count_with_bitmaps(holding, items, rows[start:stop, 1:])
    together = ~np.repeat(apart, many)
    if together.any():
        counts[together] = _count_with_bitmaps(baskets, items, rows[together])
    return counts


def count_pairs(baskets: Baskets, items: int) -> Iterator[tuple[Ints, Ints]]:
    """Chunks of (cell, count) for the pairs that occur. The pair a < b has the cell b (b - 1) / 2 + a."""
    pairs, occurring = math.comb(items, 2), float(baskets.lengths @ (baskets.lengths - 1)) / 2
    if 0 < pairs <= _PRODUCT_CELLS and pairs * len(baskets) / 64 < occurring:  # dense baskets
        low, high = np.triu_indices(items, 1)
        yield high * (high - 1) // 2 + low, count_itemsets(baskets, items, np.stack([low, high], axis=1))
    elif pairs <= _TABLE_CELLS:
        yield from _pairs_in_a_table(baskets, items)
    else:
        yield from _pairs_by_product(baskets, items)


def _pairs_in_a_table(baskets: Baskets, items: int) -> Iterator[tuple[Ints, Ints]]:
    """Baskets of one length form a matrix, in which each column pairs with all those before it."""
    table, first_cell = np.zeros(math.comb(items, 2), np.int64), offsets_of(np.arange(items))
    by_length = np.argsort(narrow(baskets.lengths), kind="stable")
    bounds = offsets_of(np.bincount(baskets.lengths))
    for length in (np.flatnonzero(np.diff(bounds)[2:]) + 2).tolist():
        step = max(1, 4 * _CACHE_WORDS // length)
        for start in range(bounds[length], bounds[length + 1], step):
            some = baskets.take(by_length[start : min(start + step, bounds[length + 1])])
            columns = np.sort(some.codes.reshape(-1, length).astype(np.int32), axis=1).T.astype(np.intp, order="C")
            weights = np.tile(some.weights, length)
            for at in range(1, length):
                np.add.at(table, (first_cell[columns[at]] + columns[:at]).reshape(-1), weights[: at * len(some)])
    for start in range(0, len(table), _PRODUCT_CELLS):
        cells = np.flatnonzero(table[start : start + _PRODUCT_CELLS]) + start
        yield cells, table[cells]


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


def _matrix(baskets: Baskets, items: int, values: np.typing.ArrayLike) -> sparse.csr_matrix:
    return sparse.csr_matrix((values, baskets.codes.astype(np.int32), baskets.offsets), (len(baskets), items))


def _count_with_bitmaps(baskets: Baskets, items: int, rows: Ints) -> Ints:
    used = np.zeros(items, bool)
    used[rows] = True
    new_code = np.where(used, np.cumsum(used) - 1, -1)
    baskets = baskets.recode(new_code).at_least(rows.shape[1])
    counts = np.zeros(len(rows))  # whole numbers below 2^53, so exact
    plan = None
    for bitmaps, word_weights in _bitmaps(baskets, int(used.sum())):
        plan = plan or _Plan.of(new_code[rows], _CACHE_WORDS // min(_TILE_WORDS, len(word_weights)))
        for start in range(0, len(word_weights), _TILE_WORDS):
            words = slice(start, start + _TILE_WORDS)
            plan.add_counts(np.ascontiguousarray(bitmaps[:, words]), word_weights[words], counts)
    return counts.astype(np.int64)


def _bitmaps(baskets: Baskets, items: int) -> Iterator[tuple[Ints, Floats]]:
    """Slabs of one bitmap per item, and the weight of each word.

    A basket takes one bit for each 1 in its weight's binary form, so all bits of a word weigh the same.
    """
    if not len(baskets):
        return
    planes = [np.flatnonzero(baskets.weights >> bit & 1) for bit in range(int(baskets.weights.max()).bit_length())]
    words_in_plane = np.array([-(-len(plane) // 64) for plane in planes])
    word_weights = np.repeat(2.0 ** np.arange(len(planes)), words_in_plane)
    first_word = offsets_of(words_in_plane)
    position = np.concatenate([64 * first_word[bit] + np.arange(len(plane)) for bit, plane in enumerate(planes)])
    row = np.concatenate(planes)

    entries = np.bincount(position >> 6, baskets.lengths[row]).astype(np.int64)
    for words in spans(offsets_of(np.maximum(entries, items * 64 * _SLAB_ENTRIES // _BITMAP_BITS)), _SLAB_ENTRIES):
        start, stop = np.searchsorted(position, [64 * words.start, 64 * words.stop]).tolist()
        slab = baskets.slice(start, stop) if len(planes) == 1 else baskets.take(row[start:stop])
        at, width = position[start:stop] - 64 * words.start, words.stop - words.start
        bitmaps = np.zeros((items, width * 8), np.uint8)
        byte = slab.codes.astype(np.intp) * (width * 8)
        byte += np.repeat(at >> 3, slab.lengths)
        np.add.at(bitmaps.reshape(-1), byte, np.repeat((1 << (at & 7)).astype(np.uint8), slab.lengths))
        yield bitmaps.view(np.uint64), word_weights[words]


@dataclass(frozen=True)
class _Plan:
    """Candidates in cache-sized chunks. Within a chunk, each distinct prefix is intersected once."""

    chunks: list[tuple[slice, Ints, list[tuple[Ints, Ints]]]]  # rows, first items, (prefix, item) per position

    @classmethod
    def of(cls, rows: Ints, chunk: int) -> "_Plan":
        starts = np.arange(0, len(rows), chunk)
        new = np.zeros(len(rows), bool)
        new[starts] = True
        node = np.zeros(len(rows), np.intp)
        positions = []
        for column in rows.T:
            new[1:] |= column[1:] != column[:-1]
            before = offsets_of(new)
            bounds = [*before[starts].tolist(), int(before[-1])]
            prefix, item = node[new], column[new].astype(np.intp)
            positions.append([(prefix[a:b], item[a:b]) for a, b in pairwise(bounds)])
            node = before[1:] - 1 - np.repeat(before[starts], chunk)[: len(rows)]
        chunks = zip(starts.tolist(), *positions, strict=True)
        return cls([(slice(start, start + chunk), head[1], list(rest)) for start, head, *rest in chunks])

    def add_counts(self, bitmaps: Ints, word_weights: Floats, counts: Floats) -> None:
        for rows, first_items, positions in self.chunks:
            holders = bitmaps.take(first_items, axis=0)
            for prefix, item in positions:
                holders = holders.take(prefix, axis=0)
                holders &= bitmaps.take(item, axis=0)
            counts[rows] += np.bitwise_count(holders).astype(np.float64) @ word_weights
