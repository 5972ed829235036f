"""The published pipeline (Riondato and Vandin), with the corrections listed in docs/method.md.

1. Profile the transactions: `counting.snapshot`, before any method runs.
2. Bound the sampling error of all itemsets, `epsilon_1`, from the number of items and the d-index.
3. Mine at `theta - epsilon_1` (MLlib's FPGrowth with `--miner mllib`), and build the negative border.
4. Solve the set-union knapsack (SUKP) on the border and the itemsets near theta, for a smaller VC bound.
5. That gives `epsilon_2`. Report what reaches `theta + epsilon_2`.
"""

import math
from dataclasses import asdict, dataclass
from fractions import Fraction

from tfi_spark.core.errors import TooFewTransactionsError
from tfi_spark.core.options import SearchOptions
from tfi_spark.core.profile import Profile
from tfi_spark.lattice.border import Border, knapsack_of, with_pairs
from tfi_spark.lattice.itemsets import Lattice
from tfi_spark.lattice.miner import Mined, Miner
from tfi_spark.maths.epsilon import all_itemsets_vc, empirical_bound, epsilon, transactions_needed
from tfi_spark.maths.sukp import bound_optimum
from tfi_spark.methods import band
from tfi_spark.methods.job import Job
from tfi_spark.methods.outcome import declared_assumptions
from tfi_spark.methods.threshold import Threshold

INSTANCE_LIMIT = 250_000  # itemsets listed in the SUKP instance on the driver


@dataclass(frozen=True)
class VcFigures:
    epsilon_1: float
    epsilon_2: float
    near_threshold: int  # |G|
    border_size: int  # |W|
    instance_size: int  # members of F that were listed; the others entered as counts
    sukp_bound: int
    vc_bound: int
    empirical_vc_bound: int
    solver_status: str


def for_baskets(job: Job) -> Threshold:
    options, pipeline = job.options, VcPipeline(job.profile, job.options)  # step 1
    floor, (plan, warnings) = pipeline.floor(), band.plan_for_intervals(job)  # step 2
    mined = job.mine(min(floor, plan.cutoff) if plan else floor)  # step 3
    min_count, figures, fits = from_mined(job, pipeline, mined)
    counted = (
        f"The SUKP instance has more than {INSTANCE_LIMIT:,} itemsets, so it was bounded by counting "
        "them. The promise holds; the threshold may be a little higher than it need be."
    )
    assumptions = (
        *declared_assumptions(options, job.profile, not options.max_transaction_length),
        "The constant of the VC bound is 0.5, which is an experimental estimate, not a theorem.",
    )
    warnings = warnings if fits else (counted, *warnings)
    return Threshold("vc", min_count, mined, plan, assumptions=assumptions, figures=asdict(figures), warnings=warnings)


def from_mined(job: Job, pipeline: "VcPipeline", mined: Mined) -> tuple[int, VcFigures, bool]:
    """The count to report from, the figures, and whether the instance fitted the limit."""
    lattice = mined.lattice.above(pipeline.floor())
    with job.progress.stage("border"):
        border, fits = pipeline.border(lattice, job.miner)  # the rest of step 3
    with job.progress.stage("threshold", "vc"):
        return *pipeline.min_count(lattice, border), fits  # steps 4 and 5


@dataclass(frozen=True)
class VcPipeline:
    """The arithmetic of the steps, in their order."""

    profile: Profile
    options: SearchOptions

    @property
    def _dimensions(self) -> tuple[int, int]:
        return all_itemsets_vc(self.profile.items, self.options), self.profile.d_index

    @property
    def epsilon_1(self) -> float:
        return epsilon(self.profile.transactions, *self._dimensions, self.options.delta)

    def transactions_for(self, epsilon_1: Fraction) -> int:
        """The n that brings epsilon_1 below a value, if the items and the d-index stay as they are."""
        return transactions_needed(float(epsilon_1), *self._dimensions, self.options.delta)

    def _count_at(self, margin: float) -> int:
        return math.ceil(self.profile.transactions * (self.options.theta + Fraction(margin)))

    def floor(self) -> int:
        """The count to mine at."""
        theta = self.options.theta
        if theta <= self.epsilon_1:
            raise TooFewTransactionsError(
                f"--method vc needs theta ({float(theta):g}) above its sampling error epsilon_1 "
                f"({self.epsilon_1:.4g}). That would take about {self.transactions_for(theta):,} transactions, "
                f"and there are {self.profile.transactions:,}. --method band works now."
            )
        return self._count_at(-self.epsilon_1)

    def near_threshold(self, lattice: Lattice) -> int:
        return lattice.reaching(self.floor()) - lattice.reaching(self._count_at(self.epsilon_1))

    def border(self, lattice: Lattice, miner: Miner) -> tuple[Border, bool]:
        """The border of what was mined at `floor()`, and whether the instance fits the limit."""
        room = INSTANCE_LIMIT - self.near_threshold(lattice)
        longer = miner.longer_border(lattice, self.options.max_size, max(0, room))
        return with_pairs(longer, lattice, self.options.max_size, room), len(longer) <= room

    def min_count(self, lattice: Lattice, border: Border) -> tuple[int, VcFigures]:
        profile, options = self.profile, self.options
        n, cap = profile.transactions, options.max_transaction_length
        items = options.num_items or profile.items + (cap or 0)  # unseen items are in the border too
        loose_items = items - len(lattice.level(1))
        knapsack = knapsack_of(lattice, self._count_at(self.epsilon_1), border, loose_items, INSTANCE_LIMIT)

        bound = bound_optimum(knapsack, min(items, cap or items), options.solver_seconds)
        # At any dimension from 1 up, Theorem 2 beats Theorem 1 only against a VC bound above 16 ln(n),
        # which no instance reaches. So the empirical bound gets the cheap bounds and no solver time.
        empirical = empirical_bound(
            profile.antichain_bounds(), lambda length: bound_optimum(knapsack, length, 0).dimension
        )
        epsilon_2 = epsilon(n, bound.dimension, empirical, options.delta)
        return self._count_at(epsilon_2), VcFigures(
            epsilon_1=self.epsilon_1,
            epsilon_2=epsilon_2,
            near_threshold=self.near_threshold(lattice),
            border_size=len(border) + loose_items,
            instance_size=knapsack.listed,
            sukp_bound=bound.upper,
            vc_bound=bound.dimension,
            empirical_vc_bound=empirical,
            solver_status=bound.status,
        )
