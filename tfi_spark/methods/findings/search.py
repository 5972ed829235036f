"""Pairs are searched in full, the most hopeful first. Longer rules are sought among the commonest itemsets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tfi_spark.core.arrays import Floats, Ints
from tfi_spark.core.errors import LimitError
from tfi_spark.core.progress import Progress
from tfi_spark.counting.witnesses.pairs import in_long_baskets, sift_pairs
from tfi_spark.counting.witnesses.sums import Reduced
from tfi_spark.lattice.itemsets import Lattice
from tfi_spark.lattice.search import Search, find_itemsets
from tfi_spark.lattice.witnesses.sieve import Best, Items, Sieve
from tfi_spark.methods.findings.board import Board

FIRST_PAGE, LARGEST_PAGE = 100_000, 1_000_000  # hopeful pairs that one pass brings to the driver
FIRST_BATCH = 10_000  # candidates; judging these raises the bars for the rest


@dataclass(frozen=True)
class Depth:
    pairs_checked: int  # by their exact sums; bounds ruled out the others
    longer_checked: int = 0
    longer_above: int | None = None  # the weight above which every longer itemset was searched; None if all that matter


@dataclass(frozen=True)
class FindingSearch:
    reduced: Reduced
    items: Items
    board: Board
    budget: int  # itemsets, for the longer rules
    limit: int  # of pairs that are checked
    progress: Progress

    def run(self) -> Depth:
        with self.progress.stage("pairs", f"among {len(self.items):,} items"):
            entries = sum(self.reduced.rows.select("entries").collect()["entries"].to_pylist())
            sieve = self._sieve(in_long_baskets(self.reduced))
            checked, commonest = self._pairs(sieve, entries)
        depth = Depth(checked)
        if self.board.max_size < 3:
            return depth
        with self.progress.stage("longer rules", f"among the {self.budget:,} commonest itemsets"):
            return self._longer(sieve, commonest, depth)

    def _sieve(self, unseen: Ints) -> Sieve:
        claims, goal = self.board.claims, self.board.goal
        least = self.items.least_counts(claims, goal)
        # A pair that is only in long baskets is then below its anchor's floor, and the others have little slack.
        skips = (unseen[0] > 0) & (3 * unseen[0] <= 2 * least)
        least_weight = int(claims.least_counts().min()) if claims.weight_of_unit == 1 else 1
        most_common = self.budget + 1 if self.board.max_size > 2 else 0
        return Sieve(claims, goal, self.items, least, unseen, skips, FIRST_PAGE, most_common, least_weight)

    def _pairs(self, sieve: Sieve, entries: int) -> tuple[int, Best]:
        found, done = sift_pairs(self.reduced, sieve, entries), np.zeros(0, np.int64)
        page, commonest = found.hopeful, found.commonest
        while True:
            pairs = np.column_stack(np.divmod(page.keys, len(self.items)))
            done = np.append(done, page.keys[self._best_first(pairs, page.values)])
            if len(page.keys) < page.most or page.values.min() < self.board.goal.bars.min():
                return len(done), commonest
            if len(done) >= self.limit:
                raise LimitError(
                    f"More than {self.limit:,} pairs are too close to tell apart without checking each. Narrow the "
                    "search with --item, --min-lift or --exclude, or raise --max-itemsets."
                )
            least = np.maximum(sieve.least_counts, self.items.least_counts(sieve.claims, self.board.goal))
            sieve = replace(sieve, goal=self.board.goal, least_counts=least, most_common=0, done=np.sort(done))
            sieve = replace(sieve, most_hopeful=min(LARGEST_PAGE, 4 * page.most))
            page = sift_pairs(self.reduced, sieve, entries).hopeful

    def _best_first(self, itemsets: Ints, hopes: Floats) -> Ints:
        """Judges those that can still be listed, and returns their positions."""
        order = np.lexsort((*itemsets.T[::-1], -hopes))
        segment, judged = self.items.segment[itemsets[:, 0]], [order[:0]]
        step = max(FIRST_BATCH, 4 * self.board.top)
        while len(order := order[hopes[order] >= self.board.goal.bars[segment[order]]]):
            step = min(step, 2**23 // self.board.claims.columns >> max(0, itemsets.shape[1] - 2))
            judged.append(order[:step])
            self.board.judge(itemsets[order[:step]])
            order, step = order[step:], 16 * step
        return np.concatenate(judged)

    def _longer(self, sieve: Sieve, pairs: Best, depth: Depth) -> Depth:
        floor = int(pairs.values.min()) if len(pairs.keys) > self.budget else sieve.least_weight
        search = Search(floor, self.board.max_size, 2**62, self.budget + 1, 2)
        required = sieve.goal.required
        counter = _KnownPairs(pairs, len(self.items), lambda rows: self.reduced.weights(rows, search, required))
        lattice = find_itemsets(self.items.weights, 0, counter, search)
        weights, hidden = lattice.counts(2), int((sieve.unseen[1] * sieve.skips).max())
        above = max(hidden, int(weights.min()) if len(weights) > self.budget else 0)
        lattice = self._with_exact_parts(lattice) if required or hidden else lattice
        checked = 0
        for size in lattice.sizes[2:]:
            rows = lattice.rows(size, np.arange(len(lattice.level(size))))
            hopes = np.max([self._hopes(lattice, rows, end) for end in range(size)], axis=0)
            checked += len(self._best_first(rows[hopes > 0], hopes[hopes > 0]))
        return replace(depth, longer_checked=checked, longer_above=above if above >= sieve.least_weight else None)

    def _with_exact_parts(self, lattice: Lattice) -> Lattice:
        """The search counts only in baskets that have a wanted item, and the sieve takes a bound for long ones."""
        weights = lattice.counts()
        for size in lattice.sizes[1:-1]:
            at = np.unique(lattice.subsets(size + 1))
            found, exact = self.reduced.weights(lattice.rows(size, at), Search(1, None, len(at)))
            weights[lattice.starts[size - 1] + at[found]] = exact
        return lattice.with_counts(weights)

    def _hopes(self, lattice: Lattice, rows: Ints, end: int) -> Floats:
        """A bound on the score of each rule that ends in this position; 0 where it cannot beat one of its parts."""
        claims, goal, size = self.board.claims, self.board.goal, rows.shape[1]
        left, segment = [at for at in range(size) if at != end], self.items.segment[rows[:, 0]]

        def weight(positions: list[int], at: Ints | slice = slice(None)) -> Ints:
            return lattice.level(len(positions)).count[lattice.find(rows[at][:, sorted(positions)])]

        both = lattice.level(size).count
        count = both if claims.weight_of_unit == 1 else self.items.counts[rows].min(axis=1)
        confidence = claims.confidence_at_most(
            size, count, both, claims.divisor(size - 1, weight(left), segment), segment
        )
        lift, support = confidence / self.items.highs[rows[:, end]], claims.support_at_most(both, segment)
        hopes = goal.score(confidence, lift, support, segment) * goal.allows(rows[:, left], rows[:, end])
        for part in (list(each) for length in range(1, size - 1) for each in combinations(left, length)):
            at = np.flatnonzero(hopes)
            rival = claims.confidence_high_at_least(
                len(part) + 1, weight([*part, end], at), weight(part, at), segment[at]
            )
            hopes[at] *= confidence[at] > rival
        return hopes


@dataclass(frozen=True)
class _KnownPairs:
    """A miner's counter, for a search whose pairs the sieve has counted."""

    known: Best
    items: int
    count: Callable[[Ints], tuple[Ints, Ints]]

    def pairs(self) -> tuple[Ints, Ints]:
        low, high = np.divmod(self.known.keys, self.items)
        return high * (high - 1) // 2 + low, self.known.values

    def itemsets(self, rows: Ints) -> tuple[Ints, Ints]:
        return self.count(rows)
