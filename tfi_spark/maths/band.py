"""The `band` threshold: a union bound over only those itemsets that could be false positives."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from tfi_spark.maths.binomial import first, quantile, tail, upper_limit

DEFAULT_NUM_ITEMS = 10**12
LEAST_CUTOFF = 8  # mining at smaller counts explodes
UNION_SHARE = 0.78  # of delta; the bound on the number of TFIs takes 0.02 and the upper limits 0.2


@dataclass(frozen=True)
class Band:
    """What is fixed before mining."""

    n: int
    theta: Fraction  # in force: the user's, or higher where theirs is too low for n
    delta: float
    cutoff: int  # c: a TFI's count is below it with probability at most delta / 100
    floor: int  # the count to mine at


def cutoff_count(n: int, theta: Fraction, delta: float) -> int:
    return quantile(n, float(theta), delta / 100)


def plan_band(n: int, theta: Fraction, delta: float) -> Band | None:
    """Steps 0 and 1. None where n is too small for any theta."""
    if n < LEAST_CUTOFF:
        return None
    if cutoff_count(n, theta, delta) < LEAST_CUTOFF:
        enough = first(1, n, lambda k: cutoff_count(n, Fraction(k, n), delta) >= LEAST_CUTOFF)
        theta = Fraction(enough, n)
    cutoff = cutoff_count(n, theta, delta)
    floor = min(cutoff, max(quantile(n, float(theta), 1e-9), math.ceil(n * theta / 2)))
    return Band(n, theta, delta, cutoff, floor)


def suspects(
    band: Band, item_counts: Mapping[int, int], mined_counts: Mapping[int, int], num_items: int | None
) -> Counter[int]:
    """Step 4, as count -> copies. `mined_counts` covers the itemsets of size 2 or more from `band.floor` up."""
    found = Counter(item_counts) + Counter(mined_counts)
    tfi_bound = 2 * sum(copies for count, copies in found.items() if count >= band.cutoff)
    found[0] += max(0, (num_items or DEFAULT_NUM_ITEMS) - sum(item_counts.values()))
    found[band.floor - 1] += math.comb(tfi_bound, 2)
    return found


def band_min_count(band: Band, suspected: Mapping[int, int]) -> int:
    """Steps 5 and 6: one more than the largest k at which H(k) passes the budget."""
    n, theta, least = band.n, float(band.theta), math.ceil(band.n * band.theta)
    counts = np.array(sorted(suspected), dtype=np.int64)
    copies = np.array([float(suspected[count]) for count in counts.tolist()])

    # Only low counts have U(x) < theta, and all of those lie below every k that is tried.
    error = band.delta / 20
    capped_from = first(0, least, lambda x: bool(upper_limit(x, n, error) >= theta))
    low = int(np.searchsorted(counts, capped_from))
    limits = np.minimum(theta, upper_limit(counts[:low], n, error))

    @cache
    def low_risk(k: int) -> float:
        return float(copies[:low] @ tail(n, k, limits))

    def smallest_safe(below: int) -> int:
        near = copies[low : np.searchsorted(counts, below)].sum()
        budget = UNION_SHARE * band.delta * 3 / 4
        return first(least, below, lambda k: bool(low_risk(k) + near * tail(n, k, theta) <= budget))

    # H is not monotone, but below a safe k it is at most the monotone sum over the suspects under k.
    safe = n + 1
    while (lower := smallest_safe(safe)) < safe:
        safe = lower
    return safe
