"""Each method, from a profile and a miner to the count that an itemset must reach."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace

from tfi_spark.core.arrays import histogram
from tfi_spark.core.errors import LimitError
from tfi_spark.core.options import SearchOptions
from tfi_spark.core.profile import Profile
from tfi_spark.core.progress import Progress
from tfi_spark.lattice.miner import Mined, Miner
from tfi_spark.lattice.search import Search
from tfi_spark.maths.band import LEAST_CUTOFF, Band, band_min_count, plan_band, suspects
from tfi_spark.maths.chernoff import chernoff_min_count
from tfi_spark.maths.guarantees import Guarantees
from tfi_spark.methods.vc import INSTANCE_LIMIT, VcFigures, VcPipeline

_FEW_TRANSACTIONS = 300_000


@dataclass(frozen=True)
class Threshold:
    method: str  # the one that ran
    min_count: int
    mined: Mined  # from a floor at or below min_count
    band: Band | None = None  # present when band's bound on the number of TFIs applies
    band_min_count: int | None = None
    vc: VcFigures | None = None
    warnings: tuple[str, ...] = ()

    @property
    def guarantees(self) -> Guarantees | None:
        if self.band is None:
            return None
        tfi_bound = 2 * self.mined.lattice.reaching(self.band.cutoff)
        return Guarantees(self.band.n, self.band.theta, self.band.delta, tfi_bound)


@dataclass(frozen=True)
class Methods:
    profile: Profile
    miner: Miner
    options: SearchOptions
    progress: Progress = field(default_factory=Progress)

    def run(self, method: str) -> Threshold:
        self.profile.check_against(self.options)
        methods = {"auto": self.auto, "vc": self.vc, "band": self.band, "chernoff": self.chernoff, "none": self.none}
        return methods[method]()

    def mine(self, floor: int, max_itemsets: int | None = None) -> Mined:
        limit = min(self.options.max_itemsets, max_itemsets or self.options.max_itemsets)
        with self.progress.stage("mine", f"itemsets in {max(1, floor):,} or more transactions"):
            return self.miner.mine(Search(max(1, floor), self.options.max_size, limit))

    def none(self) -> Threshold:
        min_count = math.ceil(self.profile.transactions * self.options.theta)
        return Threshold("none", min_count, self.mine(min_count))

    def chernoff(self) -> Threshold:
        n, options, band = self.profile.transactions, self.options, self._band_at_users_theta()
        longest = min(filter(None, [options.max_transaction_length, options.max_size]), default=None)
        items = options.num_items or self.profile.items
        min_count = chernoff_min_count(n, options.theta, options.delta, items, longest)
        return Threshold("chernoff", min_count, self.mine(band.cutoff if band else min_count), band)

    def band(self, mined: Mined | None = None) -> Threshold:
        """`mined`, if given, reaches at least as low as band's floor."""
        n, band = self.profile.transactions, self._band()
        if band is None:
            warning = f"{n} transactions are too few to certify anything: band needs at least {LEAST_CUTOFF}."
            return Threshold("band", n + 1, self.mine(n + 1), warnings=(warning,))
        mined = mined or self.mine(band.floor)
        with self.progress.stage("threshold", "band"):
            counts = mined.lattice.counts(from_size=2)
            longer = histogram(counts[counts >= band.floor])
            min_count = band_min_count(band, suspects(band, self.profile.item_counts, longer, self.options.num_items))
        raised = (
            f"theta was raised from {float(self.options.theta):g} to {float(band.theta):.4g}: {n:,} transactions "
            "are too few to judge rarer itemsets. What is reported is truly frequent at your theta too."
        )
        warnings = (raised,) if band.theta != self.options.theta else ()
        return Threshold("band", min_count, mined, band, min_count, warnings=warnings)

    def vc(self) -> Threshold:
        pipeline, band = VcPipeline(self.profile, self.options), self._band_at_users_theta()
        floor = pipeline.floor()
        mined = self.mine(min(floor, band.cutoff) if band else floor)
        min_count, figures, fits = self._vc_count(pipeline, mined)
        counted = (
            f"The SUKP instance has more than {INSTANCE_LIMIT:,} itemsets, so it was bounded by counting "
            "them. The promise holds; the threshold may be a little higher than it need be."
        )
        return Threshold("vc", min_count, mined, band, vc=figures, warnings=() if fits else (counted,))

    def auto(self) -> Threshold:
        """`vc` where it applies, but never below `band`, whose proof so covers the choice."""
        pipeline, band = VcPipeline(self.profile, self.options), self._band()
        if band is None or pipeline.epsilon_1 > self.options.theta / 2:
            return self.band()
        mined = self._mine_for_both(pipeline, band)
        by_band = self.band(mined)
        if mined.floor > pipeline.floor() or pipeline.near_threshold(mined.lattice) > INSTANCE_LIMIT:
            return by_band
        min_count, figures, fits = self._vc_count(pipeline, mined)
        return (
            replace(by_band, method="vc", min_count=max(min_count, by_band.min_count), vc=figures) if fits else by_band
        )

    def _mine_for_both(self, pipeline: VcPipeline, band: Band) -> Mined:
        """Mine at the lower floor; at band's if vc's is out of reach or its instance cannot fit."""
        if pipeline.floor() >= band.floor:
            return self.mine(band.floor)
        if self.profile.transactions > _FEW_TRANSACTIONS:  # passes are dear, and the floors close: try for one
            with suppress(LimitError):
                return self.mine(pipeline.floor(), 2 * INSTANCE_LIMIT)
        mined = self.mine(band.floor)
        near = pipeline.near_threshold(mined.lattice)
        if near <= INSTANCE_LIMIT:
            with suppress(LimitError):
                return self.mine(pipeline.floor(), len(mined.lattice) - near + INSTANCE_LIMIT)
        return mined

    def _vc_count(self, pipeline: VcPipeline, mined: Mined) -> tuple[int, VcFigures, bool]:
        lattice = mined.lattice.above(pipeline.floor())
        with self.progress.stage("border"):
            border, fits = pipeline.border(lattice, self.miner)
        with self.progress.stage("threshold", "vc"):
            return *pipeline.min_count(lattice, border), fits

    def _band(self) -> Band | None:
        return plan_band(self.profile.transactions, self.options.theta, self.options.delta)

    def _band_at_users_theta(self) -> Band | None:
        """The other methods promise TFIs at the user's theta, so a bound at a raised one is no use to them."""
        band = self._band()
        return band if band and band.theta == self.options.theta else None
