"""The methods for customers who come back, from a miner of weighted baskets to the itemsets that are reported."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from tfi_spark.core.arrays import Ints, Mask
from tfi_spark.core.errors import OptionError
from tfi_spark.core.options import SearchOptions
from tfi_spark.core.progress import Progress
from tfi_spark.lattice.customers import CUSTOMER_WEIGHT, CustomerMiner
from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.search import Search
from tfi_spark.maths.shares import COLUMNS, SHARE, Shares, Terms, plan_shares

PER_CUSTOMER = ("auto", "shares", "none")
_SUMMED_AT_ONCE = 250_000  # itemsets


def check_method(method: str, miner: str, per_customer: bool) -> None:
    if method == "shares" and not per_customer:
        raise OptionError("--method shares needs --customer-col: the column that says whose basket each one is.")
    if per_customer and method not in PER_CUSTOMER:
        raise OptionError(
            f"--method {method} assumes independent baskets, and --customer-col says that they are not, so its "
            "promise would be false. Use --method shares, which auto picks."
        )
    if per_customer and miner == "mllib":
        raise OptionError("--miner mllib cannot weigh baskets, as --customer-col needs. Use --miner bitmap.")


@dataclass(frozen=True)
class Selection:
    """Each array has an entry for every mined itemset, in the lattice's order."""

    method: str
    mined: Mined  # its counts are weights
    terms: Terms
    sums: Ints  # zeros for those that no table can list
    reported: Mask
    undecided: Mask
    plan: Shares | None = None
    tfi_bound: int | None = None
    log_tau: float | None = None
    ruled_out_below: float = 0.0
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class CustomerMethods:
    customers: int
    items_seen: int
    miner: CustomerMiner
    options: SearchOptions
    progress: Progress = field(default_factory=Progress)

    def run(self, method: str, undecided: bool = False) -> Selection:
        return self.none() if method == "none" else self.shares(undecided)

    def none(self) -> Selection:
        theta, terms = self.options.theta, Terms(self.customers, float(self.options.theta))
        mined = self._mine(theta)
        sums = self._sums(mined, theta, terms)
        # The sums are finer than the weights. A unit per customer allows for their rounding, so ties are kept.
        reported = sums[:, SHARE] >= math.floor((theta * Fraction(terms.unit) - 1) * self.customers)
        return Selection("none", mined, terms, sums, reported, np.zeros(len(sums), bool))

    def shares(self, undecided: bool = False) -> Selection:
        m, options = self.customers, self.options
        plan = plan_shares(m, options.theta, options.delta)
        if plan is None:
            why = (
                "At theta 1 nothing can be certified."
                if options.theta == 1
                else f"{m:,} customers are too few to certify anything."
            )
            nothing = np.zeros(0, bool)
            return Selection(
                "shares",
                self._mine(2),
                Terms(m, 1),
                np.zeros((0, COLUMNS), np.int64),
                nothing,
                nothing,
                warnings=(why,),
            )
        mined = self._mine(plan.floor)
        tfi_bound = 2 * mined.lattice.reaching(self.weight_of(plan.cutoff))
        lowest = min(Fraction(plan.ruled_out_below(tfi_bound)), plan.theta) if undecided else plan.theta
        if lowest < plan.floor:
            mined = self._mine(lowest)
        # At a mean share of theta or less the evidence is at most 1 (Jensen's inequality), and tau is above 1.
        sums, weights = self._sums(mined, lowest, plan.terms), mined.lattice.counts()
        with self.progress.stage("threshold", "shares"):
            evidence, in_floor = plan.terms.log_evidence(sums), weights >= self.weight_of(plan.floor)
            items = int(in_floor[: len(mined.names)].sum())
            supports = weights[in_floor] / (m * CUSTOMER_WEIGHT)
            log_tau = plan.log_tau(supports, evidence[in_floor], tfi_bound, self.items_seen, items, options.num_items)
            reported = mined.lattice.closed_part(evidence >= log_tau)
        raised = (
            f"theta was raised from {float(options.theta):g} to {float(plan.theta):.4g}: {m:,} customers "
            "are too few to judge rarer itemsets. What is reported is truly frequent at your theta too."
        )
        open_ones = ~reported & (weights >= self.weight_of(lowest)) & undecided
        warnings = (raised,) if plan.theta != options.theta else ()
        return Selection(
            "shares", mined, plan.terms, sums, reported, open_ones, plan, tfi_bound, log_tau, float(lowest), warnings
        )

    def weight_of(self, share: float | Fraction) -> int:
        return max(1, math.floor(Fraction(share) * self.customers * CUSTOMER_WEIGHT))

    def _mine(self, share: float | Fraction) -> Mined:
        with self.progress.stage("mine", f"itemsets with a mean share of {min(1, float(share)):.4g} or more"):
            return self.miner.mine(Search(self.weight_of(share), self.options.max_size, self.options.max_itemsets))

    def _sums(self, mined: Mined, share: float | Fraction, terms: Terms) -> Ints:
        lattice = mined.lattice
        sums = np.zeros((len(lattice), COLUMNS), np.int64)
        wanted = np.flatnonzero(lattice.counts() >= self.weight_of(share))
        with self.progress.stage("sums", f"{len(wanted):,} itemsets, customer by customer"):
            for start in range(0, len(wanted), _SUMMED_AT_ONCE):
                some = wanted[start : start + _SUMMED_AT_ONCE]
                sums[some] = self.miner.sums(mined, lattice.rows_by_size(some), terms)
        return sums
