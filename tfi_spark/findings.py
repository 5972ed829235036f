"""All that a run found, on the driver and free of Spark. `max_itemsets` bounds its size."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from tfi_spark.lattice.miner import Mined
from tfi_spark.lattice.tables import Tables
from tfi_spark.options import MineOptions
from tfi_spark.profile import Profile
from tfi_spark.threshold import Threshold


@dataclass(frozen=True)
class Findings:
    options: MineOptions
    profile: Profile
    notes: Mapping[str, int]  # the source's counters
    miner: str
    threshold: Threshold
    mined: Mined  # the threshold's, or deeper where the undecided itemsets reach further down

    @cached_property
    def coded(self) -> Tables:
        threshold = self.threshold
        return Tables(self.mined, self.profile.transactions, threshold.guarantees, threshold.method != "none")

    @property
    def ruled_out_below(self) -> int:
        """0 where nothing can be ruled out."""
        guarantees = self.threshold.guarantees
        return min(guarantees.ruled_out_below(), self.threshold.min_count) if guarantees else 0

    def tables(self) -> dict[str, pa.Table]:
        options, min_count = self.options, self.threshold.min_count
        tables = {"itemsets": self.coded.itemsets(min_count, options.keep)}
        if options.undecided:
            tables["undecided"] = self.coded.between(self.ruled_out_below, min_count)
        if options.rules:
            tables["rules"] = self.coded.rules(min_count, options.min_confidence, options.max_itemsets)
        return tables
