"""The SUKP as an integer program: PuLP (3 or 4) on HiGHS."""

import math
from collections.abc import Callable
from typing import Any

from tfi_spark.maths.knapsack import Knapsack

_STATUS = {"kOptimal": "optimal", "kInterrupt": "stopped at a power of two", "kTimeLimit": "time limit"}


def solve(
    knapsack: Knapsack, capacity: int, seconds: float, settled: Callable[[float, float], bool]
) -> tuple[float, str]:
    """An upper bound on the optimum over listed members and loose items (infinite if there is none yet).

    It is the dual bound, never the incumbent. The search stops once `settled(incumbent, bound)`.
    """
    import highspy  # most jobs never need the solver
    import pulp

    def interrupt(_kind: Any, _message: str, progress: Any, control: Any, _data: Any) -> None:
        incumbent = round(max(0.0, -progress.mip_primal_bound))
        control.user_interrupt = settled(incumbent, _profit_bound(progress.mip_dual_bound))

    problem = _model(knapsack, capacity)
    solver = pulp.HiGHS(
        msg=False,
        timeLimit=seconds,
        gapRel=0,
        callbackTuple=(interrupt, None),
        callbacksToActivate=[highspy.cb.HighsCallbackType.kCallbackMipInterrupt],
    )
    try:
        problem.solve(solver)
    except pulp.PulpSolverError:
        return math.inf, "failed"
    highs = problem.solverModel
    status, info = _STATUS.get(highs.getModelStatus().name), highs.getInfo()
    if status is None:
        return math.inf, "failed"
    searched = info.valid and info.mip_node_count >= 0  # else the bound still has its initial value
    return (_profit_bound(info.mip_dual_bound) if searched else math.inf), status


def _profit_bound(dual: float) -> float:
    """The profit is whole, so round down, after allowing for the solver's tolerances."""
    return math.floor(-dual * (1 + 1e-6) + 1e-3) if math.isfinite(dual) else math.inf


def _model(knapsack: Knapsack, capacity: int) -> Any:
    import pulp

    # Minimising the negated profit gives the dual bound one sign on both PuLP 3 and PuLP 4.
    problem = pulp.LpProblem("sukp", pulp.LpMinimize)
    members = range(knapsack.listed)
    chosen = [problem.add_variable(f"x{i}", 0, 1, pulp.LpInteger) for i in members]
    potential = [problem.add_variable(f"y{i}", 0, 1) for i in members]
    packed = {i: problem.add_variable(f"z{i}", 0, 1, pulp.LpInteger) for i in knapsack.items.tolist()}
    loose = problem.add_variable("loose", 0, min(knapsack.loose_items, capacity), pulp.LpInteger)

    problem += -pulp.lpSum(chosen) - loose
    problem += pulp.lpSum(packed.values()) + loose <= capacity
    for i in members:
        problem += potential[i] >= chosen[i]
        for item in knapsack.codes[knapsack.offsets[i] : knapsack.offsets[i + 1]].tolist():
            problem += chosen[i] <= packed[item]
    # A member's potential is at least the number chosen along any chain up to it, and at most 1.
    for below, above in zip(knapsack.subset.tolist(), knapsack.superset.tolist(), strict=True):
        problem += potential[above] >= potential[below] + chosen[above]
    return problem
