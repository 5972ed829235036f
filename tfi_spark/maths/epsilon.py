"""How far frequencies can stray from the truth, given a bound on the (empirical) VC dimension."""

import math
from collections.abc import Callable, Iterable

from tfi_spark.core.options import ProcessOptions
from tfi_spark.maths.binomial import first

VC_CONSTANT = 0.5  # an experimental estimate (Löffler and Phillips), not a theorem
MOST_TRANSACTIONS = 2**62


def from_vc(n: int, dimension: int, delta: float) -> float:
    """The paper's Theorem 1."""
    return math.sqrt(VC_CONSTANT / n * (dimension + math.log(1 / delta)))


def from_empirical_vc(n: int, dimension: int, delta: float) -> float:
    """The paper's Theorem 2."""
    return 2 * math.sqrt(2 * dimension * math.log(n + 1) / n) + math.sqrt(2 * math.log(2 / delta) / n)


def epsilon(n: int, vc: int, empirical_vc: int, delta: float) -> float:
    """One of the pipeline's two epsilons. It relies on four events in all, so each gets a quarter of delta."""
    return min(from_vc(n, vc, delta / 4), from_empirical_vc(n, empirical_vc, delta / 4))


def all_itemsets_vc(items_seen: int, declared: ProcessOptions) -> int:
    """A bound on the VC dimension of all itemsets. A length cap l gives l, not l - 1."""
    cap, items = declared.max_transaction_length, declared.num_items
    if cap is None:
        return max(0, (items or items_seen) - 1)
    return cap if items is None else min(cap, items - 1)


def dimension_bound(itemsets: int) -> int:
    """floor(log2 q) + 1, and 0 for 0: a transaction among d shattered ones holds 2^(d-1) itemsets."""
    return itemsets.bit_length()


def empirical_bound(antichain_bounds: Iterable[tuple[int, int]], dimension_at: Callable[[int], int]) -> int:
    """max_i min(b_i, L_i), over lengths in decreasing order."""
    best = 0
    for length, transactions in antichain_bounds:
        if transactions > best:
            dimension = dimension_at(length)
            best = max(best, min(dimension, transactions))
            if dimension <= best:  # shorter transactions hold no more
                break
    return best


def transactions_needed(target: float, vc: int, empirical_vc: int, delta: float) -> int:
    """The smallest n at which epsilon is below `target`."""
    return first(1, MOST_TRANSACTIONS, lambda n: epsilon(n, vc, empirical_vc, delta) < target)
