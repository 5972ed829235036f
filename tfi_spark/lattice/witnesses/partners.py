"""Pair counts among any number of items, an anchor at a time. A pair's anchor is its rarer item."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from tfi_spark.core.arrays import Ints, offsets_of, row_sums, spans
from tfi_spark.lattice.baskets import Baskets
from tfi_spark.lattice.compiling import compiled, int64

_FOUND_AT_ONCE = 2**17
_PAIRED_AT_ONCE = 2**21
Floors = Callable[[], tuple[Ints, Ints]]  # for each anchor, a count and a weight. They may rise along the way


@dataclass(frozen=True)
class Partners:
    baskets: Baskets  # with ascending codes
    by_anchor: Baskets  # for each item, the baskets in which it is to be paired with the later items
    counts_weights: bool  # whether a weight is a number of baskets; else each basket is one

    def among(self, first: int, last: int, floors: Floors) -> Iterator[Ints]:
        """Chunks of rows (anchor, later item, count, weight), for the pairs that reach one of the floors."""
        baskets, by_anchor, items = self.baskets, self.by_anchor, len(self.by_anchor)
        holders = int(by_anchor.offsets[last] - by_anchor.offsets[first])
        kernels = compiled(4 * holders * len(baskets.codes) / max(1, len(baskets)))
        if not kernels:
            yield from self._by_sorting(first, last, floors)
            return
        given = baskets.codes, int64(baskets.offsets), int64(baskets.weights), self.counts_weights
        scratch = np.zeros(2 * items, np.int64), np.empty(items + 1, np.int32)
        while first < last:
            found, anchors = np.empty((_FOUND_AT_ONCE + items + 1, 4), np.int64), (first, last)
            lists = by_anchor.codes, int64(by_anchor.offsets)
            size = kernels.find_partners(*given, *lists, *anchors, *floors(), *scratch, _FOUND_AT_ONCE, found)
            first = int(found[size, 0])
            yield found[:size]

    def _by_sorting(self, first: int, last: int, floors: Floors) -> Iterator[Ints]:
        anchors, items = self.by_anchor.slice(first, last), len(self.by_anchor)
        work = row_sums(self.baskets.lengths[anchors.codes], anchors.offsets)
        for span in spans(offsets_of(work), _PAIRED_AT_ONCE):
            holding = self.baskets.take(anchors.slice(span.start, span.stop).codes)
            anchor = np.repeat(np.arange(first + span.start, first + span.stop), work[span])
            later = holding.codes > anchor
            keys, weights = (anchor * items + holding.codes)[later], np.repeat(holding.weights, holding.lengths)[later]
            order = np.argsort(keys)
            starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
            weight = row_sums(weights[order], np.append(starts, len(keys)))
            count = weight if self.counts_weights else np.diff(starts, append=len(keys))
            found, (counts, least) = np.column_stack([*np.divmod(keys[order[starts]], items), count, weight]), floors()
            yield found[(count >= counts[found[:, 0]]) | (weight >= least[found[:, 0]])]
