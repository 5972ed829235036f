"""Itemsets and rules as Arrow tables, with items still coded: by their rank in the sorted names."""

from fractions import Fraction

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark import columns as C
from tfi_spark.arrays import Ints, Mask
from tfi_spark.errors import too_many
from tfi_spark.lattice.miner import Mined
from tfi_spark.maths.guarantees import Guarantees


def code_lists(rows: Ints) -> pa.ListArray:
    offsets = np.arange(len(rows) + 1, dtype=np.int32) * rows.shape[1]
    return pa.ListArray.from_arrays(offsets, rows.reshape(-1))


class Tables:
    """With no `guarantees`, the columns that would rest on them are null, and a method that certifies has no rules."""

    def __init__(self, mined: Mined, n: int, guarantees: Guarantees | None, certifying: bool) -> None:
        self._lattice, self._n, self._guarantees = mined.lattice, n, guarantees
        self._certifying = certifying
        order = pc.sort_indices(mined.names).to_numpy()
        self.names = mined.names.take(order)
        self._rank = np.argsort(order).astype(np.min_scalar_type(len(order)))

    def itemsets(self, min_count: int, keep: str) -> pa.Table:
        return self._itemsets([self._lattice.condensed(size, min_count, keep) for size in self._lattice.sizes], True)

    def between(self, low: int, high: int) -> pa.Table:
        """Itemsets with a count from `low` up to, not including, `high`. Intervals do not reach these."""
        return self._itemsets([(low <= level.count) & (level.count < high) for level in self._lattice.levels], False)

    def _itemsets(self, masks: list[Mask], with_intervals: bool) -> pa.Table:
        lists = [self._lists(size, np.flatnonzero(mask)) for size, mask in enumerate(masks, start=1)]
        counts = self._lattice.counts()[np.concatenate(masks)]
        table = {C.ITEMS: pa.concat_arrays(lists), C.FREQ: counts, C.SUPPORT: counts / self._n}
        if with_intervals:
            unknown = pa.nulls(len(counts), pa.float64())
            limits = self._guarantees.intervals(counts) if self._guarantees else (unknown, unknown)
            table[C.SUPPORT_LOW], table[C.SUPPORT_HIGH] = limits
        return pa.table(table).take(np.argsort(-counts, kind="stable"))

    def rules(self, min_count: int, min_confidence: Fraction, limit: int) -> pa.Table:
        """Rules with one consequent within itemsets that reach `min_count`; at most `limit`."""
        none = np.zeros(0, np.int64)
        parts = [self._rules(1, none, none, none, none, Fraction(0))]
        for size in self._lattice.sizes[1:] if self._guarantees or not self._certifying else ():
            counts = self._lattice.level(size).count
            index = np.flatnonzero(counts >= min_count)
            rows = self._lattice.rows(size, index)
            for position in range(size):
                antecedent = self._lattice.subsets(size)[index, position]
                given = self._lattice.level(size - 1).count[antecedent]
                parts.append(self._rules(size - 1, antecedent, rows[:, position], counts[index], given, min_confidence))
                if sum(map(len, parts)) > limit:
                    raise too_many("rules", limit)
        order = [(C.CONFIDENCE_LOW, "descending"), (C.CONFIDENCE, "descending"), (C.SUPPORT, "descending")]
        return pa.concat_tables(parts).sort_by(order)

    def _rules(self, size: int, antecedent: Ints, item: Ints, both: Ints, given: Ints, least: Fraction) -> pa.Table:
        kept = np.flatnonzero(both / given >= float(least))  # equal fractions round to equal floats
        low = pa.nulls(len(kept), pa.float64())
        if self._guarantees:
            limits = self._guarantees.confidence_limits(both[kept], given[kept])
            kept, low = kept[limits >= float(least)], pa.array(limits[limits >= float(least)])
        confidence = both[kept] / given[kept]
        return pa.table(
            {
                C.ANTECEDENT: self._lists(size, antecedent[kept]),
                C.CONSEQUENT: self._lists(1, item[kept]),
                C.CONFIDENCE: confidence,
                C.LIFT: confidence * self._n / self._lattice.level(1).count[item[kept]],
                C.SUPPORT: both[kept] / self._n,
                C.CONFIDENCE_LOW: low,
            }
        )

    def _lists(self, size: int, index: Ints) -> pa.ListArray:
        return code_lists(np.sort(self._rank[self._lattice.rows(size, index)], axis=1))
