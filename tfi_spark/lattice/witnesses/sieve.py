"""From all pairs' counts, the few that may be findings. A pair is dropped only where a bound rules it out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tfi_spark.core.arrays import Floats, Ints, Mask, pack, unpack_numbers
from tfi_spark.lattice.witnesses.goal import Goal
from tfi_spark.maths.witness.claims import SLACK, Claims


@dataclass
class Best:
    """The `most` pairs with the highest values, ties going to the lower key. A key is anchor * items + partner."""

    most: int
    keys: Ints
    values: Any
    bar: Any = 0  # nothing below it can be among them

    def add(self, keys: Ints, values: Any) -> None:
        kept = (values >= self.bar) & (values > 0)
        self.keys, self.values = np.append(self.keys, keys[kept]), np.append(self.values, values[kept])
        if len(self.keys) > 1.5 * self.most:
            self.trim()

    def trim(self) -> None:
        """In no order."""
        if (extra := len(self.keys) - self.most) > 0:
            self.bar = np.partition(self.values, extra)[extra] if self.most else np.inf
            above, tied = np.flatnonzero(self.values > self.bar), np.flatnonzero(self.values == self.bar)
            kept = np.append(above, tied[np.argsort(self.keys[tied])[: self.most - len(above)]])
            self.keys, self.values = self.keys[kept], self.values[kept]


@dataclass
class Sifted:
    hopeful: Best  # by a bound on their score
    commonest: Best  # by weight: longer rules start from these

    def pack(self) -> bytes:
        self.hopeful.trim()
        self.commonest.trim()
        return pack(self.hopeful.keys, self.hopeful.values, self.commonest.keys, self.commonest.values)

    def add(self, packed: Iterable[bytes]) -> "Sifted":
        for arrays in map(unpack_numbers, packed):
            self.hopeful.add(arrays[0], arrays[1])
            self.commonest.add(arrays[2], arrays[3])
        self.hopeful.trim()
        self.commonest.trim()
        return self


@dataclass(frozen=True)
class Items:
    """Those that can be in a finding, rarest first, with the bounds that follow from their totals."""

    counts: Ints
    weights: Ints
    segment: Ints
    highs: Floats  # at most the upper limit of their frequency
    divisors: Floats

    def __len__(self) -> int:
        return len(self.counts)

    @classmethod
    def of(cls, claims: Claims, counts: Ints, weights: Ints, segment: Ints) -> "Items":
        return cls(
            counts, weights, segment, claims.high_at_least(1, weights, segment), claims.divisor(1, weights, segment)
        )

    def least_counts(self, claims: Claims, goal: Goal) -> Ints:
        """For each anchor: a pair in fewer baskets is not listed. Its best partner would be no commoner than itself."""
        figures = np.stack([self.counts, self.weights, self.segment])
        new = np.diff(figures, prepend=-1).any(axis=0)
        (counts, weights, segment), highs, divisors = figures[:, new], self.highs[new], self.divisors[new]
        low, high = np.ones(len(counts), np.int64), counts + 1
        while len(at := np.flatnonzero(low < high)):
            middle = np.minimum((low[at] + high[at]) // 2, 2 * low[at] + 8)  # most floors are small
            weight = np.minimum(weights[at], middle * claims.weight_of_unit)
            confidence = claims.confidence_at_most(2, middle, weight, divisors[at], segment[at])
            support = claims.support_at_most(weight, segment[at])
            enough = goal.score(confidence, confidence / highs[at], support, segment[at]) > 0
            low[at], high[at] = np.where(enough, low[at], middle + 1), np.where(enough, middle, high[at])
        return np.asarray(low[np.cumsum(new) - 1])


@dataclass(frozen=True)
class Sieve:
    claims: Claims
    goal: Goal
    items: Items
    least_counts: Ints
    unseen: Ints  # for each item, the count and the weight that it has in very long baskets
    skips: Mask  # the anchors that are not paired within those baskets
    most_hopeful: int
    most_common: int
    least_weight: int  # of the commonest pairs
    done: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # keys that were checked before, ascending

    def empty(self) -> Sifted:
        none = np.zeros(0, np.int64)
        return Sifted(Best(self.most_hopeful, none, np.zeros(0)), Best(self.most_common, none, none, self.least_weight))

    def floors(self, found: Sifted) -> tuple[Ints, Ints]:
        """On what is counted outside the long baskets."""
        weight = int(found.commonest.bar) if self.most_common else 2**62
        return self.least_counts - self.unseen[0] * self.skips, weight - self.unseen[1] * self.skips

    def sift(self, pairs: Ints, found: Sifted) -> None:
        """`pairs` has rows of (anchor, partner, count, weight)."""
        anchor, partner, count, weight = pairs.T
        if self.skips.any():
            extra = np.minimum(self.unseen[:, anchor], self.unseen[:, partner]) * self.skips[anchor]
            count, weight = count + extra[0], weight + extra[1]
        keys = anchor * len(self.items) + partner
        if self.most_common:
            found.commonest.add(keys, weight)
        wanted = count >= self.least_counts[anchor]
        if len(self.done):
            wanted &= self.done[np.minimum(np.searchsorted(self.done, keys), len(self.done) - 1)] != keys
        anchor, partner, count, weight, keys = (each[wanted] for each in (anchor, partner, count, weight, keys))
        sides = (anchor, partner), (partner, anchor)
        found.hopeful.add(keys, np.maximum(*(self._hope(*each, count, weight, found.hopeful.bar) for each in sides)))

    def _hope(self, left: Ints, right: Ints, count: Ints, weight: Ints, bar: float) -> Floats:
        """A bound on the score of left => right. The plain quotient rules out most, and costs next to nothing."""
        claims, goal, items = self.claims, self.goal, self.items
        segment, divisor, high = items.segment[left], items.divisors[left], items.highs[right]
        confidence, support = weight / divisor * SLACK, claims.support_at_most(weight, segment)
        hope = goal.score(confidence, confidence / high, support, segment) * goal.allows(left[:, None], right)
        at = np.flatnonzero((hope > 0) & (hope >= bar))
        confidence = claims.confidence_at_most(2, count[at], weight[at], divisor[at], segment[at])
        hope[at] = np.minimum(hope[at], goal.score(confidence, confidence / high[at], support[at], segment[at]))
        return hope
