"""Frequent itemset mining on Apache Spark that reports no false positives."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tfi_spark.compat.paths import MovedModules
from tfi_spark.core.errors import (
    AmbiguousInputError,
    InputError,
    LimitError,
    OptionError,
    OutputError,
    TfiError,
    TfiWarning,
    TooFewTransactionsError,
    WriteError,
)
from tfi_spark.output.report import Report

if TYPE_CHECKING:
    from tfi_spark.api import compare, evaluate, load, mine, profile_transactions, read_transactions, recover, sample
    from tfi_spark.workflows.compare import Comparison
    from tfi_spark.workflows.result import Result

__version__ = "0.2.0"

sys.meta_path.append(MovedModules())

__all__ = [
    "AmbiguousInputError",
    "Comparison",
    "InputError",
    "LimitError",
    "OptionError",
    "OutputError",
    "Report",
    "Result",
    "TfiError",
    "TfiWarning",
    "TooFewTransactionsError",
    "WriteError",
    "compare",
    "evaluate",
    "load",
    "mine",
    "profile_transactions",
    "read_transactions",
    "recover",
    "sample",
]


def __getattr__(name: str) -> Any:
    """Arrow and SciPy load on first use, so that the mathematics and the worker daemon start without them."""
    if name in __all__:
        return getattr(import_module("tfi_spark.api"), name)
    raise AttributeError(f"module 'tfi_spark' has no attribute {name!r}")
