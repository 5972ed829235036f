"""The `shares` method: customers are independent, and their baskets need not be. docs/customers.md has the proof."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import numpy.typing as npt

from tfi_spark.core.arrays import Floats, Ints, Mask
from tfi_spark.maths.band import DEFAULT_NUM_ITEMS, LEAST_CUTOFF, UNION_SHARE
from tfi_spark.maths.binomial import first

# The columns of the sums over customers. The last two have one per scale.
BASKETS, SHARE, LOGS, LOSSES = 0, 1, slice(2, 7), slice(7, 12)
COLUMNS = 12
_EVIDENCE_SCALES = 4  # the fifth serves the intervals alone
_LARGEST_LOG = 31.0  # so that sums fit 63 bits; capping a logarithm rounds it down


def kl(a: npt.ArrayLike, p: npt.ArrayLike) -> Floats:
    """Of a coin with bias `a` from one with bias `p`."""
    x, y = np.asarray(a, np.float64), np.asarray(p, np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        heads = np.where(x > 0, x * np.log(x / y), 0)
        return np.asarray(heads + np.where(x < 1, (1 - x) * (np.log1p(-x) - np.log1p(-y)), 0))


def _bracket(low: Floats, high: Floats, is_above: Callable[[Floats], Mask]) -> tuple[Floats, Floats]:
    for _ in range(60):
        middle = (low + high) / 2
        above = is_above(middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return low, high


def lowest_mean(m: int, theta: float, error: float) -> float:
    """q: by Hoeffding's inequality, a TFI's mean share is below this with probability at most `error`."""
    low, _ = _bracket(np.zeros(1), np.full(1, theta), lambda a: m * kl(a, theta) < -math.log(error))
    return float(low[0])


@dataclass(frozen=True)
class Terms:
    """What one customer adds to an itemset's sums, in fixed point: integers add up the same in any order."""

    m: int
    theta: float

    @property
    def unit(self) -> float:
        return 2.0 ** min(52, 57 - self.m.bit_length())

    @cached_property
    def scales(self) -> Floats:
        spread = math.sqrt(self.m * self.theta * (1 - self.theta)) or 1.0  # at theta 1 no evidence is used
        return np.array([*(spread / (4 * 3**j) for j in range(_EVIDENCE_SCALES)), math.sqrt(self.m) / 10])

    def _logs(self, shares: Floats) -> Ints:
        logs = np.minimum(np.log1p(shares[:, None] / self.scales), _LARGEST_LOG)
        return np.floor(logs * self.unit * (1 - 1e-14)).astype(np.int64)

    @cached_property
    def whole_logs(self) -> Ints:
        """What a customer without the itemset adds to the sums of its complement."""
        return np.asarray(self._logs(np.ones(1))[0])

    def of(self, held: Ints, baskets: Ints) -> Ints:
        """A row for each customer with the itemset in `held` of their `baskets`. Zeros where that is none."""
        shares = held / baskets
        losses = self.whole_logs - self._logs((baskets - held) / baskets)
        return np.column_stack([held, np.ceil(shares * self.unit).astype(np.int64), self._logs(shares), losses])

    def supports(self, sums: Ints) -> Floats:
        return np.asarray(np.minimum(1, sums[:, SHARE] / self.unit / self.m))

    def log_evidence(self, sums: Ints) -> Floats:
        logs = (sums[:, LOGS] / self.unit - self.m * np.log1p(self.theta / self.scales))[:, :_EVIDENCE_SCALES]
        return np.asarray(np.logaddexp.reduce(logs, axis=1) - math.log(_EVIDENCE_SCALES))

    def intervals(self, sums: Ints, delta: float, tfi_bound: int) -> tuple[Floats, Floats]:
        """Limits on the true frequency that hold for all TFIs at once."""
        price = math.log(2 * len(self.scales) * max(1, tfi_bound) / (0.98 * delta))

        def lower(logs: Ints) -> Floats:
            limits = self.scales * np.expm1((logs / self.unit - price) / self.m)
            return np.asarray(np.clip(limits.max(axis=1), 0, 1))

        return lower(sums[:, LOGS]), 1 - lower(self.m * self.whole_logs - sums[:, LOSSES])


@dataclass(frozen=True)
class Shares:
    """What is fixed before mining."""

    m: int
    theta: Fraction  # in force: the user's, or higher where theirs is too low for m
    delta: float
    cutoff: float  # c
    floor: float  # the mean share to mine at

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.m, float(self.theta))

    def ruled_out_below(self, tfi_bound: int) -> float:
        """Every TFI has at least this mean share."""
        return lowest_mean(self.m, float(self.theta), 0.98 * self.delta / tfi_bound) if tfi_bound else 1.0

    def expected_evidence(self, supports: Floats) -> Floats:
        """g(U(y)): the most that an itemset outside T, seen at a mean share y, is taken to add to the evidence."""
        theta, price = float(self.theta), math.log(20 / self.delta)
        distinct, where = np.unique(np.minimum(supports, theta), return_inverse=True)
        _, upper = _bracket(distinct, np.full(len(distinct), theta), lambda p: self.m * kl(distinct, p) >= price)
        scales = self.terms.scales[:_EVIDENCE_SCALES]
        return np.asarray(np.exp(self.m * np.log1p((upper[:, None] - theta) / (scales + theta))).mean(axis=1)[where])

    def log_tau(
        self, supports: Floats, log_evidence: Floats, tfi_bound: int, seen: int, mined_items: int, num_items: int | None
    ) -> float:
        """Steps 4 and 5, from every mined itemset's mean share (rounded up) and evidence."""
        at_floor, at_zero = self.expected_evidence(np.array([self.floor, 0.0]))
        unseen = max(0, (num_items or DEFAULT_NUM_ITEMS) - seen)
        unmined = at_floor * float(math.comb(tfi_bound, 2) + seen - mined_items) + at_zero * unseen
        order = np.lexsort((supports, log_evidence))
        ascending, sums = log_evidence[order], np.append(0, np.cumsum(self.expected_evidence(supports[order])))
        log_tau = math.inf
        while True:
            suspected = 4 / 3 * (sums[np.searchsorted(ascending, log_tau)] + unmined)
            lower = math.log(max(1.0, suspected) / (UNION_SHARE * self.delta))
            if not lower < log_tau:
                return log_tau
            log_tau = lower


def plan_shares(m: int, theta: Fraction, delta: float) -> Shares | None:
    """Steps 0 and 1. None where nothing can be certified: m is too small, or theta is 1."""

    def is_enough(share: Fraction) -> bool:
        return m * lowest_mean(m, float(share), delta / 100) >= LEAST_CUTOFF

    if not is_enough(theta):
        theta = Fraction(first(1, m, lambda k: is_enough(Fraction(k, m))), m)
    if float(theta) == 1:
        return None
    cutoff = lowest_mean(m, float(theta), delta / 100)
    return Shares(m, theta, delta, cutoff, min(cutoff, max(lowest_mean(m, float(theta), 1e-9), float(theta) / 2)))
