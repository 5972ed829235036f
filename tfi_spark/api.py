"""The Python interface. Keyword arguments are the command line's flags, with underscores."""

import os
from dataclasses import replace
from typing import Any

from pyspark.sql import DataFrame, SparkSession

from tfi_spark import pipeline
from tfi_spark.errors import OptionError
from tfi_spark.experiments.evaluation import Evaluation, evaluate_source
from tfi_spark.experiments.resampling import write_sample
from tfi_spark.options import ColumnOptions, EvaluateOptions, MineOptions, ReadOptions, SampleOptions, parse_all
from tfi_spark.output.folder import OutputFolder
from tfi_spark.output.result import Result, load_result
from tfi_spark.profile import Profile
from tfi_spark.reading.formats import input_errors, input_paths, open_source
from tfi_spark.reading.source import Source
from tfi_spark.reading.tables import from_table

Path = str | os.PathLike[str]
_SOURCE = "_tfi_source"


def read_transactions(spark: SparkSession, path: Path, **options: Any) -> DataFrame:
    """One row per basket, with its distinct items in an `items` column.

    Options: `format`, `items_col`, `id_col`, `item_col`, `delimiter`, `encoding`, `header`, `multiline`.
    Mining this very DataFrame also reports how the input was read and which rows were skipped.
    """
    source = open_source(spark, path, *parse_all(options, ReadOptions))
    baskets = source.baskets()
    vars(baskets)[_SOURCE] = source
    return baskets


def mine(transactions: DataFrame, theta: float | str, delta: float | str | None = None, **options: Any) -> Result:
    """The itemsets whose true frequency is at least `theta`; with probability 1 - `delta`, no others.

    `transactions` has an array column (`items`, or `items_col`), is a long table (`id_col` and
    `item_col`), or is one-hot. The other options are those of `tfi mine`.
    """
    columns, mining = parse_all({"theta": theta, "delta": delta, **options}, ColumnOptions, MineOptions)
    return pipeline.mine_source(source_of(transactions, columns), mining)


def profile_transactions(transactions: DataFrame, **options: Any) -> Profile:
    """The number of transactions and items, the histogram of lengths, and the d-index bound."""
    with pipeline.profiled(source_of(transactions, *parse_all(options, ColumnOptions))) as snapshot:
        return snapshot.profile


def sample(transactions: DataFrame, output: Path, size: int, *, overwrite: bool = False, **options: Any) -> None:
    """Write `size` transactions, drawn with replacement, to a folder of Parquet files."""
    columns, sampling = parse_all({"size": size, **options}, ColumnOptions, SampleOptions)
    write_sample(source_of(transactions, columns), sampling, os.fspath(output), overwrite)


def evaluate(transactions: DataFrame, theta: float | str, size: int, **options: Any) -> Evaluation:
    """Take `transactions` as the ground truth, and score each method on resamples of `size`."""
    columns, evaluating = parse_all({"theta": theta, "size": size, **options}, ColumnOptions, EvaluateOptions)
    return evaluate_source(source_of(transactions, columns), evaluating)


def load(spark: SparkSession, path: Path) -> Result:
    """Open a stored result."""
    return load_result(spark, os.fspath(path))


def recover(spark: SparkSession, path: Path) -> None:
    """After a write was killed, put the previous result back. Rerunning the job does this by itself."""
    OutputFolder(spark, os.fspath(path)).recover()


def source_of(transactions: DataFrame, columns: ColumnOptions) -> Source:
    if not hasattr(transactions, "sparkSession"):
        raise OptionError(
            f"Expected a Spark DataFrame, not {type(transactions).__name__}. For a file, use read_transactions."
        )
    source: Source | None = vars(transactions).get(_SOURCE)
    if source and columns == ColumnOptions():
        return source
    with input_errors():
        return replace(from_table(transactions, columns, "The DataFrame"), paths=input_paths(transactions))
