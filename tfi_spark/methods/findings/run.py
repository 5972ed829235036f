"""From a snapshot to its findings, as a table."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Ints, Mask, as_mask, offsets_of
from tfi_spark.core.errors import LimitError
from tfi_spark.core.naming import matching
from tfi_spark.core.options import RulesOptions
from tfi_spark.core.progress import Progress
from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.counting.tallies import ItemTotals
from tfi_spark.counting.witnesses.segments import Segmented, segmented
from tfi_spark.counting.witnesses.sums import Reduced
from tfi_spark.lattice.search import Search
from tfi_spark.lattice.witnesses.goal import Goal
from tfi_spark.lattice.witnesses.sieve import Items
from tfi_spark.maths.witness.claims import Claims
from tfi_spark.methods.findings.board import Board
from tfi_spark.methods.findings.search import Depth, FindingSearch
from tfi_spark.methods.witness import claims_of

_FIGURES = C.CONFIDENCE, C.LIFT, C.SUPPORT, C.CONFIDENCE_LOW, C.LIFT_LOW, C.CONFIDENCE_HIGH, C.LIFT_HIGH


@dataclass(frozen=True)
class Findings:
    table: pa.Table  # items are coded by their position in `names`, which is sorted
    names: pa.Array
    searched: pa.Array  # the items that are common enough to be in a finding, in one segment at least
    segments: list[dict[str, str | int | None]]  # value, baskets, units, findings
    least_count: int  # no finding can be in fewer baskets
    weight_of_unit: int
    budget: int
    depth: Depth


def default_budget(transactions: int) -> int:
    """Extending k itemsets takes up to k^1.5 candidates, each counted over all baskets."""
    return int(float(f"{min(200_000, max(10_000, (1e12 / transactions) ** (2 / 3))):.2g}"))


def find_findings(
    snapshot: Snapshot, options: RulesOptions, wanted: Mapping[str, Sequence[str]], progress: Progress
) -> Findings:
    """`wanted` has the items of --item, --antecedent and --consequent, as text."""
    profile, budget = snapshot.profile, options.budget or default_budget(snapshot.profile.transactions)
    with ExitStack() as caches:
        split = caches.enter_context(segmented(snapshot, progress))
        claims = claims_of(profile, options.delta, snapshot.notes.get(C.CUSTOMERS), split.units, of_rules=True)
        totals, segment, items = _common_enough(split, claims, options.max_itemsets)
        masks = [_among(items, wanted[flag]) for flag in ("item", "antecedent", "consequent")]
        bars = np.zeros(len(split.units))
        goal = Goal(options.sort, options.min_lift or 0, float(options.min_confidence or 0), bars, *masks)
        found, depth = {}, Depth(0)
        if len(totals) > 1 and all(each.any() for each in goal.required):
            reduced = Reduced.of(split.snapshot, totals.names, segment)
            with progress.stage("reduce", f"to the {len(totals):,} items that may be in a finding"):
                reduced = replace(reduced, rows=caches.enter_context(reduced.rows.cached()))
            sizes = options.top, options.max_size, options.max_itemsets
            board = Board(claims, goal, segment, partial(reduced.sums, claims), *sizes)
            known = Items.of(claims, totals.counts, totals.weights, segment)
            depth = FindingSearch(reduced, known, board, budget, options.max_itemsets, progress).run()
            found = board.found
    table, names = _table(found, items, split.values)
    findings = np.bincount(np.asarray(found.get(C.SEGMENT, []), np.int64), minlength=len(bars))
    values = [None] if split.values is None else split.values.to_pylist()
    segments = [
        {"value": value or None, "baskets": baskets, "units": units, "findings": many}
        for value, baskets, units, many in zip(
            values, split.baskets.tolist(), split.units.tolist(), findings.tolist(), strict=True
        )
    ]
    least = int(claims.least_counts().min())
    return Findings(table, names, pc.unique(items), segments, least, claims.weight_of_unit, budget, depth)


def _common_enough(split: Segmented, claims: Claims, limit: int) -> tuple[ItemTotals, Ints, pa.Array]:
    """Their totals, rarest first, their segments, and the input's items behind them."""
    least = claims.least_counts()
    try:
        totals = split.snapshot.item_totals(Search(int(least.min()) if claims.weight_of_unit == 1 else 1, None, limit))
    except LimitError:
        raise LimitError(
            f"More than {limit:,} items may be in a finding. Raise --max-itemsets if the driver has the memory."
        ) from None
    segment, items = split.split(totals.names)
    kept = np.flatnonzero(totals.counts >= least[segment])
    return totals.take(kept), segment[kept], items.take(kept)


def _among(items: pa.Array, typed: Sequence[str]) -> Mask | None:
    return as_mask(matching(items, typed).is_valid()) if typed else None


def _table(found: Mapping[str, Any], items: pa.Array, values: pa.Array | None) -> tuple[pa.Table, pa.Array]:
    none = np.zeros(0, np.int64)
    left, right = found.get(C.ANTECEDENT, none.reshape(0, 1)), found.get(C.CONSEQUENT, none)
    used = np.union1d(left[left >= 0], right)
    names = pc.unique(items.take(used))
    names, rank = names.take(pc.sort_indices(names)), np.full(len(items) + 1, len(items), np.int32)
    rank[used] = pc.index_in(items.take(used), names).to_numpy()
    left = np.sort(rank[left], axis=1)  # padding goes to the end
    filled = left < len(items)
    columns = {
        C.ANTECEDENT: pa.ListArray.from_arrays(offsets_of(filled.sum(axis=1)).astype(np.int32), left[filled]),
        C.CONSEQUENT: pa.ListArray.from_arrays(np.arange(len(right) + 1, dtype=np.int32), rank[right]),
        **{name: pa.array(found.get(name, none), pa.float64()) for name in _FIGURES},
        C.FREQ: pa.array(found.get(C.FREQ, none), pa.int64()),
    }
    if values is not None:
        columns[C.SEGMENT] = pc.if_else(pc.equal(values, ""), None, values).take(found.get(C.SEGMENT, none))
    return pa.table(columns), names
