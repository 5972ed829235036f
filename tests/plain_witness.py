"""The limits of `witness`, straight from their formulas, over every itemset that occurs."""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import combinations

import numpy as np
from scipy.special import betainccinv, betaincinv


class Limits:
    """Of one segment. `rows` has (customer, segment, items) for every basket; a customer of None is no customers."""

    def __init__(self, rows, delta=0.05, segment=None, of_rules=True):
        self.delta, self.of_rules, self.per_customer = delta, of_rules, rows[0][0] is not None
        self.total, self.own, self.holders = defaultdict(int), defaultdict(list), defaultdict(set)
        for at, (customer, where, items) in enumerate(rows):
            unit = customer if self.per_customer else at
            self.total[unit] += 1
            if where == segment:
                self.own[unit].append(frozenset(items))
                for item in items:
                    self.holders[item].add((at, unit, len(items)))
        self.m, self.place = len(self.own), {unit: at for at, unit in enumerate(self.own)}
        self.frequency, self.confidence, self._held = map(cache, (self.frequency, self.confidence, self._held))

    def itemsets(self, most, least=1):
        baskets = [sorted(basket) for own in self.own.values() for basket in own]
        seen = Counter(each for basket in baskets for size in range(most) for each in combinations(basket, size + 1))
        return [frozenset(each) for each, count in seen.items() if count >= least]

    def _weight(self, size, length):
        if self.per_customer or not self.of_rules:
            return 1 / (size * (size + 1) * math.comb(length, size))
        if size <= 2:
            return 1 / (4 * length) if size == 1 else 1 / (2 * length * (length - 1))
        return 1 / (2**size * math.comb(length, size - 1) * (length - size + 1))

    def _held(self, itemset):
        """Each unit's share and weight, and the baskets."""
        holders = sorted(set.intersection(*(self.holders[item] for item in itemset)))
        shares, weights = np.zeros((2, self.m))
        for _, unit, length in holders:
            shares[self.place[unit]] += 1 / len(self.own[unit])
            weights[self.place[unit]] += self._weight(len(itemset), length) / self.total[unit]
        return np.minimum(1, shares), weights, len(holders)

    def count(self, itemset):
        return self._held(itemset)[2]

    def support(self, itemset):
        return self._held(itemset)[0].mean()

    def _binomial(self, itemset, n):
        _, weights, x = self._held(itemset)
        alpha = self.delta * weights.sum() / len(self.total) / 2
        return betaincinv(x - 1, n - x + 1, alpha) if x > 1 else 0, betainccinv(x + 1, n - x, alpha) if x < n else 1

    def _bet(self, shares, weights):
        scales = [s for j in range(30) if (s := math.sqrt(self.m) / (8 * 3**j)) >= 0.002]
        evidence = [
            np.log1p(shares / s).sum()
            + math.log(self.delta * (weights / (1 + shares / s)).sum() / len(self.total) / (2 * len(scales)))
            for s in scales
        ]
        return max(0, *(s * math.expm1(each / (self.m - 1)) for s, each in zip(scales, evidence, strict=True)))

    def frequency(self, itemset):
        if not self.per_customer:
            return self._binomial(itemset, self.m)
        shares, weights, _ = self._held(itemset)
        return (self._bet(shares, weights), 1 - self._bet(1 - shares, weights)) if self.m > 1 else (0, 1)

    def confidence(self, left, right):
        if not left:
            return self.frequency(right)
        if not self.per_customer:
            return self._binomial(left | right, self.count(left))
        (low, high), (left_low, left_high) = self.frequency(left | right), self.frequency(left)
        return low / left_high, min(1, high / left_low) if left_low else 1

    def findings(self, most=3):
        """{(antecedent, consequent): its columns}."""
        found = {}
        for itemset in (each for each in self.itemsets(most, 2) if len(each) > 1):
            for item in itemset:
                left, right = itemset - {item}, frozenset([item])
                low, high = self.confidence(left, right)
                parts = (frozenset(each) for size in range(len(left)) for each in combinations(left, size))
                if all(low > self.confidence(part, right)[1] for part in parts):
                    right_low, right_high = self.frequency(right)
                    seen = self.support(itemset) / self.support(left)
                    found[tuple(sorted(left)), item] = {
                        "confidence": seen,
                        "lift": seen / self.support(right),
                        "support": self.support(itemset),
                        "confidence_low": low,
                        "lift_low": low / right_high,
                        "confidence_high": high,
                        "lift_high": high / right_low if right_low else math.inf,
                        "freq": self.count(itemset),
                    }
        return found


def planted(seed, baskets=900, customers=None, segments=(None,)):
    """Items 0 to 11 with pairs of several strengths, a rule that only 6 and 7 together bring about, a rare pair,
    and strays that are seen once. Customer 0 has a twelfth of the baskets."""
    rng = np.random.default_rng(seed)
    held = rng.random((baskets, 12)) < [0.2, 0.05, 0.1, 0.1, 0.3, 0.2, 0.45, 0.45, 0.02, 0.03, 0.002, 0.6]
    for left, right, chance in ((0, 1, 0.8), (2, 3, 0.5), (4, 5, rng.random()), (9, 10, 1), (1, 2, rng.random() / 2)):
        held[:, right] |= held[:, left] & (rng.random(baskets) < chance)
    held[:, 8] |= held[:, 6] & held[:, 7]
    return [
        (
            int(customers * rng.random() ** 1.5) * int(at % 12 > 0) if customers else None,
            segments[int(len(segments) * rng.random() ** 2)],
            [*np.flatnonzero(row).tolist(), *([100 + at] if at % 7 == 0 else [])],
        )
        for at, row in enumerate(held)
    ]


def as_table(rows):
    """With the options that read it."""
    import pyarrow as pa

    customers, segments, items = zip(*rows, strict=True)
    columns, options = {"items": pa.array(items)}, {}
    if customers[0] is not None:
        columns["who"], options["customer_col"] = pa.array(customers), "who"
    if any(segments):
        columns["store"], options["by"] = pa.array(segments, pa.string()), "store"
    return pa.table(columns), options
