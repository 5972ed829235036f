"""The answer of a method that weighs each itemset over customers, and the tables and figures that follow from it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Ints, Mask
from tfi_spark.core.options import MineOptions
from tfi_spark.lattice.customers import CUSTOMER_WEIGHT
from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.tables import ShareTables, Tables
from tfi_spark.maths.shares import BASKETS, Shares, Terms
from tfi_spark.methods.job import CustomerJob
from tfi_spark.methods.outcome import SHARE_SCALE, Outcome, guest_assumptions, support_curve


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
    assumptions: tuple[str, ...] = ()

    def outcome(self, job: CustomerJob, options: MineOptions, **facts: Any) -> Outcome:
        return Selected(options, selection=self, **facts)


def share_tables(selection: Selection) -> ShareTables:
    terms, sums, plan = selection.terms, selection.sums, selection.plan
    limits = terms.intervals(sums, plan.delta, selection.tfi_bound or 0) if plan else None
    return ShareTables(selection.mined, selection.reported, sums[:, BASKETS], terms.supports(sums), limits)


@dataclass(frozen=True)
class Selected(Outcome):
    selection: Selection

    @cached_property
    def coded(self) -> Tables:
        return share_tables(self.selection)

    @property
    def listed_from(self) -> int:
        return 1

    @property
    def _plain_weight(self) -> int:
        return math.floor(self.options.theta * self.notes[C.CUSTOMERS] * CUSTOMER_WEIGHT)

    def undecided(self) -> Mask:
        return self.selection.undecided

    def frequent_items(self) -> pa.Array:
        mined = self.selection.mined
        return mined.names.filter(mined.lattice.level(1).count >= self._plain_weight)

    def figures(self) -> dict[str, Any]:
        selection, options, plan = self.selection, self.options, self.selection.plan
        customers, guests = self.notes[C.CUSTOMERS], self.notes.get(C.GUESTS, 0)
        weights, plain = selection.mined.lattice.counts(), self._plain_weight
        certified, is_plain = int(selection.reported.sum()), selection.method == "none"
        millionths = np.round(np.sort(weights)[::-1] / customers / CUSTOMER_WEIGHT * SHARE_SCALE)
        return {
            "method": selection.method,
            "min_count": None,
            "theta_hat": float(options.theta) if is_plain else None,
            "assumptions": [*selection.assumptions, *([] if is_plain else guest_assumptions(guests))],
            "customers": customers,
            "guests": guests,
            "floor": plan.floor if plan else float(options.theta) if is_plain else 1.0,
            "cutoff": plan.cutoff if plan else None,
            "theta_in_force": float(plan.theta) if plan else None,
            "tfi_bound": selection.tfi_bound,
            "log_tau": selection.log_tau,
            "certified": certified,
            "held_back": 0 if is_plain else int((weights >= plain).sum()) - certified,
            "held_back_is_exact": selection.mined.floor <= max(1, plain),
            "ruled_out_below": selection.ruled_out_below if options.undecided else None,
            "warnings": list(selection.warnings),
            "support_curve": support_curve(np.minimum(SHARE_SCALE, millionths).astype(np.int64)),
            "support_histogram": [],
        }
