"""An instance of the antichain-constrained set-union knapsack problem (SUKP), and cheap bounds on it.

The optimum is the largest antichain of the family whose union has at most `capacity` items: the
most members of any negative border that one transaction of that length can hold.
"""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tfi_spark.core.arrays import Ints, Mask, histogram, row_sums

_GREEDY_ROUNDS = 64


@dataclass(frozen=True)
class Knapsack:
    """A convex family: whatever lies between two members is a member, so edges of one item suffice."""

    offsets: Ints  # member i has the items codes[offsets[i]:offsets[i + 1]]
    codes: Ints
    subset: Ints  # edge j: member subset[j] is member superset[j] less one item
    superset: Ints
    loose_items: int  # single items that are in no other member
    unlisted: Mapping[int, int]  # size -> members known only by their number

    @property
    def listed(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def sizes(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def items(self) -> Ints:
        return np.unique(self.codes)

    def unlisted_bound(self, capacity: int) -> int:
        return sum(min(members, math.comb(capacity, size)) for size, members in self.unlisted.items())

    def size_bound(self, capacity: int) -> int:
        """A transaction has only so many subsets of each size."""
        members = Counter(histogram(self.sizes)) + Counter(self.unlisted) + Counter({1: self.loose_items})
        return sum(min(many, math.comb(capacity, size)) for size, many in members.items())

    def degree_bound(self, capacity: int) -> int:
        """Spread each listed member over its items, then take the best `capacity` items."""
        worth = np.zeros(int(self.codes.max(initial=0)) + 1)
        size_of_entry = np.repeat(self.sizes, self.sizes)
        for size in np.unique(self.sizes[self.sizes <= capacity]).tolist():
            degree = np.bincount(self.codes[size_of_entry == size], minlength=len(worth))
            worth += np.minimum(degree, min(self.listed, math.comb(capacity - 1, size - 1))) / size
        return int(np.sort(worth)[::-1][:capacity].sum() + 1e-6)

    @cached_property
    def chain_cover(self) -> int:
        """An antichain meets each chain once, and a matching on the edges links members into chains."""
        from scipy.sparse import csgraph  # slow to import

        edges = _graph(self.subset, self.superset, np.ones(len(self.subset)), self.listed)
        return self.listed - int((csgraph.maximum_bipartite_matching(edges) >= 0).sum())

    @cached_property
    def width(self) -> int:
        """The largest antichain of listed members, by Dilworth's theorem: chains may pass through members."""
        from scipy.sparse import csgraph

        many = self.listed
        lower, upper, source, sink = np.arange(many), np.arange(many) + many, 2 * many, 2 * many + 1
        tails = np.concatenate([np.full(many, source), upper, upper, self.subset])
        heads = np.concatenate([lower, np.full(many, sink), lower, self.superset + many])
        room = np.where(np.arange(len(tails)) < 2 * many, 1, many)
        return many - int(csgraph.maximum_flow(_graph(tails, heads, room, sink + 1), source, sink).flow_value)

    def greedy(self, capacity: int) -> int:
        """The size of a feasible antichain: drop the least useful items until the rest fit."""
        kept, inside = self.items, np.ones(self.listed, dtype=bool)
        step = max(1, (len(kept) - capacity) // _GREEDY_ROUNDS)
        while len(kept) > capacity:
            degree = np.bincount(self.codes[np.repeat(inside, self.sizes)], minlength=int(kept.max()) + 1)
            kept = kept[np.argsort(degree[kept], kind="stable")[min(step, len(kept) - capacity) :]]
            inside = row_sums(np.isin(self.codes, kept), self.offsets) == self.sizes
        around = self._antichain_among(inside) + min(self.loose_items, capacity - len(kept))
        return max(around, min(self.loose_items, capacity))

    def _antichain_among(self, inside: Mask) -> int:
        """The best of three antichains: the minimal members, the maximal ones, and those of one size."""
        live = inside[self.superset]
        covered = min(len(np.unique(self.superset[live])), len(np.unique(self.subset[live])))
        return max(int(inside.sum()) - covered, int(np.bincount(self.sizes[inside]).max(initial=0)))


def _graph(tails: Ints, heads: Ints, room: Any, nodes: int) -> Any:
    from scipy import sparse

    return sparse.csr_matrix((np.asarray(room, dtype=np.int32), (tails, heads)), shape=(nodes, nodes))
