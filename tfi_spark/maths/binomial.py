"""Exact binomial tails and Clopper-Pearson limits, through the regularised incomplete beta function."""

from bisect import bisect_left
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import numpy.typing as npt

from tfi_spark.core.arrays import Floats
from tfi_spark.core.machine import cores

_WORTH_THREADS = 500


def _special() -> Any:
    """Slow to import, and not every command needs it."""
    from scipy import special

    return special


def _inverted(function: Any, a: Floats, b: Floats, error: float) -> Floats:
    """These take some 50 microseconds each, and let go of the interpreter's lock."""
    a, b = np.broadcast_arrays(a, b)
    if a.size < _WORTH_THREADS:
        return np.asarray(function(a, b, error))
    with ThreadPoolExecutor(threads := min(8, cores())) as pool:
        return np.concatenate(
            list(pool.map(function, np.array_split(a, threads), np.array_split(b, threads), [error] * threads))
        )


def first(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The smallest k in [low, high) for which a monotone condition holds, else `high`."""
    return low + bisect_left(range(low, high), True, key=holds)


def tail(n: int, k: int, p: npt.ArrayLike) -> Floats:
    """P(Binomial(n, p) >= k). Where SciPy cannot say, 1: a NaN must never pass for safe."""
    if k <= 0 or k > n:
        return np.full(np.shape(p), float(k <= 0))
    return np.asarray(np.nan_to_num(_special().betainc(k, n - k + 1, p), nan=1.0))


def quantile(n: int, p: float, level: float) -> int:
    """The smallest x with P(Binomial(n, p) <= x) >= level. A NaN errs toward a smaller x."""
    return first(0, n, lambda x: not _special().betaincc(x + 1, n - x, p) < level)


def upper_limit(counts: npt.ArrayLike, n: npt.ArrayLike, error: float) -> Floats:
    """The true frequency is above this with probability at most `error`."""
    x = np.asarray(counts, dtype=np.float64)
    limit = _inverted(_special().betainccinv, x + 1, np.subtract(n, x), error)
    return np.where((x >= np.asarray(n)) | np.isnan(limit), 1.0, limit)


def lower_limit(counts: npt.ArrayLike, n: npt.ArrayLike, error: float) -> Floats:
    """The true frequency is below this with probability at most `error`."""
    x = np.asarray(counts, dtype=np.float64)
    limit = _inverted(_special().betaincinv, x, np.subtract(n, x) + 1, error)
    return np.where((x <= 0) | np.isnan(limit), 0.0, limit)
