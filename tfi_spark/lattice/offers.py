"""The rules that each basket meets, and the best of them for each item that it lacks."""

import numpy as np

from tfi_spark.core.arrays import Ints, offsets_of, ranges, row_sums, spans
from tfi_spark.lattice.baskets import Baskets

_TRIED_AT_ONCE = 2**21


def best_rules(baskets: Baskets, left: Baskets, right: Ints, items: int, top: int) -> tuple[Ints, Ints]:
    """(basket, rule) for at most `top` items a basket. Rules come best first, and each basket's codes ascend."""
    first = left.codes[left.offsets[:-1]]
    by_first, starts = np.argsort(first, kind="stable"), offsets_of(np.bincount(first, minlength=items))
    tried = np.diff(starts)[baskets.codes]
    found = [np.zeros((2, 0), np.int64)]
    for span in spans(offsets_of(row_sums(tried, baskets.offsets)), _TRIED_AT_ONCE):
        some = baskets.slice(span.start, span.stop)
        owner, many = np.repeat(np.arange(len(some)), some.lengths), np.diff(starts)[some.codes]
        held = np.append(owner * items + some.codes, -1)
        basket, rule = np.repeat(owner, many), by_first[ranges(starts[some.codes], many)]
        needed = left.take(rule)
        keys = np.repeat(basket, needed.lengths) * items + needed.codes, basket * items + right[rule]
        has_left, has_right = (held[np.searchsorted(held[:-1], each)] == each for each in keys)
        met = (row_sums(has_left, needed.offsets) == needed.lengths) & ~has_right
        order = np.lexsort((rule[met], basket[met]))
        basket, rule = basket[met][order], rule[met][order]
        best = np.sort(np.unique(basket * items + right[rule], return_index=True)[1])
        kept = best[np.arange(len(best)) - np.searchsorted(basket[best], basket[best]) < top]
        found.append(np.stack([basket[kept] + span.start, rule[kept]]))
    basket, rule = np.hstack(found)
    return basket, rule
