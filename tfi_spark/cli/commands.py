"""The subcommands, and how errors become an exit status."""

import os
import signal
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from types import FrameType
from typing import NoReturn

import click

import tfi_spark
from tfi_spark import pipeline
from tfi_spark.cli import summaries
from tfi_spark.cli.session import spark_session
from tfi_spark.cli.settings import (
    DemoOptions,
    InputOptions,
    OutputOptions,
    PlanOptions,
    ProfileOptions,
    SessionOptions,
    command,
)
from tfi_spark.cli.terminal import prepare_terminal
from tfi_spark.columns import ITEMS
from tfi_spark.errors import OptionError, TfiError
from tfi_spark.experiments import demo as shop
from tfi_spark.experiments.evaluation import evaluate_source
from tfi_spark.experiments.resampling import write_sample
from tfi_spark.maths.sample_size import transactions_to_certify
from tfi_spark.options import EvaluateOptions, MineOptions, SampleOptions
from tfi_spark.output import wording
from tfi_spark.output.folder import OutputFolder
from tfi_spark.output.reporting import input_warnings, skipped_rows
from tfi_spark.output.result import Result
from tfi_spark.progress import Progress, log
from tfi_spark.reading.formats import open_source
from tfi_spark.reading.source import Source


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(tfi_spark.__version__, prog_name="tfi-spark")
def tfi() -> None:
    """Frequent itemsets with no false positives, on Apache Spark. Start with: tfi demo"""


@command(tfi, InputOptions, MineOptions, OutputOptions, SessionOptions)
def mine(reading: InputOptions, mining: MineOptions, writing: OutputOptions, session: SessionOptions) -> None:
    """Find the itemsets that are truly frequent."""
    if mining.csv and not writing.output:
        raise OptionError("--csv needs --output, the folder to write the files to.")
    progress = Progress()
    with spark_session(session, progress) as spark:
        with progress.stage("read", reading.input):
            source = open_source(spark, reading.input, reading)
        _run_main_job(source, mining, writing, progress)


@command(tfi, InputOptions, ProfileOptions, SessionOptions)
def profile(reading: InputOptions, profiling: ProfileOptions, session: SessionOptions) -> None:
    """Count transactions, items and lengths, and bound the d-index."""
    with (
        spark_session(session) as spark,
        pipeline.profiled(source := open_source(spark, reading.input, reading)) as snapshot,
    ):
        found = snapshot.profile
        found.check_against(profiling)
        for warning in input_warnings(source, found, snapshot.notes):
            log.warning(warning)
        how = wording.reading(source.reading, found.transactions, found.items, skipped_rows(snapshot.notes))
        _show([how, "", *summaries.of_profile(found, profiling)])


@command(tfi, InputOptions, SampleOptions, OutputOptions, SessionOptions)
def sample(reading: InputOptions, sampling: SampleOptions, writing: OutputOptions, session: SessionOptions) -> None:
    """Resample the input with replacement, into Parquet files."""
    if not writing.output:
        raise OptionError("--output is required: the folder to write the sample to.")
    with spark_session(session) as spark:
        write_sample(open_source(spark, reading.input, reading), sampling, writing.output, writing.overwrite)
        _show([f"Wrote {wording.count(sampling.size, 'transaction')} to {writing.output}."])


@command(tfi, InputOptions, EvaluateOptions, SessionOptions)
def evaluate(reading: InputOptions, evaluating: EvaluateOptions, session: SessionOptions) -> None:
    """Score each method, with the input as the ground truth."""
    with spark_session(session) as spark:
        evaluation = evaluate_source(open_source(spark, reading.input, reading), evaluating)
        _show(summaries.of_evaluation(evaluation, evaluating))


@command(tfi, PlanOptions)
def plan(given: PlanOptions) -> None:
    """Estimate how many transactions a margin above theta takes."""
    needed = transactions_to_certify(given.theta, given.margin, given.delta, given.rivals, given.power, given.num_items)
    _show(summaries.of_plan(needed, given))


@command(tfi, DemoOptions, OutputOptions, SessionOptions)
def demo(generating: DemoOptions, writing: OutputOptions, session: SessionOptions) -> None:
    """Run the main job on generated data whose truth is known."""
    progress, mining, truth = Progress(), MineOptions.parse({"theta": shop.THETA}), shop.true_itemsets()
    with spark_session(session, progress) as spark:
        source = Source(shop.shop_baskets(spark, generating.size, generating.seed), {"format": "generated"})
        results = {
            "tfi-spark": _run_main_job(source, mining, writing, progress),
            "plain mining": pipeline.mine_source(source, replace(mining, method="none"), progress),
        }
        rows = [("reported", "true", "false", "")]
        for name, result in results.items():
            reported = {frozenset(row[ITEMS]) for row in result.itemsets.collect()}
            rows.append((f"{len(reported)}", f"{len(reported & truth)}", f"{len(reported - truth)}", name))
        _show(
            [
                "",
                f"This data is generated, so the truth is known: {len(truth)} itemsets reach theta.",
                *summaries.table(rows),
            ]
        )


def _run_main_job(source: Source, mining: MineOptions, writing: OutputOptions, progress: Progress) -> Result:
    if writing.output:
        OutputFolder(source.frame.sparkSession, writing.output).check(writing.overwrite, source.paths)
    result = pipeline.mine_source(source, mining, progress)
    where = "Add --output DIR to keep the whole result, with a report."
    if writing.output:
        result.write(writing.output, writing.overwrite)
        where = f"Wrote the result to {writing.output}; report.html there shows it."
    _show([*summaries.of_result(result.report), where])
    return result


def _show(lines: Iterable[str]) -> None:
    click.echo("\n".join(lines))


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exit status: 0 for a result, 2 for bad arguments or input, 3 for a stated limit, 1 otherwise."""
    prepare_terminal()
    signal.signal(signal.SIGTERM, _interrupt)
    try:
        sys.exit(tfi.main(arguments, prog_name="tfi", standalone_mode=False) or 0)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except TfiError as error:
        _fail(str(error), error.exit_status)
    except (click.Abort, KeyboardInterrupt):
        _fail("Interrupted.", 1)
    except Exception as error:
        if os.environ.get("TFI_DEBUG"):
            raise
        _fail(f"{_essence(error)}\nSet TFI_DEBUG=1 to see the traceback and Spark's log.", 1)


def _essence(error: Exception) -> str:
    """A Spark failure without its stack frames."""
    lines = [line for line in str(error).splitlines() if line[:1].strip()]
    return "\n".join(line[:300] for line in dict.fromkeys([f"{type(error).__name__}:", *lines[:3], *lines[-2:]]))


def _interrupt(_signal: int, _frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt


def _fail(message: str, status: int) -> NoReturn:
    click.echo("Error: " + "\n".join(map(wording.printable, message.split("\n"))), err=True)
    sys.exit(status)
