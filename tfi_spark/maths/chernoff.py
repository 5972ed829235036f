"""The paper's baseline: a Chernoff bound and a union over every possible itemset."""

import math
from fractions import Fraction

import numpy as np

from tfi_spark.maths.binomial import first

_EXACT_TERMS = 100_000


def log_itemsets(items: int, longest: int | None) -> float:
    """ln of (a bound on) the number of non-empty itemsets with at most `longest` items."""
    items = max(items, 1)
    every = items * math.log(2) + math.log1p(-(0.5**items))
    if longest is None or longest >= items:
        return every
    if longest > _EXACT_TERMS:
        return min(every, longest * (1 + math.log(items / longest)))  # the sum is at most (e N / l)^l
    from scipy import special  # slow to import

    sizes = np.arange(1, longest + 1)
    return float(special.logsumexp(np.cumsum(np.log((items - sizes + 1) / sizes))))


def chernoff_min_count(n: int, theta: Fraction, delta: float, items: int, longest: int | None) -> int:
    """The smallest k whose bound exp(k - mean) (mean / k)^k, times the itemsets, is at most delta."""
    mean, needed = float(n * theta), log_itemsets(items, longest) - math.log(delta)
    return first(math.ceil(n * theta), n + 1, lambda k: k * math.log1p((k - mean) / mean) - (k - mean) >= needed)
