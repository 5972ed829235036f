"""Baskets that are grouped by customer: their weights for mining, and each itemset's sums over customers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from tfi_spark.core.arrays import Ints, offsets_of, ranges, spans
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.bitmaps import Tiles, bitmaps_of, codes_of_used, prefix_stack
from tfi_spark.lattice.compiling import compiled, int32, int64
from tfi_spark.lattice.miner import MemoryMiner, Mined
from tfi_spark.lattice.search import Search
from tfi_spark.maths.shares import COLUMNS, Terms

CUSTOMER_WEIGHT = 2**32  # what one customer's baskets weigh together
MOST_CUSTOMERS = 2**30  # so that all weights add up within 63 bits
_TILE_BASKETS = 2**13
_TILE_BITS = 2**23  # unpacked at a time


def basket_weights(baskets_of_owner: Ints) -> Ints:
    """Rounded up, so that no itemset's mean share is underrated."""
    return np.asarray(-(-CUSTOMER_WEIGHT // baskets_of_owner.astype(np.int64)))


@dataclass(frozen=True)
class Customers:
    baskets: Baskets
    sizes: Ints  # customer i has the next sizes[i] baskets
    copies: Ints  # how many customers each stands for

    def weighted(self) -> Baskets:
        return replace(self.baskets, weights=np.repeat(basket_weights(self.sizes) * self.copies, self.sizes))

    def per_basket(self) -> Baskets:
        return replace(self.baskets, weights=np.repeat(self.copies, self.sizes))

    def take(self, rows: Ints) -> "Customers":
        baskets = self.baskets.take(ranges(offsets_of(self.sizes)[rows], self.sizes[rows]))
        return Customers(baskets, self.sizes[rows], self.copies[rows])

    def sums(self, items: int, levels: Sequence[Ints], terms: Terms) -> Ints:
        """A row of `maths.shares.COLUMNS` for each itemset. Each level has rows of item codes, in order."""
        sizes, of_size = np.unique(self.sizes.astype(np.int64), return_inverse=True)
        table = terms.of(ranges(np.zeros(len(sizes), np.int64), sizes + 1), np.repeat(sizes, sizes + 1))
        first_cell = offsets_of(sizes + 1)[of_size]  # plus the baskets that hold an itemset: a row of the table
        new_code, used = codes_of_used(np.concatenate([rows.reshape(-1) for rows in levels]), items)
        levels, copies = [int32(new_code[rows]) for rows in levels], int64(self.copies)
        sums, starts = [np.zeros((len(rows), COLUMNS), np.int64) for rows in levels], offsets_of(self.sizes)
        kernels = compiled(len(self.baskets.codes) * 8 + sum(map(len, levels)) * len(self.baskets) / 64)
        baskets = self.baskets if kernels else self.baskets.recode(new_code)
        tiles = Tiles(kernels, baskets, new_code, used) if kernels else None
        for tile in spans(starts, _TILE_BASKETS):
            basket_at = np.arange(starts[tile.start], starts[tile.stop], dtype=np.int32)
            owner = np.repeat(np.arange(tile.start, tile.stop, dtype=np.int32), self.sizes[tile])
            width, found = -(-len(owner) // 64) | 1, np.empty(2 * len(owner) + 2, np.int32)
            bitmaps = tiles.of(basket_at, width) if tiles else bitmaps_of(baskets, used, basket_at)
            for rows, own in zip(levels, sums, strict=True):
                if kernels:
                    intersected = bitmaps, width, rows, *rows.shape, prefix_stack(rows, width)
                    kernels.add_sums(*intersected, owner, first_cell, copies, table, found, own)
                else:
                    _add_sums(bitmaps, owner, first_cell, copies, table, rows, own)
        return np.concatenate(sums)


def _add_sums(bitmaps: Ints, owner: Ints, first_cell: Ints, copies: Ints, table: Ints, rows: Ints, sums: Ints) -> None:
    step, width = max(1, _TILE_BITS // len(owner) // COLUMNS), bitmaps.shape[1]
    for start in range(0, len(rows), step):
        holders = np.bitwise_and.reduce(bitmaps[rows[start : start + step]], axis=1).reshape(-1)
        words = np.flatnonzero(holders > 0)
        bits = np.flatnonzero(np.unpackbits(holders[words].view(np.uint8), bitorder="little").view(bool))
        if not len(bits):
            continue
        row, word = np.divmod(words, width)
        row, customer = row[bits >> 6], owner[64 * word[bits >> 6] + (bits & 63)]
        runs = np.flatnonzero((np.diff(row, prepend=-1) != 0) | (np.diff(customer, prepend=-1) != 0))
        row, customer = row[runs], customer[runs]
        terms = table.take(first_cell[customer] + np.diff(runs, append=len(bits)), axis=0)
        firsts = np.flatnonzero(np.diff(row, prepend=-1))
        sums[start + row[firsts]] += np.add.reduceat(terms * copies[customer][:, None], firsts)


class CustomerMiner(Protocol):
    """Its counts are sums of basket weights."""

    def mine(self, search: Search) -> Mined: ...

    def sums(self, mined: Mined, levels: Sequence[Ints], terms: Terms) -> Ints: ...


@dataclass(frozen=True)
class MemoryCustomerMiner:
    """Mines in this process. Simulations run the method on it."""

    customers: Customers
    items: int

    @cached_property
    def _weighted(self) -> MemoryMiner:
        return MemoryMiner(self.customers.weighted(), self.items)

    @property
    def items_seen(self) -> int:
        return self._weighted.profile.items

    def mine(self, search: Search) -> Mined:
        return self._weighted.mine(search)

    def sums(self, mined: Mined, levels: Sequence[Ints], terms: Terms) -> Ints:
        original = mined.names.to_numpy()
        return self.customers.sums(self.items, [original[rows] for rows in levels], terms)
