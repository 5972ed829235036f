"""Anchors in groups, each small enough for one task. A group gets each basket from its first anchor there onward."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from tfi_spark.core.arrays import Floats, Ints, narrow, offsets_of, ranges, row_sums
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.witnesses.holders import transposed
from tfi_spark.lattice.witnesses.partners import Partners
from tfi_spark.lattice.witnesses.sieve import Sieve, Sifted

LONG = 1000  # a basket with more items is paired only for the anchors to which it may matter
TABLE_CELLS = 2**22  # a group with no more pairs than this needs no room for its baskets
_SIFTED_AT_ONCE = 2**18


def group_starts(entries: Floats, mean_length: float, budget: int, by_table: bool) -> Ints:
    """From the items' occurrences. A group's baskets take about `budget` entries, or its pairs fit a table."""
    later = np.cumsum(entries[::-1])[::-1]
    sent = np.append(0, np.cumsum(entries * (1 + mean_length * later / max(1, later[0]))))
    items, starts = len(entries), [len(entries)]
    while last := starts[-1]:
        rest = items - last
        rows = int((np.sqrt(rest * rest + 4 * TABLE_CELLS) - rest) / 2) if by_table else 1
        fitting = np.searchsorted(-later, -budget), np.searchsorted(sent, sent[last] - budget)
        starts.append(max(0, min(last - max(1, rows), *map(int, fitting))))
    return np.array(starts[::-1])


@dataclass(frozen=True)
class Groups:
    sieve: Sieve
    starts: Ints  # of each group's anchors, and the end
    budget: int
    threads: int

    def cut(self, baskets: Baskets) -> Iterator[tuple[int, bool, Baskets]]:
        """(group, whether the baskets are long ones, its part of them)."""
        wanted = baskets.lengths > 1
        for required in self.sieve.goal.required:
            wanted &= row_sums(required[baskets.codes], baskets.offsets) > 0
        for is_long in (False, True):
            if len(at := np.flatnonzero(wanted & ((baskets.lengths > LONG) == is_long))):
                some = baskets if len(at) == len(baskets) else baskets.take(at)
                parts = [(0, some)] if len(self.starts) == 2 and not is_long else self._suffixes(some, is_long)
                yield from ((group, is_long, part) for group, part in parts)

    def _suffixes(self, baskets: Baskets, is_long: bool) -> Iterator[tuple[int, Baskets]]:
        group_of = narrow(np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts)))
        anchors = ~self.sieve.skips[baskets.codes] if is_long else np.ones(len(baskets.codes), bool)
        anchors[baskets.offsets[1:] - 1] = False
        entry, basket = np.flatnonzero(anchors), np.repeat(np.arange(len(baskets)), row_sums(anchors, baskets.offsets))
        group = group_of[baskets.codes[entry]]
        first = np.flatnonzero(np.diff(basket, prepend=-1) | np.append(1, group[1:] != group[:-1])[: len(group)])
        first = first[np.argsort(group[first], kind="stable")]
        for start, stop in pairwise([*np.flatnonzero(np.diff(group[first].astype(int), prepend=-1)), len(first)]):
            at, own = entry[first[start:stop]], basket[first[start:stop]]
            lengths = baskets.offsets[own + 1] - at
            codes = baskets.codes[ranges(at, lengths)]
            yield int(group[first[start]]), Baskets(offsets_of(lengths), codes, baskets.weights[own])

    def sift(self, group: int, parts: Iterable[tuple[bool, Baskets]], found: Sifted) -> None:
        first, last, items = int(self.starts[group]), int(self.starts[group + 1]), len(self.sieve.items)
        fits_table, table = (last - first) * (items - first) <= TABLE_CELLS, None
        held: tuple[list[Baskets], list[Baskets]] = [], []
        for is_long, part in parts:
            held[is_long].append(part)
            if fits_table and sum(len(each.codes) for some in held for each in some) > self.budget // 8:
                table = self._tabled(self._partners(held, first, last), first, last, table)
        partners = self._partners(held, first, last)
        if table is not None:
            table = self._tabled(partners, first, last, table)
            for start in range(0, table.shape[1], _SIFTED_AT_ONCE):
                cell = start + np.flatnonzero(table[0, start : start + _SIFTED_AT_ONCE])
                anchor, partner = np.divmod(cell, items - first)
                self.sieve.sift(np.column_stack([anchor + first, partner + first, *table[:, cell]]), found)
            return
        bounds = [(start, stop) for start, stop in pairwise(self._shares(partners, first, last)) if start < stop]
        with ThreadPoolExecutor(self.threads) as pool:
            lanes = (bounds[lane :: self.threads] for lane in range(self.threads))
            found.add(list(pool.map(partial(self._sifted, partners), lanes)))

    def _shares(self, partners: Partners, first: int, last: int) -> list[int]:
        """Runs of anchors with about equal work, several for each thread."""
        offsets = partners.by_anchor.offsets
        cuts = np.searchsorted(offsets, np.linspace(0, offsets[-1], 4 * self.threads + 1)[1:-1])
        return [first, *np.clip(cuts, first, last).tolist(), last]

    def _sifted(self, partners: Partners, bounds: list[tuple[int, int]]) -> bytes:
        found = self.sieve.empty()
        for start, stop in bounds:
            for pairs in partners.among(start, stop, lambda: self.sieve.floors(found)):
                self.sieve.sift(pairs, found)
        return found.pack()

    def _partners(self, held: tuple[list[Baskets], list[Baskets]], first: int, last: int) -> Partners:
        """Empties the lists."""
        sieve, items = self.sieve, len(self.sieve.items)
        counts_weights = sieve.claims.weight_of_unit == 1
        short, long = (Baskets.concatenate(some) for some in held)
        for some in held:
            some.clear()
        if counts_weights and short.weights.sum() > 2 * len(short):  # where merging has paid, it will again
            short = short.merged()
        own = np.where((first <= np.arange(items)) & (np.arange(items) < last), np.arange(items), -1)
        anchors = short if last - first == items else short.recode(own)
        if len(long):
            anchors = Baskets.concatenate([anchors, long.recode(np.where(sieve.skips, -1, own))])
            short = Baskets.concatenate([short, long])
        if short.codes.dtype.itemsize > 2:
            short = Baskets(short.offsets, short.codes.astype(np.int32, copy=False), short.weights)
        return Partners(short, transposed(anchors, items), counts_weights)

    def _tabled(self, partners: Partners, first: int, last: int, table: Ints | None) -> Ints:
        """A row of counts and one of weights, with a cell for each anchor and each item from the first."""
        width, ones = len(self.sieve.items) - first, np.ones(len(self.sieve.items), np.int64)
        table = np.zeros((2, (last - first) * width), np.int64) if table is None else table
        for pairs in partners.among(first, last, lambda: (ones, ones)):
            cell = (pairs[:, 0] - first) * width + pairs[:, 1] - first
            np.add.at(table[0], cell, pairs[:, 2])
            np.add.at(table[1], cell, pairs[:, 3])
        return table
