"""The strongest findings: rules whose true lift is certified to be above 1, with near-duplicates folded away."""

import numpy as np
import pyarrow as pa

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Floats, Mask
from tfi_spark.lattice.tables import Rules, Tables

LARGEST = 4  # items in an association
_TWINS = 0.8  # the confidence, in both directions
_MOST_TWINS = 10
_CANDIDATES = 1000  # for each size and position of the consequent; exact limits are dear


def strongest(tables: Tables, min_count: int, most: int, consequents: Mask | None = None) -> pa.Table:
    """Columns as in the table of rules, by `lift_low`.

    No two share more than one item, so a pair stands once, in its stronger direction. A longer one stands only if
    its certified lift passes the observed lift of every rule within it that has one item less.
    """
    none = np.zeros(0, np.int64)
    parts = [tables.measured(Rules(2, none, none, none))]
    for rules in tables.every_rule(min_count, LARGEST, consequents) if tables.has_limits else ():
        lift, rival = tables.lift(rules), _lift_to_beat(tables, rules)
        # Only a choice of where to look: the lift less a few standard errors, which an exact limit takes off too.
        promise = lift * (1 - 2 * np.sqrt((1 - np.minimum(1, tables.confidence(rules))) / tables.freq[rules.both]))
        best = np.flatnonzero(promise > rival)
        best = best[np.argsort(-promise[best], kind="stable")[:_CANDIDATES]]
        part = tables.measured(rules.where(best))
        parts.append(part.filter(part[C.LIFT_LOW].to_numpy() > rival[best]))
    found = pa.concat_tables(parts)
    # Under shares a pair's two directions differ only by rounding, and the more confident one reads better.
    found = found.take(np.lexsort((-found[C.CONFIDENCE].to_numpy(), -found[C.LIFT_LOW].to_numpy().round(9))))

    return _folded(found, most)


def _folded(found: pa.Table, most: int) -> pa.Table:
    """Twins, each of which nearly always comes with the other, stand for each other. `twins` lists those left out."""
    sides = zip(found[C.ANTECEDENT].to_pylist(), found[C.CONSEQUENT].to_pylist(), strict=True)
    itemsets = [antecedent + consequent for antecedent, consequent in sides]
    confidence, support = found[C.CONFIDENCE].to_numpy(), found[C.SUPPORT].to_numpy()
    both_ways = np.minimum(confidence, support * found[C.LIFT].to_numpy() / confidence)
    family: dict[int, frozenset[int]] = {}
    for pair in (itemsets[row] for row in np.flatnonzero(both_ways >= _TWINS) if len(itemsets[row]) == 2):
        members = frozenset(pair).union(*(family.get(item, ()) for item in pair))
        family |= dict.fromkeys(members, members)

    kept: dict[frozenset[frozenset[int]], int] = {}
    for row, itemset in enumerate(itemsets):
        families = frozenset(family.get(item, frozenset([item])) for item in itemset)
        if len(kept) < most and families not in kept and not any(len(families & other) > 1 for other in kept):
            kept[families] = row
    twins = [
        sorted(frozenset().union(*families).difference(itemsets[row]))[:_MOST_TWINS] for families, row in kept.items()
    ]
    rows = found.take(pa.array(list(kept.values()), pa.int64()))
    return rows.append_column(C.TWINS, pa.array(twins, pa.list_(pa.int32())))


def _lift_to_beat(tables: Tables, rules: Rules) -> Floats:
    """1, or the highest lift among the rules within the same itemset less one item."""
    rival, lattice, size = np.ones(len(rules.both)), tables.lattice, rules.size
    if size > 2:
        starts, support = lattice.starts, tables.support
        for subset in lattice.subsets(size)[rules.both - starts[size - 1]].T:
            rows, smaller = lattice.rows(size - 1, subset), lattice.subsets(size - 1)[subset] + starts[size - 3]
            lifts = support[starts[size - 2] + subset][:, None] / support[smaller] / support[rows]
            rival = np.maximum(rival, lifts.max(axis=1))
    return rival
