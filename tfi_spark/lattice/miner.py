"""The interface between the methods and whatever counts itemsets, and its in-memory implementation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import histogram
from tfi_spark.core.profile import Profile
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.border import Border, longer_border
from tfi_spark.lattice.itemsets import Lattice
from tfi_spark.lattice.search import BlockCounter, Search, find_itemsets


@dataclass(frozen=True)
class Mined:
    """Every itemset with a count of `floor` or more; at most `max_itemsets` of them."""

    lattice: Lattice
    names: pa.Array  # the item behind each code
    floor: int


class Miner(Protocol):
    def mine(self, search: Search) -> Mined: ...

    def longer_border(self, lattice: Lattice, max_size: int | None, budget: int) -> Border: ...


class MemoryMiner:
    """Mines distinct weighted baskets in this process. Simulations run the methods on it."""

    def __init__(self, baskets: Baskets, items: int) -> None:
        self._baskets = baskets.at_least(0)
        self._counts = self._baskets.item_counts(items)
        lengths = np.zeros(int(self._baskets.lengths.max(initial=0)) + 1, np.int64)
        np.add.at(lengths, self._baskets.lengths, self._baskets.weights)
        self.profile = Profile(
            lengths={length: many for length, many in enumerate(lengths.tolist()) if many},
            item_counts=histogram(self._counts[self._counts > 0]),
            distinct_longest=histogram(self._baskets.lengths),
        )

    def mine(self, search: Search) -> Mined:
        names = np.argsort(self._counts, kind="stable")[int((self._counts < search.floor).sum()) :]
        new_code = np.full(len(self._counts), -1)
        new_code[names] = np.arange(len(names))
        counter = BlockCounter(self._baskets.recode(new_code).merged(2), len(names), search)
        lattice = find_itemsets(self._counts[names], self.profile.transactions, counter, search)
        return Mined(lattice, pa.array(names), search.floor)

    def longer_border(self, lattice: Lattice, max_size: int | None, budget: int) -> Border:
        return longer_border(lattice, max_size, budget)
