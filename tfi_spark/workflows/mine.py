"""The main job: read, profile, mine, threshold. `Result.write` is the last step."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from tfi_spark.core import columns as C
from tfi_spark.core.errors import InputError, LimitError, OptionError
from tfi_spark.core.options import MineOptions
from tfi_spark.core.progress import Progress, log
from tfi_spark.counting.bitmap import BitmapMiner
from tfi_spark.counting.snapshot import Snapshot, take_snapshot
from tfi_spark.lattice.customers import MOST_CUSTOMERS
from tfi_spark.lattice.miner import Mined, Miner
from tfi_spark.methods.outcome import CustomerFindings, Findings, Found
from tfi_spark.methods.selection import CustomerMethods, check_method
from tfi_spark.methods.threshold import Methods, Threshold
from tfi_spark.output.coded_tables import CodedTable
from tfi_spark.output.reporting import make_report, skipped_rows
from tfi_spark.reading.meaning.misreads import check_reading
from tfi_spark.reading.meaning.source import Source
from tfi_spark.workflows.result import Frames, Result

# The bitmap miner's pair counts span the square of this; FPGrowth's trees do not.
BITMAP_ITEM_LIMIT = 100_000


def mine_source(
    source: Source, options: MineOptions, progress: Progress | None = None, frames: Frames | None = None
) -> Result:
    """`frames` makes the result's DataFrames; by default the engine does."""
    progress, engine = progress or Progress(), source.engine
    findings = find(source, options, progress)
    with progress.stage("tables"):
        tables = findings.tables()
    report = make_report(source, findings, tables, progress)
    for warning in report.warnings:
        log.warning(warning)
    coded = {name: CodedTable(table, findings.coded.names) for name, table in tables.items()}
    return replace(Result.of(report, coded, engine, frames or engine.frame), input_paths=source.paths, csv=options.csv)


def find(source: Source, options: MineOptions, progress: Progress) -> Found:
    """Everything that needs the transactions. No cache is left when it returns."""
    check_method(options.method, options.miner, source.per_customer)
    with profiled(source, progress, options.exclude) as snapshot:
        profile, notes = snapshot.profile, snapshot.notes
        seen = {"seen": snapshot.commonest.names, "warnings": tuple(snapshot.warnings)}
        if source.per_customer:
            profile.check_against(options)
            by_customer = CustomerMethods(notes[C.CUSTOMERS], profile.items, BitmapMiner(snapshot), options, progress)
            return CustomerFindings(
                options, profile, notes, "bitmap", by_customer.run(options.method, options.undecided), **seen
            )
        name, miner = _miner(snapshot, options)
        methods = Methods(profile, miner, options, progress)
        threshold = methods.run(options.method)
        mined = _down_to_undecided(methods, threshold) if options.undecided else threshold.mined
        return Findings(options, profile, notes, name, threshold, mined, **seen)


@contextmanager
def profiled(source: Source, progress: Progress | None = None, exclude: tuple[str, ...] = ()) -> Iterator[Snapshot]:
    with source.engine.reading_errors(), ExitStack() as stack:
        with (progress or Progress()).stage("profile", "one pass over the input"):
            snapshot = stack.enter_context(take_snapshot(source.rows, exclude=exclude))
        items, notes = snapshot.commonest, snapshot.notes
        snapshot.warnings += check_reading(source, snapshot.profile, notes, items.names, items.counts)
        if not snapshot.profile.transactions:
            skipped = "".join(
                f" Skipped {many:,} {why.replace('_', ' ')}." for why, many in skipped_rows(notes).items()
            )
            raise InputError(f"The input has no rows to mine: it holds no transactions.{skipped}")
        if notes.get(C.CUSTOMERS, 0) > MOST_CUSTOMERS:
            raise LimitError(f"There are more than {MOST_CUSTOMERS:,} customers. Mine a random sample of them.")
        yield snapshot


def _miner(snapshot: Snapshot, options: MineOptions) -> tuple[str, Miner]:
    many_items = snapshot.profile.items_reaching(int(snapshot.profile.transactions * options.theta)) > BITMAP_ITEM_LIMIT
    wanted = options.miner == "mllib" or (options.miner == "auto" and many_items)
    if wanted and (miner := snapshot.engine.mllib_miner(snapshot)):
        return "mllib", miner
    if options.miner == "mllib":
        raise OptionError("--miner mllib needs Spark. Leave out --engine embedded.")
    return "bitmap", BitmapMiner(snapshot)


def _down_to_undecided(methods: Methods, threshold: Threshold) -> Mined:
    lowest = threshold.guarantees.ruled_out_below() if threshold.guarantees else threshold.mined.floor
    return methods.mine(lowest) if max(1, lowest) < threshold.mined.floor else threshold.mined
