"""Candidates are judged by their exact sums, and the best findings of each segment are kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from tfi_spark.core import columns as C
from tfi_spark.core.arrays import Floats, Ints, offsets_of
from tfi_spark.core.errors import LimitError
from tfi_spark.lattice.witnesses.goal import Goal
from tfi_spark.maths.witness.claims import BASKETS, Claims

SCORE = "score"
_JUDGED_AT_ONCE = 1000
Positions = tuple[int, ...]  # within an itemset
Columns = dict[str, Any]


@dataclass(frozen=True)
class _Candidates:
    """Itemsets of one size, with the sums of all their subsets."""

    rows: Ints
    segment: Ints
    sums: Ints
    places: dict[Positions, Ints]  # for each itemset, the row of `sums` that has the subset at these positions

    @classmethod
    def of(cls, rows: Ints, segment: Ints, count: Callable[[Sequence[Ints]], Ints]) -> "_Candidates":
        levels: list[Ints] = []
        places: dict[Positions, Ints] = {}
        for size in range(1, rows.shape[1] + 1):
            subsets = list(combinations(range(rows.shape[1]), size))
            distinct, place = _distinct(np.concatenate([rows[:, each] for each in subsets]))
            places |= dict(zip(subsets, np.split(place + sum(map(len, levels)), len(subsets)), strict=True))
            levels.append(distinct)
        return cls(rows, segment, count(levels), places)

    def at(self, positions: Sequence[int], rows: Ints) -> Ints:
        return np.asarray(self.sums[self.places[tuple(sorted(positions))][rows]])


@dataclass
class Board:
    claims: Claims
    goal: Goal  # its bars rise as the board fills
    segment_of: Ints  # for each item
    count: Callable[[Sequence[Ints]], Ints]  # one pass over the baskets
    top: int  # findings for each segment
    max_size: int
    limit: int  # findings in all
    found: Columns = field(default_factory=dict)  # by segment, the best first. Antecedents are padded with -1

    def judge(self, itemsets: Ints) -> None:
        """Every rule with one consequent within these itemsets, whose codes ascend."""
        given, size = _Candidates.of(itemsets, self.segment_of[itemsets[:, 0]], self.count), itemsets.shape[1]
        hopes = np.concatenate([self._hopes(given, end) for end in range(size)])
        order = np.flatnonzero(hopes)
        order = order[np.argsort(-hopes[order], kind="stable")]
        step = max(_JUDGED_AT_ONCE, self.top * len(self.goal.bars) // 2)
        while len(order := order[hopes[order] >= self.goal.bars[given.segment[order % len(itemsets)]]]):
            (ends, rows), order = np.divmod(order[:step], len(itemsets)), order[step:]
            self._add([self._findings(given, end, rows[ends == end]) for end in range(size)])

    def _hopes(self, given: _Candidates, end: int) -> Floats:
        """A bound on the score of each rule that ends in this position. Exact limits are dear."""
        left, hopes = _others(given, end), np.zeros(len(given.rows))
        rows = np.flatnonzero(self.goal.allows(given.rows[:, left], given.rows[:, end]))
        passing, _, _, scores = self._passing(given, end, rows, rough=True)
        hopes[passing] = scores
        return hopes

    def _passing(self, given: _Candidates, end: int, rows: Ints, rough: bool) -> tuple[Ints, Floats, Floats, Floats]:
        """Each rule's row, `confidence_low`, `lift_low` and score."""
        claims, left, segment = self.claims, _others(given, end), given.segment[rows]
        both, size = given.at([*left, end], rows), len(left) + 1
        confidence = claims.confidence_low(size, both, given.at(left, rows), segment, rough)
        ends, place = np.unique(given.places[end,][rows], return_index=True, return_inverse=True)[1:]
        lift = confidence / claims.high(1, given.at([end], rows[ends]), segment[ends], rough)[place]
        if not rough:  # with customers a pair's two directions differ only by rounding, which must not order them
            digits, exponent = np.frexp(lift)
            lift = np.ldexp(np.floor(digits * 2**36), exponent - 36)
        score = self.goal.score(confidence, lift, claims.support(both, segment), segment)
        for part in (each for length in range(1, len(left)) for each in combinations(left, length)):
            at = np.flatnonzero(score)
            sums = given.at([*part, end], rows[at]), given.at(part, rows[at])
            score[at] *= confidence[at] > claims.confidence_high(len(part) + 1, *sums, segment[at], rough)
        kept = score > 0
        return rows[kept], confidence[kept], lift[kept], score[kept]

    def _findings(self, given: _Candidates, end: int, rows: Ints) -> Columns:
        rows, confidence_low, lift_low, score = self._passing(given, end, rows, rough=False)
        claims, left, segment = self.claims, _others(given, end), given.segment[rows]
        both, antecedent, consequent = (given.at(each, rows) for each in ([*left, end], left, [end]))
        support = claims.support(both, segment)
        confidence = np.minimum(1, support / claims.support(antecedent, segment))
        confidence_high = claims.confidence_high(len(left) + 1, both, antecedent, segment)
        with np.errstate(divide="ignore"):
            lift_high = confidence_high / claims.low(1, consequent, segment)
        padding = np.full((len(rows), self.max_size - 1 - len(left)), -1)
        return {
            C.ANTECEDENT: np.hstack([given.rows[rows][:, left], padding]),
            C.CONSEQUENT: given.rows[rows, end],
            C.CONFIDENCE: confidence,
            C.LIFT: confidence / claims.support(consequent, segment),
            C.SUPPORT: support,
            C.CONFIDENCE_LOW: confidence_low,
            C.LIFT_LOW: lift_low,
            C.CONFIDENCE_HIGH: confidence_high,
            C.LIFT_HIGH: lift_high,
            C.FREQ: both[:, BASKETS],
            C.SEGMENT: segment,
            SCORE: score,
        }

    def _add(self, more: list[Columns]) -> None:
        parts = [*more, *([self.found] if self.found else [])]
        found = {name: np.concatenate([each[name] for each in parts]) for name in more[0]}
        figures = (-found[name] for name in (C.CONFIDENCE_LOW, C.LIFT_LOW, SCORE))
        order = np.lexsort((found[C.CONSEQUENT], *found[C.ANTECEDENT].T, *figures, found[C.SEGMENT]))
        segment = found[C.SEGMENT][order].astype(np.int64)
        rank = np.arange(len(order)) - offsets_of(np.bincount(segment, minlength=1))[segment]
        self.found = {name: column[order[rank < self.top]] for name, column in found.items()}
        bars, last = self.goal.bars.copy(), rank == self.top - 1
        bars[segment[last]] = found[SCORE][order[last]]
        self.goal = replace(self.goal, bars=bars)
        if len(self.found[SCORE]) > self.limit:
            raise LimitError(
                f"The job would hold more than {self.limit:,} findings. Lower --top, or raise --max-itemsets if the "
                "driver has the memory."
            )


def _others(given: _Candidates, end: int) -> list[int]:
    return [position for position in range(given.rows.shape[1]) if position != end]


def _distinct(rows: Ints) -> tuple[Ints, Ints]:
    """In lexicographic order, and each row's place among them."""
    order = np.lexsort(rows.T[::-1])
    new, place = np.diff(rows[order], axis=0, prepend=-1).any(axis=1), np.empty(len(rows), np.int64)
    place[order] = np.cumsum(new) - 1
    return rows[order[new]], place
