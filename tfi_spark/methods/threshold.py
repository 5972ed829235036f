"""The answer of a method that cuts at one count, and the tables and figures that follow from it."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Ints, Mask
from tfi_spark.core.options import MineOptions
from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.tables import Tables
from tfi_spark.maths.band import Band
from tfi_spark.maths.guarantees import Guarantees
from tfi_spark.methods.job import Job
from tfi_spark.methods.outcome import Outcome, support_curve


@dataclass(frozen=True)
class Threshold:
    method: str  # the one that ran
    min_count: int
    mined: Mined  # from a floor at or below min_count
    band: Band | None = None  # present when band's bound on the number of TFIs applies
    band_min_count: int | None = None
    _: KW_ONLY
    assumptions: tuple[str, ...] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)  # the method's own, for the report
    warnings: tuple[str, ...] = ()

    @property
    def guarantees(self) -> Guarantees | None:
        if self.band is None:
            return None
        tfi_bound = 2 * self.mined.lattice.reaching(self.band.cutoff)
        return Guarantees(self.band.n, self.band.theta, self.band.delta, tfi_bound)

    def outcome(self, job: Job, options: MineOptions, **facts: Any) -> Outcome:
        """The undecided itemsets may reach below the floor, and so take another search."""
        lowest = self.guarantees.ruled_out_below() if self.guarantees and options.undecided else self.mined.floor
        mined = job.mine(lowest) if max(1, lowest) < self.mined.floor else self.mined
        return Cut(options, threshold=self, mined=mined, **facts)


@dataclass(frozen=True)
class Cut(Outcome):
    threshold: Threshold
    mined: Mined  # the threshold's, or deeper where the undecided itemsets reach further down

    @cached_property
    def coded(self) -> Tables:
        threshold = self.threshold
        return Tables(self.mined, self.profile.transactions, threshold.guarantees, threshold.method != "none")

    @property
    def listed_from(self) -> int:
        return self.threshold.min_count

    @property
    def ruled_out_below(self) -> int:
        """0 where nothing can be ruled out."""
        guarantees = self.threshold.guarantees
        return min(guarantees.ruled_out_below(), self.threshold.min_count) if guarantees else 0

    @property
    def _plain_count(self) -> int:
        return math.ceil(self.profile.transactions * self.options.theta)

    def undecided(self) -> Mask:
        return (self.ruled_out_below <= self.coded.freq) & (self.coded.freq < self.threshold.min_count)

    def frequent_items(self) -> pa.Array:
        return self.mined.names.filter(self.mined.lattice.level(1).count >= self._plain_count)

    def figures(self) -> dict[str, Any]:
        threshold, lattice, plain = self.threshold, self.mined.lattice, self._plain_count
        min_count, figures = threshold.min_count, dict(threshold.figures)
        certified, counts = lattice.reaching(min_count), np.sort(lattice.counts())[::-1]
        if threshold.band and threshold.guarantees:
            figures |= {"theta_in_force": float(threshold.band.theta), "cutoff": threshold.band.cutoff}
            figures |= {"tfi_bound": threshold.guarantees.tfi_bound}
        if threshold.band_min_count:
            figures |= {"band_min_count": threshold.band_min_count}
            figures |= {"band_itemsets": lattice.reaching(threshold.band_min_count)}
        return figures | {
            "method": threshold.method,
            "min_count": min_count,
            "theta_hat": min_count / self.profile.transactions,
            "assumptions": list(threshold.assumptions),
            "floor": threshold.mined.floor,
            "certified": certified,
            "held_back": lattice.reaching(plain) - certified,
            "held_back_is_exact": self.mined.floor <= plain,
            "ruled_out_below": self.ruled_out_below if self.options.undecided else None,
            "warnings": list(threshold.warnings),
            "support_curve": support_curve(counts),
            "support_histogram": _near_threshold(counts, self.mined.floor, plain, min_count),
        }


def _near_threshold(counts: Ints, floor: int, plain: int, min_count: int) -> list[list[int]]:
    """[first count, last count, itemsets] for bins around the thresholds; no bin straddles either."""
    low = min(floor, plain)
    high = min_count + max(10, min_count - low)
    edges = [low]
    for stop in (plain, min_count, high):
        bins = math.ceil((stop - edges[-1]) / math.ceil((high - low) / 40))
        edges += np.linspace(edges[-1], stop, bins + 1).round().astype(int)[1:].tolist()
    many = np.histogram(counts[counts < high], edges)[0].tolist()
    return [[start, stop - 1, each] for start, stop, each in zip(edges, edges[1:], many, strict=False)]
