"""What certainly goes together: read, profile, search, report. `Result.write` is the last step."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from tfi_spark.core.errors import OptionError
from tfi_spark.core.options import ReadOptions, RulesOptions, flag
from tfi_spark.core.progress import Progress, log
from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.engines.choice import engine_of
from tfi_spark.methods.findings.run import Findings, find_findings
from tfi_spark.output.coded_tables import CodedTable
from tfi_spark.output.findings.reporting import make_report
from tfi_spark.output.labels import labels_table
from tfi_spark.output.reporting import unmatched, unmatched_exclusions
from tfi_spark.reading.meaning.misreads import spelling_warnings
from tfi_spark.reading.meaning.source import Source
from tfi_spark.workflows.naming import items_named, labels_of
from tfi_spark.workflows.profiling import profiled
from tfi_spark.workflows.result import Frames, Result, RulesResult


def open_for_rules(
    opened: Callable[[ReadOptions], Source], reading: ReadOptions, options: RulesOptions
) -> tuple[Source, bool]:
    """And whether a column was taken for the customer unasked."""
    if reading.customer_col and options.no_customer_col:
        raise OptionError("Give --customer-col or --no-customer-col, not both.")
    source = opened(reading)
    if source.per_customer or options.no_customer_col or (customer := source.plain_customer) is None:
        return source, False
    return opened(replace(reading, customer_col=customer)), True


def rules_of_source(
    source: Source,
    options: RulesOptions,
    progress: Progress | None = None,
    frames: Frames | None = None,
    customer_col_found: bool = False,
) -> Result:
    progress, engine = progress or Progress(), engine_of(source.engine)
    wanted = {name: items_named(source, getattr(options, name)) for name in ("item", "antecedent", "consequent")}
    exclude = items_named(source, options.exclude)
    with profiled(source, progress, exclude) as snapshot:
        found = find_findings(snapshot, options, wanted, progress)
    tables = {"rules": CodedTable(found.table, found.names)}
    if (labels := labels_of(source, snapshot, found.names)) is not None:
        tables["labels"] = labels_table(found.names, labels, [found.table])
    warnings = [*snapshot.warnings, *_of_items(snapshot, found, wanted, exclude)]
    report = make_report(source, snapshot, options, found, tables.get("labels"), warnings, progress, customer_col_found)
    for warning in report.warnings:
        log.warning(warning)
    result = RulesResult.of(report, tables, engine, frames or engine.frame)
    return replace(result, input_paths=source.paths, csv=options.csv)


def _of_items(
    snapshot: Snapshot, found: Findings, wanted: Mapping[str, Sequence[str]], exclude: Sequence[str]
) -> Iterator[str]:
    seen = snapshot.commonest.names
    yield from spelling_warnings(seen, set(found.names.to_pylist()))
    yield from unmatched_exclusions(exclude, snapshot.notes, seen)
    for name, typed in wanted.items():
        yield from unmatched(flag(name), typed, "item that is common enough for a finding", found.searched, seen)
