"""The main job: read, profile, mine, threshold. `Result.write` is the last step."""

from dataclasses import replace

from tfi_spark.core import columns as C
from tfi_spark.core.errors import OptionError
from tfi_spark.core.options import MineOptions
from tfi_spark.core.progress import Progress, log
from tfi_spark.counting.bitmap import BitmapMiner
from tfi_spark.counting.snapshot import Snapshot
from tfi_spark.engines.choice import engine_of
from tfi_spark.lattice.miner import Miner
from tfi_spark.methods.catalog import FOR_BASKETS, FOR_CUSTOMERS, check_method
from tfi_spark.methods.job import CustomerJob, Job
from tfi_spark.methods.outcome import Outcome
from tfi_spark.output.coded_tables import CodedTable
from tfi_spark.output.reporting import make_report
from tfi_spark.reading.meaning.source import Source
from tfi_spark.workflows.profiling import profiled
from tfi_spark.workflows.result import Frames, Result

# The bitmap miner's pair counts span the square of this; FPGrowth's trees do not.
BITMAP_ITEM_LIMIT = 100_000


def mine_source(
    source: Source, options: MineOptions, progress: Progress | None = None, frames: Frames | None = None
) -> Result:
    """`frames` makes the result's DataFrames; by default the engine does."""
    progress, engine = progress or Progress(), engine_of(source.engine)
    outcome = find(source, options, progress)
    with progress.stage("tables"):
        tables = outcome.tables()
    report = make_report(source, outcome, tables, progress)
    for warning in report.warnings:
        log.warning(warning)
    coded = {name: CodedTable(table, outcome.coded.names) for name, table in tables.items()}
    return replace(Result.of(report, coded, engine, frames or engine.frame), input_paths=source.paths, csv=options.csv)


def find(source: Source, options: MineOptions, progress: Progress) -> Outcome:
    """Everything that needs the transactions. No cache is left when it returns."""
    check_method(options.method, options.miner, source.per_customer)
    with profiled(source, progress, options.exclude) as snapshot:
        profile, notes, (name, miner) = snapshot.profile, snapshot.notes, _miner(snapshot, options, source.per_customer)
        facts = {"profile": profile, "notes": notes, "miner": name}
        facts |= {"seen": snapshot.commonest.names, "warnings": tuple(snapshot.warnings)}
        if source.per_customer:
            profile.check_against(options)
            weighing = BitmapMiner(snapshot)
            by_customer = CustomerJob(notes[C.CUSTOMERS], profile.items, weighing, options, progress, options.undecided)
            return FOR_CUSTOMERS[options.method](by_customer).outcome(by_customer, options, **facts)
        job = Job(profile, miner, options, progress)
        return FOR_BASKETS[options.method](job).outcome(job, options, **facts)


def _miner(snapshot: Snapshot, options: MineOptions, per_customer: bool) -> tuple[str, Miner]:
    engine = engine_of(snapshot.engine)
    many_items = snapshot.profile.items_reaching(int(snapshot.profile.transactions * options.theta)) > BITMAP_ITEM_LIMIT
    wanted = options.miner == "mllib" or (options.miner == "auto" and many_items and not per_customer)
    if wanted and (miner := engine.mllib_miner(snapshot)):
        return "mllib", miner
    if options.miner == "mllib":
        raise OptionError("--miner mllib needs Spark. Leave out --engine embedded.")
    return "bitmap", BitmapMiner(snapshot, engine.joined_border)
