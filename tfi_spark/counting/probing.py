"""Prove that a search would pass its limit, before a miner that cannot look ahead spends minutes on it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from tfi_spark.core.arrays import Ints
from tfi_spark.counting.bitmap import BitmapMiner
from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.lattice.itemsets import Lattice, Level
from tfi_spark.lattice.search import BlockCounter, Counter, Search, find_itemsets

_PROBED_ITEMS = 30_000  # the commonest
# Effort is in units of one candidate tried on one basket, some 0.01 ns.
_EFFORT = 4 * 10**12
_EFFORT_PER_ENTRY = 5000  # and this for each item occurrence: a fraction of what FPGrowth spends on it
_PER_CANDIDATE = 20_000


def refuse_early(snapshot: Snapshot, names: pa.Array, counts: Ints, search: Search) -> None:
    """Search with bitmaps while that is cheap. Where it returns, the limit may still be passed."""
    items = min(len(names), _PROBED_ITEMS)
    sizes = range(1, min(items, search.max_size or items, 64) + 1)
    if sum(math.comb(items, size) for size in sizes) > search.max_itemsets:
        effort = _EFFORT + _EFFORT_PER_ENTRY * snapshot.profile.occurrences
        BitmapMiner(snapshot).search_among(names[-items:], counts[-items:], search, partial(_probe, effort))


class _SpentError(Exception):
    pass


@dataclass
class _Rationed:
    counter: Counter
    candidates: int  # that may still be counted

    def pairs(self) -> tuple[Ints, Ints]:
        return self.counter.pairs()

    def itemsets(self, rows: Ints) -> tuple[Ints, Ints]:
        self.candidates -= len(rows)
        if self.candidates < 0:
            raise _SpentError
        return self.counter.itemsets(rows)


def _probe(effort: int, counts: Ints, n: int, counter: Counter, search: Search) -> Lattice:
    baskets = len(counter.baskets) if isinstance(counter, BlockCounter) else n
    with suppress(_SpentError):
        find_itemsets(counts, n, _Rationed(counter, effort // (baskets + _PER_CANDIDATE)), search)
    return Lattice([Level.of_items(counts)])
