"""How many transactions it takes to certify an itemset that lies a given margin above theta."""

from fractions import Fraction

from tfi_spark.core.errors import LimitError, OptionError
from tfi_spark.maths.band import band_min_count, plan_band, suspects
from tfi_spark.maths.binomial import first, tail

_MOST = 10**13


def transactions_to_certify(
    theta: Fraction, margin: Fraction, delta: float, rivals: int, power: float, num_items: int | None
) -> int:
    """About the smallest n at which `band` reports such an itemset with probability `power`.

    It takes the hard case, in which `rivals` other itemsets sit right at theta.
    """
    if theta + margin > 1:
        raise OptionError("--theta plus --margin is above 1, which no frequency can be. Lower one of them.")

    def enough(n: int) -> bool:
        band = plan_band(n, theta, delta)
        if band is None:
            return False
        min_count = band_min_count(band, suspects(band, {int(n * band.theta): rivals}, {}, num_items))
        return bool(tail(n, min_count, float(theta + margin)) >= power)

    high = 16
    while not enough(high):
        high *= 2
        if high > _MOST:
            raise LimitError(f"That takes more than {_MOST:.0e} transactions. Choose a wider --margin.")
    step = max(1, high // 1024)
    return step * first(high // 2 // step, high // step, lambda steps: enough(steps * step))
