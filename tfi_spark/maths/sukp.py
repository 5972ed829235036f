"""An upper bound on the SUKP's optimum, no tighter than it takes to fix its power of two."""

from collections.abc import Callable
from dataclasses import dataclass

from tfi_spark.maths.epsilon import dimension_bound
from tfi_spark.maths.knapsack import Knapsack

SOLVER_LIMIT = 50_000  # members; building a larger model takes longer than solving is worth


@dataclass(frozen=True)
class Bound:
    upper: int  # never below the optimum
    status: str

    @property
    def dimension(self) -> int:
        return dimension_bound(self.upper)


def bound_optimum(knapsack: Knapsack, capacity: int, seconds: float) -> Bound:
    """Try bounds from the cheapest up, and call the solver only if a power of two still lies in between."""
    ceiling, unlisted = knapsack.size_bound(capacity), knapsack.unlisted_bound(capacity)
    loose = min(knapsack.loose_items, capacity)

    def total(listed_and_loose: int) -> int:
        return min(ceiling, listed_and_loose + unlisted)

    def settled(lower: float, upper: float) -> bool:
        return dimension_bound(total(int(lower))) >= dimension_bound(total(int(upper)))

    lower, upper = knapsack.greedy(capacity), knapsack.listed + loose
    cheap_bounds: list[Callable[[], int]] = [
        lambda: knapsack.degree_bound(capacity),
        lambda: knapsack.chain_cover,
    ]
    for cheap_bound in cheap_bounds:
        if not settled(lower, upper):
            upper = min(upper, cheap_bound() + loose)
    if not settled(lower, upper):
        upper = min(upper, knapsack.width + loose)
        if (spare := capacity - len(knapsack.items)) >= 0:
            lower = max(lower, knapsack.width + min(loose, spare))
    if settled(lower, upper):
        return Bound(total(upper), "not needed")
    if seconds <= 0 or knapsack.listed > SOLVER_LIMIT:
        return Bound(total(upper), "skipped")

    from tfi_spark.maths.solver import solve  # PuLP is slow to import, and rarely needed

    dual, status = solve(knapsack, capacity, seconds, lambda low, up: settled(max(low, lower), min(up, upper)))
    return Bound(total(int(max(lower, min(upper, dual)))), status)
