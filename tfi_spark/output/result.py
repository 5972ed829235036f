"""A result, and how it is written to and read from a folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pyspark.sql import DataFrame, SparkSession

from tfi_spark.errors import OutputError
from tfi_spark.output.folder import REPORT, SUCCESS, WORK, OutputFolder, write_parquet
from tfi_spark.output.page import render_page
from tfi_spark.output.report import Report
from tfi_spark.output.spreadsheet import MOST_ROWS, to_csv
from tfi_spark.progress import Progress, log
from tfi_spark.storage.base import literal

TABLES = ("itemsets", "undecided", "rules")


@dataclass(frozen=True)
class Result:
    report: Report
    itemsets: DataFrame  # items, freq, support, support_low, support_high
    undecided: DataFrame | None = None  # items, freq, support
    rules: DataFrame | None = None  # antecedent, consequent, confidence, lift, support, confidence_low
    input_paths: Sequence[str] = field(default=(), repr=False)
    csv: bool = field(default=False, repr=False)

    def write(self, path: str | os.PathLike[str], overwrite: bool = False, csv: bool | None = None) -> None:
        """Store the result in a folder. An earlier one is replaced only once this one is complete."""
        folder, progress, warnings = OutputFolder(self.itemsets.sparkSession, os.fspath(path)), Progress(), []
        frames = {name: frame for name in TABLES if (frame := getattr(self, name)) is not None}
        with folder.replacing(overwrite, self.input_paths) as staged:
            with progress.stage("write", folder.name):
                for name, frame in frames.items():
                    write_parquet(frame, f"{staged}/{name}")
                    if self.csv if csv is None else csv:
                        folder.storage.write(f"{staged}/{name}.csv", to_csv(frame))
                        if getattr(self.report, name) > MOST_ROWS:
                            warnings.append(f"{name}.csv has the first {MOST_ROWS:,} rows: all that a sheet holds.")
                            log.warning(warnings[-1])
            report = replace(
                self.report,
                timings=self.report.timings | progress.seconds,
                warnings=list(dict.fromkeys(self.report.warnings + warnings)),
                files=[*folder.entries(staged), "report.html", REPORT],
            )
            folder.storage.write(f"{staged}/report.html", render_page(report).encode(errors="replace"))
            folder.storage.write(f"{staged}/{REPORT}", report.to_json().encode(errors="replace"))


def load_result(spark: SparkSession, path: str) -> Result:
    folder = OutputFolder(spark, path)
    try:
        entries = folder.storage.children(folder.path) if folder.storage.kind(folder.path) == "folder" else []
        stored = folder.stored_manifest() if entries else None
    except OSError as error:
        raise OutputError(f"Cannot read {path}: {error}") from None
    if SUCCESS not in entries and (stored or WORK in entries):
        raise OutputError(
            f"The result in {path} is incomplete: it has no {SUCCESS}. If no job is writing there now, rerun the "
            "job, or call tfi_spark.recover(spark, path) to get the previous result back."
        )
    if stored is None:
        raise OutputError(f"There is no tfi-spark result in {path}: it has no {REPORT} of ours.")
    report = Report.from_stored(stored, path)
    tables = [name for name in TABLES if getattr(report, name) is not None]
    for name in set(tables).difference(entries):
        raise OutputError(f"The result in {path} is incomplete: {name}/ is missing.")
    frames = {name: spark.read.parquet(literal(f"{folder.path}/{name}")) for name in tables}
    return Result(report, frames["itemsets"], frames.get("undecided"), frames.get("rules"))
