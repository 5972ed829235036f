"""What follows from knowing that there are at most M true frequent itemsets."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tfi_spark.core.arrays import Floats, Ints
from tfi_spark.maths.binomial import lower_limit, quantile, upper_limit


@dataclass(frozen=True)
class Guarantees:
    """Each of the three holds, by itself, with probability 1 - delta."""

    n: int
    theta: Fraction
    delta: float
    tfi_bound: int  # M

    @property
    def _error_each(self) -> float:
        return 0.98 * self.delta / max(1, self.tfi_bound)  # the bound M itself takes delta / 50

    def ruled_out_below(self) -> int:
        """Every TFI has at least this count."""
        return quantile(self.n, float(self.theta), self._error_each) if self.tfi_bound else self.n + 1

    def upper_limits(self, counts: Ints) -> Floats:
        distinct, where = np.unique(counts, return_inverse=True)
        return upper_limit(distinct, self.n, self._error_each / 2)[where]

    def intervals(self, counts: Ints) -> tuple[Floats, Floats]:
        """Limits on the true frequency that hold for all TFIs at once."""
        distinct, where = np.unique(counts, return_inverse=True)
        return lower_limit(distinct, self.n, self._error_each / 2)[where], self.upper_limits(counts)

    def confidence_limits(self, both: Ints, antecedent: Ints) -> Floats:
        """Lower limits on the true confidence that hold for all rules within TFIs at once."""
        return lower_limit(both, antecedent, self._error_each / math.log2(max(1, self.tfi_bound) + 1))
