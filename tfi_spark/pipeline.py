"""The main job: read, profile, mine, threshold. `Result.write` is the last step."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tfi_spark.errors import InputError
from tfi_spark.findings import Findings
from tfi_spark.lattice.miner import Mined, Miner
from tfi_spark.options import MineOptions
from tfi_spark.output.reporting import make_report
from tfi_spark.output.result import Result
from tfi_spark.progress import Progress, log
from tfi_spark.reading.formats import input_errors
from tfi_spark.reading.source import Source
from tfi_spark.stages.bitmap import BitmapMiner
from tfi_spark.stages.mllib import MllibMiner
from tfi_spark.stages.shipping import to_item_frame
from tfi_spark.stages.snapshot import Snapshot, take_snapshot
from tfi_spark.threshold import Methods, Threshold

# The bitmap miner's pair counts span the square of this; FPGrowth's trees do not.
BITMAP_ITEM_LIMIT = 100_000


def mine_source(source: Source, options: MineOptions, progress: Progress | None = None) -> Result:
    progress = progress or Progress()
    findings = find(source, options, progress)
    with progress.stage("tables"):
        tables = findings.tables()
        frames = {
            name: to_item_frame(source.frame.sparkSession, table, findings.coded.names, source.item_type)
            for name, table in tables.items()
        }
    report = make_report(source, findings, tables, progress)
    for warning in report.warnings:
        log.warning(warning)
    return Result(report, **frames, input_paths=source.paths, csv=options.csv)


def find(source: Source, options: MineOptions, progress: Progress) -> Findings:
    """Everything that needs the transactions. No cache is left when it returns."""
    with profiled(source, progress) as snapshot:
        name, miner = _miner(snapshot, options)
        methods = Methods(snapshot.profile, miner, options, progress)
        threshold = methods.run(options.method)
        mined = _down_to_undecided(methods, threshold) if options.undecided else threshold.mined
        return Findings(options, snapshot.profile, snapshot.notes, name, threshold, mined)


@contextmanager
def profiled(source: Source, progress: Progress | None = None) -> Iterator[Snapshot]:
    with input_errors(), ExitStack() as stack:
        with (progress or Progress()).stage("profile", "one pass over the input"):
            snapshot = stack.enter_context(take_snapshot(source.frame, source.item_type))
        if not snapshot.profile.transactions:
            skipped = "".join(f" Skipped {many:,} {why.replace('_', ' ')}." for why, many in snapshot.notes.items())
            raise InputError(f"The input has no rows to mine: it holds no transactions.{skipped}")
        yield snapshot


def _miner(snapshot: Snapshot, options: MineOptions) -> tuple[str, Miner]:
    many_items = snapshot.profile.items_reaching(int(snapshot.profile.transactions * options.theta)) > BITMAP_ITEM_LIMIT
    if options.miner == "mllib" or (options.miner == "auto" and many_items):
        return "mllib", MllibMiner(snapshot)
    return "bitmap", BitmapMiner(snapshot)


def _down_to_undecided(methods: Methods, threshold: Threshold) -> Mined:
    lowest = threshold.guarantees.ruled_out_below() if threshold.guarantees else threshold.mined.floor
    return methods.mine(lowest) if max(1, lowest) < threshold.mined.floor else threshold.mined
