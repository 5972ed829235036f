"""All that a run found, on the driver. `max_itemsets` bounds its size."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa

from tfi_spark.core.arrays import Mask, as_mask
from tfi_spark.core.naming import matching
from tfi_spark.core.options import MineOptions
from tfi_spark.core.profile import Profile
from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.tables import ShareTables, Tables
from tfi_spark.maths.shares import BASKETS
from tfi_spark.methods.selection import Selection
from tfi_spark.methods.threshold import Threshold


@dataclass(frozen=True)
class Found(ABC):
    """What is alike whether baskets or customers count."""

    options: MineOptions
    profile: Profile
    notes: Mapping[str, int]  # the source's counters
    miner: str
    seen: pa.Array | None = field(default=None, kw_only=True)  # the commonest items, frequent or not
    warnings: tuple[str, ...] = field(default=(), kw_only=True)  # of how the input was read

    @property
    @abstractmethod
    def coded(self) -> Tables: ...

    @property
    @abstractmethod
    def listed_from(self) -> int:
        """The `min_count` that `coded` takes."""

    @abstractmethod
    def undecided(self) -> Mask: ...

    def tables(self) -> dict[str, pa.Table]:
        options, coded = self.options, self.coded
        tables = {"itemsets": coded.itemsets(self.listed_from, options.keep, options.min_size)}
        if options.undecided:
            sizes = np.repeat(coded.lattice.sizes, np.diff(coded.lattice.starts))
            tables["undecided"] = coded.listed(self.undecided() & (sizes >= options.min_size), with_intervals=False)
        if options.rules:
            wanted = as_mask(matching(coded.names, options.consequent).is_valid()) if options.consequent else None
            limits = options.min_confidence, options.max_itemsets, options.min_lift or 0
            tables["rules"] = coded.rules(self.listed_from, *limits, wanted)
        return tables


@dataclass(frozen=True)
class Findings(Found):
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

    def undecided(self) -> Mask:
        return (self.ruled_out_below <= self.coded.freq) & (self.coded.freq < self.threshold.min_count)


@dataclass(frozen=True)
class CustomerFindings(Found):
    selection: Selection

    @cached_property
    def coded(self) -> Tables:
        return share_tables(self.selection)

    @property
    def listed_from(self) -> int:
        return 1

    def undecided(self) -> Mask:
        return self.selection.undecided


def share_tables(selection: Selection) -> ShareTables:
    terms, sums, plan = selection.terms, selection.sums, selection.plan
    limits = terms.intervals(sums, plan.delta, selection.tfi_bound or 0) if plan else None
    return ShareTables(selection.mined, selection.reported, sums[:, BASKETS], terms.supports(sums), limits)
