"""Counting by intersection: a bitmap per item, with a bit for each basket that holds it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from tfi_spark.core.arrays import Ints, Mask, narrow, offsets_of, popcounts, spans
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.compiling import compiled, int32, int64

_BITMAP_BITS = 2**29  # in memory at a time: 64 MB
_SLAB_ENTRIES = 2**21  # turned into bits at a time
_TILE_WORDS = 512
_CACHE_WORDS = 2**15  # intersected at a time, so that operands stay in the L2 cache


def count_with_bitmaps(baskets: Baskets, items: int, rows: Ints) -> Ints:
    new_code, used = codes_of_used(rows, items)
    rows, counts = int32(new_code[rows]), np.zeros(len(rows), np.int64)
    kernels = compiled(len(baskets.codes) + len(rows) * len(baskets) / 256)
    baskets = baskets if kernels else baskets.recode(new_code)
    basket_at, word_weights = _places(baskets.weights, baskets.lengths >= rows.shape[1])
    if not len(word_weights):
        return counts
    if kernels:
        tiles = Tiles(kernels, baskets, new_code, used)
        width = min(len(word_weights), max(32, min(_TILE_WORDS, 2 * _CACHE_WORDS // used)) | 1)  # odd: see `Tiles`
        stack = prefix_stack(rows, width)
        for start in range(0, len(word_weights), width):
            bitmaps, weights = (
                tiles.of(basket_at[64 * start : 64 * (start + width)], width),
                word_weights[start : start + width],
            )
            kernels.add_counts(bitmaps, width, rows, *rows.shape, stack, weights, len(weights), counts)
        return counts

    plan = _Plan.of(rows, _CACHE_WORDS // min(_TILE_WORDS, len(word_weights)))
    weights = word_weights.astype(np.float64 if baskets.weights.sum() < 2**53 else np.int64)  # exact in both
    entries = np.where(basket_at >= 0, baskets.lengths[basket_at], 0).reshape(-1, 64).sum(axis=1)
    for words in spans(offsets_of(np.maximum(entries, used * 64 * _SLAB_ENTRIES // _BITMAP_BITS)), _SLAB_ENTRIES):
        bitmaps = bitmaps_of(baskets, used, basket_at[64 * words.start : 64 * words.stop])
        for start in range(0, bitmaps.shape[1], _TILE_WORDS):
            tile = slice(start, start + _TILE_WORDS)
            plan.add_counts(np.ascontiguousarray(bitmaps[:, tile]), weights[words][tile], counts)
    return counts


class Tiles:
    """`bitmaps_of`, compiled. An odd width keeps the rows' words from competing for the same lines of the cache."""

    def __init__(self, kernels: Any, baskets: Baskets, new_code: Ints, used: int) -> None:
        self._kernels, self._rows = kernels, used + 1  # items that are not used all go to a last row
        codes = (
            baskets.codes if baskets.codes.dtype.kind == "u" and baskets.codes.itemsize < 4 else int32(baskets.codes)
        )
        self._given = codes, int64(baskets.offsets), int32(np.where(new_code < 0, used, new_code))

    def of(self, basket_at: Ints, width: int) -> Ints:
        bitmaps = np.empty((self._rows, width), np.uint64)
        self._kernels.set_bits(*self._given, basket_at, len(basket_at), bitmaps, *bitmaps.shape)
        return bitmaps


def codes_of_used(rows: Ints, items: int) -> tuple[Ints, int]:
    """New codes for just the items in `rows`, and their number."""
    used = np.zeros(items, bool)
    used[rows] = True
    return np.where(used, np.cumsum(used) - 1, -1), int(used.sum())


def prefix_stack(rows: Ints, width: int) -> Ints:
    """Room for the compiled loops to keep each prefix's holders in. Every basket holds the empty one."""
    return np.full((rows.shape[1], width), 2**64 - 1, np.uint64)


def bitmaps_of(baskets: Baskets, items: int, basket_at: Ints) -> Ints:
    """Bit i of an item's row: whether the basket `basket_at[i]` holds it. A negative basket is none."""
    at, width = np.flatnonzero(basket_at >= 0), 8 * -(-len(basket_at) // 64)
    slab, bitmaps = baskets.take(basket_at[at]), np.zeros((items, width), np.uint8)
    byte = slab.codes.astype(np.intp) * width
    byte += np.repeat(at >> 3, slab.lengths)
    np.add.at(bitmaps.reshape(-1), byte, np.repeat((1 << (at & 7)).astype(np.uint8), slab.lengths))
    return bitmaps.view(np.uint64)


def _places(weights: Ints, useful: Mask) -> tuple[Ints, Ints]:
    """The basket at each bit, and the weight of each word: all bits of a word weigh the same.

    A weight that many baskets have gets words of its own. Any other basket takes a bit for each 1 in its
    weight's binary form.
    """
    single, order = (np.flatnonzero(useful & each) for each in (weights == 1, weights > 1))
    order = order[np.argsort(narrow(weights[order]), kind="stable")]
    starts = np.flatnonzero(np.diff(weights[order], prepend=0))
    sizes, values = np.diff(starts, append=len(order)), weights[order[starts]]
    own = (sizes + 32 < sizes * popcounts(values.astype(np.uint64))) | (len(values) == 1)
    rest = order[np.repeat(~own, sizes)]
    bits = np.arange(int(weights[rest].max(initial=0)).bit_length())
    groups = [single, *(order[start : start + size] for start, size in zip(starts[own], sizes[own], strict=True))]
    groups += [rest[weights[rest] >> bit & 1 > 0] for bit in bits]
    first_word = offsets_of(np.array([-(-len(group) // 64) for group in groups]))
    basket_at = np.full(64 * first_word[-1], -1, np.int32)
    for word, group in zip(first_word.tolist(), groups, strict=False):
        basket_at[64 * word : 64 * word + len(group)] = group
    return basket_at, np.repeat(np.concatenate([[1], values[own], 1 << bits]), np.diff(first_word)).astype(np.int64)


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

    def add_counts(self, bitmaps: Ints, word_weights: Any, counts: Ints) -> None:
        for rows, first_items, positions in self.chunks:
            holders = bitmaps.take(first_items, axis=0)
            for prefix, item in positions:
                holders = holders.take(prefix, axis=0)
                holders &= bitmaps.take(item, axis=0)
            counts[rows] += (popcounts(holders).astype(word_weights.dtype) @ word_weights).astype(np.int64)
