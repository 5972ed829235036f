"""The negative border of a lattice, and the SUKP instance that it makes with the near-threshold itemsets."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from tfi_spark.core.arrays import Ints, offsets_of
from tfi_spark.lattice.itemsets import Lattice
from tfi_spark.maths.knapsack import Knapsack


@dataclass(frozen=True)
class Border:
    """Minimal itemsets outside a lattice, single items apart. Any size may be known only by its number."""

    sizes: Mapping[int, int]  # size -> itemsets
    listed: Mapping[int, Ints]  # size -> all of them, as rows of item codes

    def __len__(self) -> int:
        return sum(self.sizes.values())


def longer_border(lattice: Lattice, max_size: int | None, budget: int) -> Border:
    """The border's itemsets of size 3 or more; listed only if there are at most `budget`."""
    sizes: Counter[int] = Counter()
    chunks: dict[int, list[Ints]] = defaultdict(list)
    for size in range(3, min(len(lattice.levels) + 1, max_size or 2**31) + 1):
        for parent, item in _outside(lattice, size):
            sizes[size] += len(item)
            if sizes.total() <= budget:
                chunks[size].append(np.column_stack([lattice.rows(size - 1, parent), item]))
    listed = {size: np.concatenate(rows) for size, rows in chunks.items()}
    return Border(dict(sizes), listed if sizes.total() <= budget else {})


def with_pairs(longer: Border, lattice: Lattice, max_size: int | None, budget: int) -> Border:
    """Add the pairs, which can number millions: their number takes no search, and they are listed last."""
    pairs = math.comb(len(lattice.level(1)), 2) - (len(lattice.level(2)) if len(lattice.levels) > 1 else 0)
    if not pairs or max_size == 1:
        return longer
    listed = dict(longer.listed)
    if len(longer) + pairs <= budget:
        listed[2] = np.concatenate([np.column_stack(chunk) for chunk in _outside(lattice, 2)])
    return Border({2: pairs, **longer.sizes}, listed)


def _outside(lattice: Lattice, size: int) -> Iterator[tuple[Ints, Ints]]:
    for parent, item, _ in lattice.candidates(size):
        if size <= len(lattice.levels):
            absent = lattice.level(size).find(parent, item) < 0
            parent, item = parent[absent], item[absent]
        if len(item):
            yield parent, item


def knapsack_of(lattice: Lattice, below: int, border: Border, loose_items: int, limit: int) -> Knapsack:
    """F = G + W, where G is the mined itemsets with a count under `below`. Past `limit`, G is only counted."""
    near = {size: np.flatnonzero(lattice.level(size).count < below) for size in lattice.sizes}
    unlisted = Counter({size: many for size, many in border.sizes.items() if size not in border.listed})
    if sum(map(len, near.values())) > limit:
        unlisted += Counter({size: len(index) for size, index in near.items()})
        near = {size: index[:0] for size, index in near.items()}

    groups = [lattice.rows(size, index) for size, index in near.items()]
    # Sorted, so that the solver sees one instance however the border was built.
    groups += [rows[np.lexsort(rows.T[::-1])] for _, rows in sorted(border.listed.items())]
    first = offsets_of(np.array([len(rows) for rows in groups]))
    member = {size: np.full(len(lattice.level(size)), -1) for size in lattice.sizes}
    for size, index in near.items():
        member[size][index] = first[size - 1] + np.arange(len(index))

    subset, superset = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for start, rows in zip(first, groups, strict=False):
        size = rows.shape[1]
        for position in range(size if size > 1 else 0):
            smaller = member[size - 1][lattice.find(np.delete(rows, position, axis=1))]
            subset.append(smaller[smaller >= 0])
            superset.append(start + np.flatnonzero(smaller >= 0))
    offsets = offsets_of(np.concatenate([np.full(len(rows), rows.shape[1]) for rows in groups]))
    codes = np.concatenate([rows.reshape(-1) for rows in groups])
    return Knapsack(offsets, codes, np.concatenate(subset), np.concatenate(superset), loose_items, dict(unlisted))
