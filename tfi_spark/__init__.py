"""Frequent itemset mining on Apache Spark that reports no false positives."""

from tfi_spark.api import evaluate, load, mine, profile_transactions, read_transactions, recover, sample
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
