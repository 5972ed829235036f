"""Frequent itemset mining on Apache Spark that reports no false positives."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tfi_spark.errors import (
    InputError,
    LimitError,
    OptionError,
    OutputError,
    TfiError,
    TooFewTransactionsError,
    WriteError,
)
from tfi_spark.output.report import Report

if TYPE_CHECKING:
    from tfi_spark.api import evaluate, load, mine, profile_transactions, read_transactions, recover, sample
    from tfi_spark.output.result import Result

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LimitError",
    "OptionError",
    "OutputError",
    "Report",
    "Result",
    "TfiError",
    "TooFewTransactionsError",
    "WriteError",
    "evaluate",
    "load",
    "mine",
    "profile_transactions",
    "read_transactions",
    "recover",
    "sample",
]


def __getattr__(name: str) -> Any:
    """PySpark and SciPy load on first use, so that the mathematics and the worker daemon start without them."""
    if name in __all__:
        return getattr(import_module("tfi_spark.api"), name)
    raise AttributeError(f"module 'tfi_spark' has no attribute {name!r}")
