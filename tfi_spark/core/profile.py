"""What one pass over the transactions tells us: all that the methods need besides itemset counts."""

from collections.abc import Mapping
from dataclasses import dataclass

from tfi_spark.core.errors import InputError
from tfi_spark.core.options import ProcessOptions

# Repeats are told apart among this many of the longest transactions; past it, each one counts.
DISTINCT_LONGEST = 256


@dataclass(frozen=True)
class Profile:
    """Three histograms. With `e` item occurrences in all, each has at most `sqrt(2 e) + 1` entries."""

    lengths: Mapping[int, int]  # transaction length -> transactions
    item_counts: Mapping[int, int]  # count -> items with that count
    distinct_longest: Mapping[int, int]  # length -> distinct transactions, among the longest

    @property
    def transactions(self) -> int:
        return sum(self.lengths.values())

    @property
    def items(self) -> int:
        return sum(self.item_counts.values())

    @property
    def occurrences(self) -> int:
        return sum(length * copies for length, copies in self.lengths.items())

    @property
    def longest(self) -> int:
        return max(self.lengths, default=0)

    def items_reaching(self, min_count: int) -> int:
        return sum(items for count, items in self.item_counts.items() if count >= min_count)

    def antichain_bounds(self) -> list[tuple[int, int]]:
        """For each length, longest first: a bound on the antichains among transactions at least that long."""
        bounds, every, distinct = [], 0, 0
        for length in sorted(self.lengths.keys() - {0}, reverse=True):
            every += self.lengths[length]
            distinct += self.distinct_longest.get(length, 0)
            bounds.append((length, distinct if distinct < DISTINCT_LONGEST else every))
        return bounds

    @property
    def d_index(self) -> int:
        """An upper bound on the d-index, and so on the empirical VC dimension of all itemsets."""
        return max((min(length, many) for length, many in self.antichain_bounds()), default=0)

    def check_against(self, declared: ProcessOptions) -> None:
        """Refuse data that the declared process cannot have produced."""
        if declared.max_transaction_length and self.longest > declared.max_transaction_length:
            raise InputError(
                f"A transaction has {self.longest:,} items, but --max-transaction-length says that none "
                f"can have more than {declared.max_transaction_length:,}. Raise it or leave it out."
            )
        if declared.num_items and self.items > declared.num_items:
            raise InputError(
                f"The data has {self.items:,} different items, but --num-items says that there are at "
                f"most {declared.num_items:,}. Raise it or leave it out."
            )
